//! Entries given to the Rust API, where each stands for its mirror image too.

use spectraprox::{Complex64, Error, ErrorKind, Matrix, Sdp};

use crate::support::*;

#[track_caller]
fn assert_names_both(error: Error) {
    let message = error.to_string();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(
        ["(0, 2)", "(2, 0)", "one triangle"].iter().all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn a_place_in_both_orientations_is_refused() {
    let both = [(2, 0, 1.0), (1, 1, 1.0), (2, 0, 1.0), (1, 2, 1.0), (0, 2, 2.0)];
    assert_names_both(Matrix::sparse(3, both).unwrap_err());
    let complex = both.map(|(i, j, value)| (i, j, Complex64::from(value)));
    assert_names_both(Matrix::sparse_complex(3, complex).unwrap_err());
    let error = Sdp::new(3, &[1.0], both.map(|(i, j, value)| (1, i, j, value))).unwrap_err();
    assert!(error.to_string().starts_with("matrix 1"));
    assert_names_both(error);
}

#[test]
fn repeats_add_up_and_places_may_lie_on_either_side() {
    let mixed = [(0, 1, 1.0), (2, 0, 5.0), (1, 1, 1.0), (0, 1, 2.0), (1, 1, 3.0)];
    let matrix = Matrix::sparse(3, mixed).unwrap();
    assert_eq!(real_entries(&matrix), [0.0, 3.0, 5.0, 3.0, 4.0, 0.0, 5.0, 0.0, 0.0]);
    let program = |entries: &[_]| format!("{:?}", Sdp::new(3, &[1.0], entries.to_vec()).unwrap());
    assert_eq!(
        program(&[(1, 1, 0, 7.0), (0, 2, 0, 5.0), (0, 0, 1, 1.0), (0, 0, 1, 2.0)]),
        program(&[(0, 1, 0, 3.0), (0, 2, 0, 5.0), (1, 1, 0, 7.0)])
    );
}
