//! Atomic files, `.npy` and CSV.

use std::{fs, io};

use spectraprox::formats::{Cell, Order, write_atomic, write_csv, write_npy};
use spectraprox::{Complex64, ErrorKind};

use crate::support::*;

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("result");
    write_atomic(&path, |out| out.write_all(b"old")).unwrap();
    let error = write_atomic(&path, |out| {
        out.write_all(&vec![0; 1 << 20])?;
        Err(io::ErrorKind::StorageFull.into())
    })
    .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Write);
    assert!(error.to_string().contains("free some space"), "{error}");
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);

    let ordinary = folder.path().join("ordinary");
    fs::write(&ordinary, "").unwrap();
    assert_eq!(path.metadata().unwrap().permissions(), ordinary.metadata().unwrap().permissions());
}

#[test]
fn npy_files_hold_what_numpy_would_write() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("array.npy");
    write_npy(&path, &[3, 3], Order::RowMajor, hermitian()).unwrap();
    let (ours, numpys) = (fs::read(&path).unwrap(), fixture("hermitian-c.npy"));
    let data = 9 * size_of::<Complex64>();
    assert_eq!(ours[ours.len() - data..], numpys[numpys.len() - data..]);
    assert_eq!(file(ours).table().unwrap().data.as_complex().unwrap(), hermitian());

    write_npy(&path, &[2, 3], Order::ColumnMajor, [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]).unwrap();
    assert!(write_npy(&path, &[3], Order::RowMajor, [1.0]).is_err());
    assert_eq!(
        file(fs::read(&path).unwrap()).table().unwrap().data.parts,
        [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
    );
}

#[test]
fn csv_keeps_text_as_text_and_numbers_exact() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    let rows = [
        ("=1+1", -0.1),
        (" @SUM(A1)", 1e-300),
        ("007", 2.0),
        ("SEPT2", f64::NAN),
        ("a \"b\", c", 0.5),
        ("age", 3.5),
    ];
    write_csv(&path, ["name", "-x"], rows.map(|(name, value)| [Cell::from(name), value.into()]))
        .unwrap();
    let expected = "name,\"'-x\"\n\"'=1+1\",-0.1\n\"' @SUM(A1)\",1e-300\n\"007\",2.0\n\"SEPT2\",\n\"a \"\"b\"\", c\",0.5\nage,3.5\n";
    assert_eq!(fs::read_to_string(&path).unwrap(), expected);

    write_csv(&path, ["name", "count"], [[Cell::from("Größe"), 3.into()]]).unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "\u{feff}name,count\nGröße,3\n");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}
