//! Square matrices in delimited text.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

const PLAIN: &str = "4,1.5,-0.25\n1.5,3,0.125\n-0.25,0.125,1234.5\n";
const NAMED: &str =
    ",age,height,weight\nage,4,1.5,-0.25\nheight,1.5,3,0.125\nweight,-0.25,0.125,1234.5\n";

#[track_caller]
fn assert_reads(bytes: impl AsRef<[u8]>, names: Option<[&str; 3]>, notes: &str) {
    let text = String::from_utf8_lossy(bytes.as_ref());
    let loaded = accepted(file(&bytes).matrix(), &text);
    assert_eq!(real_entries(&loaded.data.matrix), REAL, "{text:?}");
    assert_eq!(loaded.data.names, names.map(|names| names.map(String::from).to_vec()), "{text:?}");
    assert_noted(&loaded, notes);
}

#[test]
fn delimiters_line_ends_and_spellings() {
    for (text, names) in [(PLAIN, None), (NAMED, Some(NAMES))] {
        let continental = |delimiter| text.replace(',', delimiter).replace('.', ",");
        let quoted = |text: &str, delimiter: &str| {
            let line = |line: &str| format!("\"{}\"\n", line.replace(delimiter, "\",\""));
            text.lines().map(line).collect::<String>()
        };
        for (variant, notes) in [
            (text.into(), "3 × 3|comma-separated"),
            (text.replace(',', ";"), "semicolon"),
            (text.replace(',', "\t"), "tab-separated"),
            (text.replace(',', "   "), "space-separated"),
            (text.replace(',', " | "), "separated by"),
            (text.replace(',', ",\t"), "comma"),
            (text.replace('\n', "\r\n"), ""),
            (text.replace('\n', "\r"), ""),
            (text.replace('\n', ",\n"), ""),
            (text.replace('\n', "\n\n"), ""),
            (text.trim_end().into(), ""),
            (format!("{text},,\n,,\n\u{1a}"), "Empty rows skipped: 2"),
            (format!("\u{feff}{text}"), "UTF-8"),
            (format!("sep=;\n{}", continental(";")), "decimal mark is a comma"),
            (format!("Covariance of 2024,,\n,,\n{text}"), "line 1 (`Covariance of 2024`)"),
            (format!("Covariance, by year\n\n{text}"), "line 1"),
            (format!("# exported 2024-01-02\n% by hand\n{text}"), "line 2"),
            (format!("My small matrix\n\n{}", text.replace(',', " ")), "line 1"),
            (continental("\t"), "decimal mark is a comma"),
            (continental(" "), "decimal mark is a comma"),
            (continental(";").replace("1234", "1.234"), "`1.234,5` is 1234.5"),
            (continental(";").replace("1234", "1 234"), "thousands"),
            (quoted(&continental(";"), ";"), "decimal mark is a comma"),
            (quoted(text, ",").replace("\",\"", "\", \""), ""),
            (text.replace("1234.5", "\"1,234.5\""), "thousands"),
            (text.replace("1234.5", "0.12345D+04").replace('-', "−"), ""),
        ] {
            assert_reads(variant, names, notes);
        }
    }
}

#[test]
fn headers_and_row_names() {
    let rows = |labels: [&str; 3]| {
        labels
            .iter()
            .zip(PLAIN.lines())
            .map(|(label, line)| format!("{label},{line}\n"))
            .collect::<String>()
    };
    let (named, from_zero, from_one) = (Some(NAMES), ["0", "1", "2"], ["1", "2", "3"]);
    assert_reads(fixture("pandas-default.csv"), Some(from_zero), "Line 1 is the header|row names");
    assert_reads(fixture("pandas-named.csv.gz"), named, "gzip");
    assert_reads(fixture("excel-unicode.txt"), named, "UTF-16LE");
    assert_reads(fixture("numpy-header.csv"), named, "Line 1 is the header");
    assert_reads(format!("0,1,2\n{PLAIN}"), Some(from_zero), "header");
    assert_reads(format!("age,height,weight\n{PLAIN}"), named, "header");
    assert_reads(format!("age,height,weight\nyears,cm,kg\n{PLAIN}"), named, "line 2");
    assert_reads(rows(NAMES), named, "no header|row names");
    assert_reads(rows(from_zero), Some(from_zero), "no header|row names");
    assert_reads(format!(",age,height,weight\n{}", rows(from_zero)), named, "");
    assert_reads(format!("age,height,weight\n{}", rows(NAMES)), named, "");
    assert_reads(
        format!("\"age\" \"height\" \"weight\"\n{}", rows(from_one).replace(',', " ")),
        named,
        "",
    );
    assert_reads(
        format!("\"1\" \"2\" \"3\"\n{}", rows(from_one).replace(',', " ")),
        Some(from_one),
        "",
    );
    let genes = ["7157", "672", "1956"];
    for corner in ["", "gene"] {
        assert_reads(format!("{corner},7157,672,1956\n{}", rows(genes)), Some(genes), "");
    }
    let awkward = ["% fat", "Na", "5\" disk, new"];
    assert_reads(format!("\"% fat\",Na,\"5\"\" disk,\nnew\"\n{PLAIN}"), Some(awkward), "");
    let shuffled =
        ",weight,age,height\nage,-0.25,4,1.5\nheight,0.125,1.5,3\nweight,1234.5,-0.25,0.125\n";
    assert_reads(shuffled, named, "order of the rows");
    let others = format!(",age,height,weight\n{}", rows(["age", "weight", "Height"]));
    assert_reads(others, named, "disagree|row `weight`|column `height`");
}

