//! The projection as a call of its own, against a full Jacobi decomposition.

use spectraprox::{Certificate, Projector};

use crate::oracle::{Dense, assert_close};
use crate::plain::{identity, settings, spiked};

#[track_caller]
fn assert_projects(projector: &mut Projector, matrix: &Dense) {
    let projection = projector.project(&matrix.0.concat(), matrix.0.len(), 1.0, true).unwrap();
    assert_eq!(projection.certificate, Certificate::Proved);
    assert_close(
        Dense::of_factor(&projector.factor().unwrap()).plus(-1.0, &matrix.projected()).norm(),
        0.0,
        1e-7,
    );
}

#[test]
fn every_path_gives_the_exact_projection_along_a_sequence() {
    for (n, eigen) in [1, 2, 5, 10, 47]
        .into_iter()
        .flat_map(|n| ["auto", "iterative", "partial", "full"].map(|eigen| (n, eigen)))
    {
        let mut projector =
            Projector::new(n, settings(&[("eigen", eigen), ("tol", "1e-9")])).unwrap();
        for scale in [3.0, 0.2, 0.02, 0.001, 0.0, 1.0] {
            assert_projects(&mut projector, &spiked(n, 1.0, 4).map(|entry| entry * scale));
        }
        assert_projects(&mut projector, &identity(n));
    }
}

#[test]
fn the_proof_finds_what_the_warm_start_is_orthogonal_to() {
    let peaks = |at: usize| {
        Dense::from_fn(50, move |i, j| {
            if i == j && (at..at + 3).contains(&i) { (8 - 2 * (i - at)) as f64 } else { 0.0 }
        })
    };
    let mut projector =
        Projector::new(50, settings(&[("eigen", "iterative"), ("tol", "1e-14")])).unwrap();
    assert_projects(&mut projector, &peaks(0));
    assert_projects(&mut projector, &peaks(0).plus(2.0, &peaks(30)));
}

#[test]
fn the_certificate_says_what_is_known() {
    let matrix = spiked(40, 1.0, 4).0.concat();
    let certificate = |rank, trace| {
        let mut projector =
            Projector::new(40, settings(&[("eigen", "iterative"), ("rank", rank)])).unwrap();
        projector.project(&matrix, 40, trace, false).unwrap().certificate
    };
    assert_eq!(
        (certificate("1", 1.0), certificate("1", 100.0)),
        (Certificate::Estimated, Certificate::Failed)
    );
}
