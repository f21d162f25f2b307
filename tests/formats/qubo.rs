//! The layouts of a QUBO, and what an entry off the diagonal means in each.

use crate::support::*;

const Q: [f64; 9] = [4.0, -3.0, 1.0, -3.0, 2.0, -2.0, 1.0, -2.0, 3.0];
const ONCE: &str = "adds q x_i x_j once";
const TWICE: &str = "adds 2 q x_i x_j";

#[test]
fn every_layout_gives_the_same_matrix() {
    let market = |rest: &str| format!("%%MatrixMarket matrix coordinate real {rest}").into_bytes();
    let diagonal = "1 1 4\n2 2 2\n3 3 3\n";
    for (bytes, sparse, notes) in [
        ("4,-3,1\n-3,2,-2\n1,-2,3\n".into(), false, "3 variables"),
        ("4,-6,2\n0,2,-4\n0,0,3\n".into(), false, ONCE),
        ("4,-5,0\n-1,2,-4\n2,0,3\n".into(), false, ONCE),
        ("4,-3,1\n,2,-2\n,,3\n".into(), false, TWICE),
        ("4\n-3 2\n1 -2 3\n".into(), false, TWICE),
        ("1 4\n2 -3 2\n3 1 -2 3\n".replace(' ', ",").into(), false, TWICE),
        (market(&format!("general\n3 3 6\n{diagonal}1 2 -6\n1 3 2\n2 3 -4\n")), true, ONCE),
        (market(&format!("symmetric\n3 3 6\n{diagonal}2 1 -3\n3 1 1\n3 2 -2\n")), true, TWICE),
        (fixture("biq-mac.txt"), true, TWICE),
        (format!("# a\n3 7\n{diagonal}1 2 -3\n2 1 -3\n3 1 1\n2 3 -2\n").into(), true, "both"),
        ("3,6,\n0,0,4\n0,1,-3\n0,2,1\n1,1,2\n1,2,-2\n2,2,3\n".into(), true, "from 0"),
        (format!("# vartype=BINARY\n{diagonal}1 2 -6\n1 3 2\n2 3 -1\n3 2 -3").into(), true, ONCE),
        (gzip(&fixture("qbsolv.qubo")), true, ONCE),
    ] {
        let text = String::from_utf8_lossy(&bytes);
        let flags = if text.starts_with("1,4") { "row-names=yes" } else { "" };
        let loaded = accepted(file(&bytes).with(flags).qubo(), &text);
        assert_eq!(real_entries(&loaded.data.matrix), Q, "{text:?}");
        assert_eq!((loaded.data.matrix.is_sparse(), loaded.data.dense_file), (sparse, !sparse));
        assert_noted(&loaded, notes);
    }
}

#[test]
fn variables_keep_the_names_of_the_file() {
    let names = |bytes: &[u8]| file(bytes).qubo().unwrap().data.names;
    assert_eq!(names(&fixture("qbsolv.qubo")).unwrap(), ["0", "1", "2"]);
    assert_eq!(names(b"# vartype=BINARY\n4 5000 1.000000\n").unwrap(), ["4", "5000"]);
    assert_eq!(names(&fixture("biq-mac.txt")), None);
    assert_eq!(names(b",a,b\na,1,2\nb,0,1\n").unwrap(), ["a", "b"]);
}

#[test]
fn triplets_without_their_first_line_do_not_pass_for_a_matrix() {
    let three = "1 1 4\n1 2 -3\n2 2 2\n";
    assert_refused(file(three).qubo(), "matrix or triplets|--format table|first line");
    assert_eq!(file(three).with("format=table").qubo().unwrap().data.matrix.dimension(), 3);
    let headed = file(format!("2 3\n{three}")).qubo().unwrap();
    assert_eq!(real_entries(&headed.data.matrix), [4.0, -3.0, -3.0, 2.0]);
    assert_refused(file(format!("{three}3 3 1\n1 3 1\n")).qubo(), "not square|triplets");
    assert_noted(&file("1 2 -3\n0 1 2\n0 0 1\n").qubo().unwrap(), "read as a matrix");
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, phrases) in [
        ("2 3\n1 1 4\n1 2 1\n", "line 1 claims 3 triplets, but 2 follow"),
        ("2 1\n1 3 4\n", "line 2|variable 3|1 to 2"),
        ("2 2\n1 2 4\n2 1 5\n", "lines 2 and 3|mean"),
        ("2 2\n1 2 4\n2 x 5\n", "line 3"),
        ("900000000 1\n1 1 1\n", "line 1|only 1"),
        ("p qubo 0 2 1\n0 0 1\n", "line 1|couplers"),
        ("p qubo 0 2 1 1\n1 1 1\n1 2 1\n", "line 3|0 to 1"),
        ("# vartype=SPIN\n0 1 1.000000\n", "`SPIN`|change_vartype|offset"),
        ("# vartype=BINARY\n2 1\n0 1 1.000000\n", "line 2"),
        ("0 1 3.000000\n1 1 3.000000\n", "vartype=BINARY|Biq Mac"),
        ("1,2i\n-2i,1\n", "complex"),
        ("1,NA\nNA,1\n", "empty or NaN"),
    ] {
        assert_refused(file(text).qubo(), phrases);
    }
}