#[test]
fn numbers_that_only_look_like_names_stay_data() {
    for (text, values) in [
        ("0,1,2\n1,0,1\n2,1,0\n", vec![0.0, 1.0, 2.0, 1.0, 0.0, 1.0, 2.0, 1.0, 0.0]),
        ("1 2\n2 3\n", vec![1.0, 2.0, 2.0, 3.0]),
        ("0\n1,2\n", vec![0.0, 1.0, 1.0, 2.0]),
        ("7\n", vec![7.0]),
    ] {
        assert_eq!(real_entries(&accepted(file(text).matrix(), text).data.matrix), values);
    }
}

#[test]
fn encodings() {
    let text = NAMED.replace("age", "âge");
    let names = Some(["âge", "height", "weight"]);
    assert_reads(
        text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
        names,
        "UTF-16BE",
    );
    assert_reads(encoding_rs::WINDOWS_1252.encode(&text).0, names, "Windows-1252|`âge`|--encoding");
    let russian = encoding_rs::WINDOWS_1251.encode(&NAMED.replace("age", "возраст")).0.into_owned();
    assert_refused(file(&russian).matrix(), "line 1 is not UTF-8|--encoding");
    assert_eq!(
        file(&russian).with("encoding=cp1251").matrix().unwrap().data.names.unwrap()[0],
        "возраст"
    );
}

#[test]
fn one_triangle_is_mirrored() {
    assert_reads(fixture("triangle.txt"), None, "lower triangle");
    assert_reads("4 1.5 -0.25\n  3 0.125\n    1234.5\n", None, "upper triangle");
    assert_reads("4,,\n1.5,3,\n-0.25,0.125,1234.5\n", None, "lower triangle");
    assert_reads("4,1.5,-0.25\n,3,0.125\nNA,NA,1234.5\n", None, "upper triangle");
    assert_reads("age 4\nheight 1.5 3\nweight -0.25 0.125 1234.5\n", Some(NAMES), "lower");
    assert_reads(
        ",age,height,weight\nage,4\nheight,1.5,3\nweight,-0.25,0.125,1234.5\n",
        Some(NAMES),
        "lower",
    );
    assert_reads(
        "age height weight\nage 4 1.5 -0.25\nheight 3 0.125\nweight 1234.5\n",
        Some(NAMES),
        "upper",
    );
    // Without its diagonal, a triangle must not pass for a smaller one.
    assert_refused(file(",,\n1.5,,\n-0.25,0.125,\n").matrix(), "row 1, column 1|empty");
    assert_refused(
        file(",a,b,c\na,,,\nb,1.5,,\nc,-0.25,0.125,\n").matrix(),
        "row 1, column 1|empty",
    );
}

#[test]
fn complex_text_is_not_conjugated() {
    for text in [
        fixture("numpy-hermitian.txt"),
        b"2+0i,1+2i,0-0.5i\n1-2i,3+0i,4+0.25i\n0+0.5i,4-0.25i,5+0i\n".into(),
        b"2;1 + 2j;-0,5j\n1 - 2j;3;4 + 2,5e-1j\n0,5j;4 - 0,25j;5\n".into(),
        b"2\n1-2im 3\n0.5im 4-0.25im 5\n".into(),
        b"(2.,0.) (1.,2.) (0.,-.5)\n(1.,-2.) (3.,0.) (4.,.25)\n(0.,.5) (4.,-.25) (5.,0.)\n".into(),
    ] {
        let loaded = accepted(file(&text).matrix(), String::from_utf8_lossy(&text));
        assert_eq!(entries(&loaded.data.matrix), hermitian());
    }
}

