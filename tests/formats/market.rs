//! Matrix Market files.

use crate::support::*;

fn market(rest: &str) -> File {
    file(format!("%%MatrixMarket matrix {rest}"))
}

#[test]
fn what_scipy_writes() {
    for (name, sparse) in [("hermitian-array.mtx", false), ("hermitian-coordinate.mtx", true)] {
        let found = file(fixture(name)).matrix().unwrap().data;
        assert_eq!(entries(&found.matrix), hermitian());
        assert_eq!((found.matrix.is_sparse(), found.dense_file), (sparse, !sparse));
        assert_eq!(file(fixture(name)).table().unwrap().data.as_complex().unwrap(), hermitian());
    }
    assert_eq!(
        real_entries(&file(fixture("matrix-general.mtx")).matrix().unwrap().data.matrix),
        REAL
    );
    assert_eq!(
        file(fixture("table-array.mtx")).table().unwrap().data.parts,
        [1.0, -2.0, 3.0, 40.0, 5.0, -6.0]
    );
}

#[test]
fn the_triangles_become_one_matrix() {
    for (rest, off_diagonal, notes) in [
        ("coordinate real general\n2 2 1\n1 2 3\n", 3.0, "upper triangle|mirrored"),
        ("coordinate real general\n2 2 2\n1 2 1024\n2 1 1025\n", 1024.5, "averaged"),
        ("coordinate real symmetric\n2 2 2\n1 2 3\n2 1 3\n", 3.0, "both triangles"),
        ("coordinate integer symmetric\n2 2 2\n2 1 3\n2 1 4\n", 7.0, "summed: 1"),
        ("coordinate pattern symmetric\n2 2 2\n2 1\n2 1\n", 1.0, "once: 1"),
        ("coordinate real symmetric\r\n% note\r\n\r\n2 2 1\r\n2\t1\t1,5\r\n", 1.5, "comma"),
        ("coordinate complex symmetric\n2 2 1\n2 1 1.5D0 0\n", 1.5, ""),
    ] {
        let loaded = accepted(market(rest).matrix(), rest);
        assert_eq!(real_entries(&loaded.data.matrix), [0.0, off_diagonal, off_diagonal, 0.0]);
        assert_noted(&loaded, notes);
    }
    let upper = market("coordinate complex general\n2 2 1\n1 2 1 2\n").matrix().unwrap();
    assert_eq!(entries(&upper.data.matrix)[1].im, 2.0);
}

#[test]
fn entries_left_out_are_zero_or_missing() {
    let input = market("coordinate real general\n3 3 3\n1 1 0\n1 2 5\n3 1 7\n");
    assert_refused(input.matrix(), "not symmetric|line 4|not listed");
    let found = input.observed().unwrap().data;
    let mut stored = Vec::new();
    found.matrix.for_each_lower(|row, column, value| stored.push((row, column, value.re)));
    assert_eq!((stored, found.missing), (vec![(0, 0, 0.0), (1, 0, 5.0), (2, 0, 7.0)], 4));
}

#[test]
fn faults_are_named_with_their_line() {
    for (rest, phrases) in [
        ("coordinate real skew-symmetric\n2 2 1\n2 1 1\n", "skew-symmetric"),
        ("coordinate complex symmetric\n2 2 1\n2 1 1 1\n", "not Hermitian"),
        ("array complex symmetric\n2 2\n1 0\n1 1\n1 0\n", "not Hermitian"),
        ("coordinate real general\n2 3 1\n1 1 1\n", "not square"),
        ("coordinate real general\n2 2 2\n1 2 1\n2 1 2\n", "line 3|line 4"),
        ("coordinate real general\n2 2 1\n0 1 1\n", "line 3|from 1"),
        ("coordinate real general\n2 2 2\n1 1 1\n", "after 1 of 2"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4 is beyond"),
        ("coordinate pattern general\n2 2 1\n1 1 5\n", "line 3 has 3 numbers"),
        ("coordinate real general\n2 2 1\n1 1 nan\n", "line 3|finite"),
        ("coordinate real general\n2 2\n", "line 2|entries"),
        ("coordinate real\n", "banner|symmetric"),
    ] {
        assert_refused(market(rest).matrix(), phrases);
    }
}
