//! Public files, in the folder that `SPECTRAPROX_DATA` names.

use std::path::PathBuf;

use crate::support::*;

fn folder() -> PathBuf {
    std::env::var_os("SPECTRAPROX_DATA").expect("SPECTRAPROX_DATA is not set").into()
}

fn public(name: &str) -> File {
    file(std::fs::read(folder().join(name)).unwrap())
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn matrix_market_samples() {
    let sample = |name: &str| public(&format!("matrixmarket/{name}.mtx"));
    let read = |name: &str| entries(&accepted(sample(name).matrix(), name).data.matrix);
    for name in ["array_hermitian", "array_symmetric"] {
        assert_eq!(read(name), read(&format!("{name}_general")));
    }
    assert_eq!(read("array_hermitian")[3].im, 1.0);
    let identity = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
    for (name, expected) in [
        ("matrix_coordinate_integer_general", identity),
        ("permissive_banner_leading_spaces_eye3", identity),
        ("windows_newlines", identity),
        ("matrix_coordinate_pattern_symmetric", [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]),
        ("matrix_coordinate_real_symmetric", [0.0, 0.0, 10.0, 0.0, 0.0, 20.0, 10.0, 20.0, 30.0]),
    ] {
        assert_eq!(read(name), expected.map(Into::into));
    }
    assert_refused(sample("array_skew-symmetric").matrix(), "skew-symmetric");
    assert_refused(
        sample("matrix_coordinate_complex_hermitian").matrix(),
        "30+3i|diagonal must be real",
    );
    assert_refused(sample("nist_ex1").matrix(), "not symmetric");
    assert_eq!(
        sample("nist_ex1").table().unwrap().data,
        sample("nist_ex1_freeformat").table().unwrap().data
    );
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn matrices_samples_and_graphs() {
    let pitprops = public("pitprops.csv").matrix().unwrap().data;
    assert_eq!((pitprops.matrix.get(0, 1), &*pitprops.names.unwrap()[12]), (0.954, "diaknot"));
    let colon = public("colon.csv").table().unwrap().data;
    assert_eq!((colon.rows, colon.columns, colon.parts[0]), (62, 2000, 8589.4163));
    let intel = public("intel-headings.mtx").matrix().unwrap().data.matrix;
    assert!(intel.is_complex() && intel.is_sparse() && intel.dimension() == 1728);
    for (name, nodes, edges) in [
        ("gset/G1.txt", 800, 19176),
        ("gset/G55.txt", 5000, 12498),
        ("gset/G81.txt", 20000, 40000),
        ("networks/karate.mtx", 34, 78),
    ] {
        let graph = public(name).graph().unwrap().data;
        assert_eq!((graph.weights.dimension(), graph.edges), (nodes, edges));
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn sdplib() {
    for entry in std::fs::read_dir(folder().join("sdplib")).unwrap() {
        let name = format!("sdplib/{}", entry.unwrap().file_name().display());
        assert!(!accepted(public(&name).sdpa(), &name).data.blocks.is_empty());
    }
    assert_eq!(public("sdplib/truss1.dat-s").sdpa().unwrap().data.blocks, [2, 2, 2, 2, 2, 2, 1]);
}