#[test]
fn missing_cells_leave_the_observed_entries() {
    let text = "4,0,NA\n,#N/A,7\nnan,7,1\n";
    assert_refused(file(text).matrix(), "row 1, column 3|robust-pca");
    let loaded = file(text).observed().unwrap();
    let mut stored = Vec::new();
    loaded.data.matrix.for_each_lower(|row, column, value| stored.push((row, column, value.re)));
    assert_eq!(stored, [(0, 0, 4.0), (1, 0, 0.0), (2, 1, 7.0), (2, 2, 1.0)]);
    assert_eq!((loaded.data.missing, loaded.data.dense_file), (3, true));
    assert_noted(&loaded, "with missing entries|mirror image: 1");
    for text in ["1,,2\n,,\n2,,3\n", "1,2,\n2,3,\n,,\n"] {
        let found = accepted(file(text).observed(), text).data;
        assert_eq!((found.matrix.dimension(), found.missing), (3, 5));
    }
    let corner = file(",0.5,2\n0.5,1,3\n2,3,1\n").observed().unwrap().data;
    assert_eq!((corner.matrix.dimension(), corner.missing), (3, 1));
    assert!(!file(PLAIN).observed().unwrap().data.matrix.is_sparse());
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, phrases) in [
        ("1,2\n2,1\n1,3\n", "not square|3 rows and 2 columns|--header yes"),
        ("1,2,3\n4,5,6\n", "not square|--row-names yes"),
        ("1,2\n5,1\n", "not symmetric|row 2, column 1 is 5"),
        ("1,2\n0,1\n", "not symmetric|instead of 0"),
        ("1,2\n2,inf\n", "line 2, column 2|not finite"),
        ("1,2\n2,1e999\n", "not finite"),
        ("1,2,3\n2,x,4\n3,4,5\n", "line 2, column 2|`x`"),
        ("1.5,two,3\n2,1,4\n3,4,5\n", "line 1|`two`|--header yes"),
        ("1,2,3\n2,1\n3,4,5\n", "line 2 has 2 cells"),
        ("2\n1 2\n2 1\n", "line 1 has 1 cell|--skip-lines 1"),
        ("a,b\n1,0,0,5\n0,5,1,0\n", "2 names|4 cells|--decimal"),
        ("1;1,234\n1,234;1\n", "`1,234`|--decimal"),
        ("0,1,2,3\n1,1,.5,.2\n2,.5,1,.3\n3,.2,.3,1\n", "--header"),
        ("1;0,5\n0.5;1,5\n", "`0.5`|decimal mark"),
        ("1,\"2\n2,1\n", "line 1|quote"),
        ("a,b\n", "no numbers"),
        ("", "empty"),
    ] {
        assert_refused(file(text).matrix(), phrases);
    }
    let rounded = file("1,0.3333\n0.3334,1\n").matrix().unwrap();
    assert!((rounded.data.matrix.get(0, 1) - 0.33335).abs() < 1e-12);
    assert_noted(&rounded, "averaged");
}

#[test]
fn flags_settle_what_is_ambiguous() {
    for (text, flags, corner) in [
        ("1;1,234\n1,234;1\n", "decimal=comma", 1.234),
        ("1;1,234\n1,234;1\n", "decimal=point", 1234.0),
        ("2\n1 5\n5 1\n", "skip-lines=1", 5.0),
        ("8,9\n1,5\n5,1\n", "header=yes", 5.0),
        ("8,1,5\n9,5,1\n", "row-names=yes", 5.0),
        ("a,b,n\n1,5,30\n5,1,40\n", "skip-columns=n", 5.0),
        ("1:5\n5:1\n", "delimiter=:", 5.0),
    ] {
        assert!(file(text).matrix().is_err(), "{text:?}");
        let matrix = accepted(file(text).with(flags).matrix(), text).data.matrix;
        assert_eq!(real_entries(&matrix), [1.0, corner, corner, 1.0]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Small whole numbers are the hard case: they look like indices.
    #[test]
    fn a_matrix_comes_back_or_a_flag_is_asked_for(
        n in 2usize..7,
        seeds in prop::collection::vec(-3i32..6, 36),
        divisor in prop::sample::select(vec![1.0, 8.0, 7.0]),
        (delimiter, mark) in prop::sample::select(vec![(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
        (header, side) in (0..3, 0..3),
    ) {
        let value = |i: usize, j: usize| f64::from(seeds[i.max(j) * 6 + i.min(j)]) / divisor;
        let label = |kind: i32, i: usize| [None, Some(format!("x{i}")), Some(i.to_string())][kind as usize].clone();
        let corner = (side > 0).then(String::new);
        let mut rows: Vec<Vec<String>> = Vec::new();
        rows.extend((header > 0).then(|| corner.into_iter().chain((0..n).filter_map(|j| label(header, j))).collect()));
        for i in 0..n {
            rows.push(label(side, i).into_iter().chain((0..n).map(|j| value(i, j).to_string().replace('.', mark))).collect());
        }
        let text: String = rows.iter().map(|row| row.join(delimiter) + "\n").collect();
        match file(&text).matrix() {
            Ok(loaded) => {
                let expected: Vec<f64> = (0..n * n).map(|at| value(at / n, at % n)).collect();
                prop_assert_eq!(real_entries(&loaded.data.matrix), expected, "{:?}", text);
            }
            Err(error) => prop_assert!(n < 3 && error.to_string().contains(" --"), "{text:?}: {error}"),
        }
    }
}
