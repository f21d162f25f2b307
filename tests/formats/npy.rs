//! NumPy arrays.

use crate::support::*;

pub fn npy(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[test]
fn what_numpy_writes() {
    for name in ["hermitian-c.npy", "hermitian-fortran.npy"] {
        assert_eq!(entries(&file(fixture(name)).matrix().unwrap().data.matrix), hermitian());
        assert_eq!(
            file(gzip(&fixture(name))).table().unwrap().data.as_complex().unwrap(),
            hermitian()
        );
    }
    let loaded = file(fixture("matrix-big-endian.npy")).matrix().unwrap();
    assert_eq!(real_entries(&loaded.data.matrix), REAL);
    assert_noted(&loaded, "3 × 3|float32");
    for name in ["table-fortran.npy", "table-half.npy"] {
        let table = file(fixture(name)).table().unwrap().data;
        assert_eq!((table.rows, table.parts), (2, vec![1.0, -2.0, 3.0, 40.0, 5.0, -6.0]));
    }
    let fewer = file(fixture("table-half.npy")).with("skip-columns=2").table().unwrap();
    assert_eq!(fewer.data.parts, [1.0, 3.0, 40.0, -6.0]);
}

#[test]
fn every_integer_type_in_both_byte_orders() {
    for size in [1, 2, 4, 8] {
        let little: Vec<u8> = (-2i64).to_le_bytes()[..size].into();
        let big: Vec<u8> = little.iter().rev().copied().collect();
        for (order, bytes) in [('<', little), ('>', big)] {
            let read = |kind| {
                file(npy(&format!("{order}{kind}{size}"), false, "1,", &bytes))
                    .vector()
                    .unwrap()
                    .data
            };
            assert_eq!((read('i'), read('u')), (vec![-2.0], vec![256f64.powi(size as i32) - 2.0]));
        }
    }
    assert_eq!(file(npy("|b1", false, "2, 2", &[0, 1, 1, 0])).graph().unwrap().data.edges, 1);
}

#[test]
fn fortran_order_beyond_one_block() {
    let n = 70;
    let by_column: Vec<f64> = (0..n * n).map(|at| (at % n * n + at / n) as f64).collect();
    let table = file(npy("<f8", true, "70, 70", &doubles(&by_column))).table().unwrap().data;
    assert!(table.parts.iter().zip(0..).all(|(&value, at)| value == f64::from(at)));
}

#[test]
fn faults_are_named_with_their_place() {
    let square = |values: [f64; 4]| npy("<f8", false, "2, 2", &doubles(&values));
    let gap = square([1.0, f64::NAN, f64::NAN, 1.0]);
    assert_eq!(file(&gap).observed().unwrap().data.missing, 2);
    for (bytes, phrases) in [
        (gap, "row 1, column 2|NaN"),
        (square([1.0, 2.0, f64::INFINITY, 1.0]), "row 2, column 1|infinite"),
        (square([1.0, 2.0, 5.0, 1.0]), "row 2, column 1 is 5"),
        ([square([0.0; 4]), square([0.0; 4])].concat(), "more data follows"),
        (npy("<f8", false, "2, 2", &[0; 24]), "cut short"),
        (npy("<f8", false, "1, 1, 1", &[0; 8]), "3 dimensions"),
        (npy("<f8", false, "0, 0", &[]), "empty"),
        (npy("|O", false, "1,", &[0; 8]), "astype(float)"),
        (b"\x93NUMPY\x09\x00".into(), "version 9.0"),
    ] {
        assert_refused(file(bytes).matrix(), phrases);
    }
}
