//! The cures that the readers' errors name work when they are followed.

use std::collections::BTreeSet;
use std::fs;

use spectraprox::formats::READ_OPTIONS;

use crate::support::{Scratch, in_checkout};

const MATRIX: &str = "sparse-pca";
const SAMPLES: &str = "sparse-pca --samples";
const GRAPH: &str = "maxcut";

/// A model with its flags, a file, the flags that its error must advise, and words of the run with
/// them. A file that begins with `@` is named below `tests`. Angle brackets hold a value that the
/// error leaves to the user.
type Case = (&'static str, &'static [u8], &'static str, &'static str);

/// Words of an error, and a case for every flag that it advises.
#[rustfmt::skip]
const FLAGS: &[(&str, &[Case])] = &[
    ("the matrix is not square", &[
        (MATRIX, b"1,5,2\n4,2,9\n7,1,3\n3,8,8\n5,5,1\n", "--samples", "5 rows and 3 columns"),
        (MATRIX, b"1,5,2\n4,2,9\n7,1,3\n3,8,8\n5,5,1\n", "--transpose --samples", "3 rows and 5 columns"),
        (MATRIX, b"@cli/fixtures/files/genes.tsv", "--transpose --samples", "12 rows and 30 columns"),
        ("sparse-pca --transpose", b"@cli/fixtures/files/genes.tsv", "--samples", "12 rows and 30 columns"),
        (MATRIX, b"@formats/fixtures/scipy-csr.npz", "--samples", "4 rows and 3 columns"),
        (MATRIX, b"7,9\n2,1\n1,3\n", "--header yes", "2 × 2"),
        (MATRIX, b"7,2,1\n9,1,3\n", "--row-names yes", "2 × 2"),
    ]),
    ("beyond two turns", &[
        ("phase-sync", b"i,j,angle\n1,2,30\n2,3,45\n", "--angle-unit degrees", "30 degrees"),
        ("phase-sync", b"i,j,angle\n1,2,30\n2,3,45\n", "--angle-unit radians", "30 radians"),
    ]),
    ("one angle for both directions", &[("phase-sync", b"i,j,angle\n1,2,0.5\n2,1,0.5\n", "--repeated-edges sum", "all count")]),
    ("are missing anyway", &[("impute --missing none", b"1.5,5\n-999,2\n7,1\n", "--missing <-999>", "count as missing: 1")]),
    ("not symmetric", &[(MATRIX, b"2,1\n5,3\n", "--samples", "2 rows and 2 columns")]),
    ("is empty or NaN", &[(MATRIX, b",7.5,9.5\n7,2,1\n9,1,3\n", "--header yes", "2 × 2")]),
    ("could be names or data", &[
        (SAMPLES, b"2019,2020,2021\n5,1,7\n2,8,3\n", "--header yes", "2 rows"),
        (SAMPLES, b"2019,2020,2021\n5,1,7\n2,8,3\n", "--header no", "3 rows"),
    ]),
    ("could be an index or data", &[
        (SAMPLES, b"1,5,3\n2,1,1\n3,4,1\n4,1,5\n5,9,2\n6,2,6\n7,6,5\n8,5,3\n", "--row-names yes", "2 columns"),
        (SAMPLES, b"1,5,3\n2,1,1\n3,4,1\n4,1,5\n5,9,2\n6,2,6\n7,6,5\n8,5,3\n", "--row-names no", "3 columns"),
    ]),
    ("among numbers", &[
        (SAMPLES, b"a,0.5,1.5\n5,1,7\n2,8,3\n", "--header yes", "2 rows and 3 columns"),
        (SAMPLES, b"a,0.5,1.5\n5,1,7\n2,8,3\n", "--skip-lines 1", "2 rows and 3 columns"),
    ]),
    ("(or give", &[
        (SAMPLES, b"5 mg,9 mg\n5,1\n2,8\n", "--header yes", "2 rows"),
        (SAMPLES, b"a,b,c\n17,5,1\nx9,2,8\n12,3,3\n", "--row-names yes", "3 rows and 2 columns"),
        (SAMPLES, b"a,b,c\n5,1,9%\n2,8,7%\n", "--skip-columns 3", "2 rows and 2 columns"),
        ("sparse-pca --samples --skip-columns a", b"a,b,c\n5,1,9%\n2,8,7%\n", "--skip-columns a,3", "1 column"),
        (SAMPLES, b"1.234;5\n2.345;7\n", "--decimal point", "2 rows"),
        (SAMPLES, b"1.234;5\n2.345;7\n", "--decimal comma", "is 1234"),
    ]),
    ("make the rows equally long", &[
        (SAMPLES, b"3\n5,1,7\n2,8,3\n4,4,1\n", "--skip-lines 1", "3 rows and 3 columns"),
        (SAMPLES, b"1,5\n2\n3,25\n4,5\n", "--decimal <comma>", "4 rows and 1 column"),
        (SAMPLES, b"1,5:2,5\n3,5:4,5\n2:1\n1,5:3,5\n", "--delimiter <:>", "4 rows and 2 columns"),
    ]),
    ("but the rows below have", &[
        (SAMPLES, b"a,b\n1.5,5,1\n2.5,2,8\n", "--row-names yes", "2 rows and 2 columns"),
        (SAMPLES, b"a,b\n1.5,5,1\n2.5,2,8\n", "--skip-lines 1", "2 rows and 3 columns"),
        (SAMPLES, b"a\n1,5\n2,25\n7,5\n", "--decimal <comma>", "3 rows and 1 column"),
        (SAMPLES, b"a,x:b\n1,5:2,5\n3,5:4,5\n", "--delimiter <:>", "2 rows and 2 columns"),
    ]),
    ("there are no numbers: line", &[
        (SAMPLES, b"1:5\n2:8\n", "--delimiter <:>", "2 rows and 2 columns"),
    ]),
    ("a header but no", &[
        ("sparse-pca --header yes", b"4\n", "--header no", "1 × 1"),
        ("maxcut --header yes", b"a b\n", "--header no", "1 edge"),
    ]),
    ("is not UTF-8", &[(SAMPLES, b"\xe2\xee\xe7\xf0\xe0\xf1\xf2,b\n5,1\n2,8\n", "--encoding <windows-1251>", "возраст")]),
    ("the workbook has", &[
        (MATRIX, b"@formats/fixtures/sheets.xlsx", "--sheet Covariance", "3 × 3"),
        (GRAPH, b"@formats/fixtures/sheets.xlsx", "--sheet Edges", "3 nodes"),
    ]),
    ("there is no sheet", &[("sparse-pca --sheet x", b"@formats/fixtures/sheets.xlsx", "--sheet Covariance", "3 × 3")]),
    ("arrays; give", &[(MATRIX, b"@formats/fixtures/two-matrices.npz", "--array test", "2 × 2")]),
    ("could be edges or an adjacency matrix", &[
        (GRAPH, b"1 2 3\n2 3 4\n3 4 5\n", "--format edges", "4 nodes"),
        (GRAPH, b"1 2 3\n2 3 4\n3 4 5\n", "--format table", "3 nodes"),
    ]),
    ("could be an edge, or say", &[
        (GRAPH, b"3 2\n1 2\n1 3\n", "--format edges", "3 edges"),
        (GRAPH, b"3 2\n1 2\n1 3\n", "--format gset", "2 edges"),
        (GRAPH, b"3 7\n1 2\n1 3\n", "--format edges", "4 nodes"),
    ]),
    ("claims 7 edges", &[(GRAPH, b"3 7\n1 2 5\n1 3 5\n", "--format edges", "3 edges")]),
    ("a header or an edge", &[
        (GRAPH, b"who,whom\na,b\nb,c\na,c\n", "--header yes", "3 nodes"),
        (GRAPH, b"who,whom\na,b\nb,c\na,c\n", "--header no", "5 nodes"),
    ]),
    ("make them equal", &[(GRAPH, b"a b 2\nb a 3\n", "--repeated-edges sum", "1 edge")]),
    ("seems to list a node and its neighbours", &[
        (GRAPH, b"1 2\n2 1 3\n3 2 4\n4 3\n", "--format adjacency-list", "4 nodes and 3 edges"),
        (GRAPH, b"1 2 3\n2 3 1\n3 1 2\n", "--format edges", "3 edges"),
        (GRAPH, b"0 1 2 3\n1 0 3 2\n2 3 0 1\n3 2 1 0\n", "--format table", "6 edges"),
    ]),
    ("only some rows have a third number", &[
        (GRAPH, b"1 2 3\n2 4 5\n4 6\n", "--format edges", "4 nodes"),
        (GRAPH, b"1 2 3\n2 4 5\n4 6\n", "--format adjacency-list", "6 nodes"),
    ]),
    ("beside two numbers", &[
        (GRAPH, b"e 1 2\ne 2 3\ne 3 1\n", "--skip-columns 1", "3 nodes"),
        (GRAPH, b"e 1 2\ne 2 3\ne 3 1\n", "--format edges", "4 nodes"),
    ]),
    ("seems to be a list of nodes", &[
        (GRAPH, b"a\tb,c\nb\ta,c\nc\td\n", "--format adjacency-list", "4 nodes"),
        (GRAPH, b"a\tb,c\nb\ta,c\nc\td\n", "--format edges", "6 nodes"),
    ]),
    ("divide the file", &[(GRAPH, b"# a\nb 1\nc 2\n# b\nc 1\n", "--format edges", "4 nodes")]),
    ("what separates nodes", &[(GRAPH, b"1 2:\n2 3\n", "--format edges", "4 nodes")]),
    ("if the column holds no weights", &[
        (GRAPH, b"a,b,friend\nb,c,foe\n", "--skip-columns 3", "3 nodes"),
        (GRAPH, b"a b\nb c x\nc d\nd a\n", "--skip-columns 3", "4 nodes"),
        (GRAPH, b"a b c\nb d e\n", "--format adjacency-list", "5 nodes"),
    ]),
    ("not two nodes and perhaps a weight", &[
        (GRAPH, b"a:b\nb:c\n", "--delimiter <:>", "3 nodes"),
        (GRAPH, b"a b 1\nb c 2 old\nc d 1\nd a 1\n", "--skip-columns <4>", "4 edges"),
        (GRAPH, b"4\n1 2\n2 3\n3 4\n", "--skip-lines <1>", "3 edges"),
        (GRAPH, b"a b\nb c\nd\nc e\ne f\n", "--format adjacency-list", "6 nodes"),
    ]),
    ("it is not clear which", &[
        (GRAPH, b"a b 1 x\nb c 2 y\n", "--skip-columns <4>", "2 edges"),
        (GRAPH, b"a b c:d e\nd e:f g h\n", "--delimiter <:>", "2 edges"),
        (GRAPH, b"a b c d\nb e f g\n", "--format adjacency-list", "7 nodes"),
    ]),
    ("which is not square", &[
        (GRAPH, b"1 2 5 1999\n2 3 6 2000\n", "--format edges --skip-columns <4>", "3 nodes"),
        (GRAPH, b"9 7 5 3\n0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", "--header yes", "4 edges"),
        (GRAPH, b"9 0 1 1 0\n7 1 0 1 0\n5 1 1 0 1\n3 0 0 1 0\n", "--row-names yes", "4 edges"),
        (GRAPH, b"1 2 3 4\n2 5 6 7\n", "--format adjacency-list", "7 nodes"),
    ]),
];

/// A model, a file, words of the cure in its error, and the file after that cure.
#[rustfmt::skip]
const EDITS: &[(&str, &str, &str, &str)] = &[
    (MATRIX, "2,1\n0,3\n", "leave the other empty", "2,1\n,3\n"),
    (MATRIX, "2,1\n1,inf\n", "replace it with a finite number", "2,1\n1,9\n"),
    (MATRIX, "%%MatrixMarket matrix coordinate real general\n2 2 1\n0 0 1\n", "count rows and columns from 1", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1\n"),
    (MATRIX, "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "correct the size line", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1\n"),
    ("sparse-pca --format matrix-market", "2 2 1\n1 1 1\n", "`%%MatrixMarket matrix coordinate real symmetric`", "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n1 1 1\n"),
    ("phase-sync", "%%MatrixMarket matrix coordinate complex symmetric\n2 2 1\n2 1 0 1\n", "write `hermitian`", "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0 1\n"),
    ("phase-sync", "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 1\n", "i times this", "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0 1\n"),
    (GRAPH, "a b c\nd e f\n", "quote names that hold spaces", "\"a b\" c\n\"d e\" f\n"),
    (GRAPH, "(1, 2)\n(2, 3)\n", "one edge to a line with one delimiter", "1, 2\n2, 3\n"),
    ("maxcut --format gset", "1 2 1\n", "add them", "2 1\n1 2 1\n"),
    (GRAPH, "3 3\n2 3\n1 3\n1\n", "--format metis names the fault", "3 3\n2 3\n1 3\n1 2\n"),
    ("maxcut --format metis", "3 2\n2\n1 3\n1\n", "once from each of its two ends", "3 2\n2\n1 3\n2\n"),
    (GRAPH, "p edge 2 1\ne 1 2\nq\n", "delete it", "p edge 2 1\ne 1 2\n"),
    (GRAPH, "graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "add the node", "graph [ node [ id 1 ] edge [ source 1 target 2 ] node [ id 2 ] ]"),
    (GRAPH, "graph [ node [ id 1 label a b ] node [ id 2 ] edge [ source 1 target 2 ] ]", "quote text", "graph [ node [ id 1 label \"a b\" ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
    (GRAPH, "*Network a\n*Edges\n1 2\n", "add that line", "*Network a\n*Vertices 2\n*Edges\n1 2\n"),
    (GRAPH, "*Vertices 3\n*Arcs :1 a\n1 2\n*Arcs :2 b\n2 3\n", "delete the `:`", "*Vertices 3\n*Arcs\n1 2\n*Arcs\n2 3\n"),
    ("sdp", "title\n1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n", "start a comment with *", "*title\n1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n"),
    ("sdp", "1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n*INTEGER\n*1\n", "delete that section", "1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n"),
];

fn write_input(scratch: &Scratch, content: &[u8]) {
    match content.strip_prefix(b"@") {
        Some(name) => {
            let path = in_checkout("tests").join(str::from_utf8(name).unwrap());
            scratch.write("input", fs::read(path).unwrap());
        }
        None => scratch.write("input", content),
    }
}

fn refusal(scratch: &Scratch, command: &str) -> String {
    scratch.run(&format!("solve {command} input")).exits(2).stderr
}

/// The flags in a text. `--format` counts with its value, as each format is a cure of its own.
fn flags(text: &str) -> BTreeSet<String> {
    let words: Vec<&str> = text.split([' ', '\n', ',', ';', ')', '.']).chain([""]).collect();
    let flags = words.windows(2).filter(|two| two[0].starts_with("--"));
    flags.map(|two| if two[0] == "--format" { two.join(" ") } else { two[0].into() }).collect()
}

/// The command with `cure` in place of any flag of the same name.
fn cured(command: &str, cure: &str) -> String {
    let mut parts = command.split(" --");
    let model = parts.next().unwrap();
    let kept =
        parts.filter(|part| !cure.contains(&format!("--{}", part.split(' ').next().unwrap())));
    kept.fold(model.to_string(), |all, part| all + " --" + part) + " " + cure
}

#[test]
fn every_flag_that_an_error_advises_cures_a_file_with_that_error() {
    let (scratch, mut faults) = (Scratch::new(), Vec::new());
    for (cause, cases) in FLAGS {
        let (mut advised, mut followed) = (BTreeSet::new(), BTreeSet::new());
        for &(command, content, cure, outcome) in *cases {
            write_input(&scratch, content);
            let (message, input) = (
                scratch.run(&format!("solve {command} input")).stderr,
                String::from_utf8_lossy(content),
            );
            let named = cure.split('<').next().unwrap().trim();
            let ran = scratch
                .run(&format!("solve {} input", cured(command, &cure.replace(['<', '>'], ""))));
            let said = ran.stdout + &ran.stderr;
            if !(message.contains(cause)
                && flags(&message).is_superset(&flags(cure))
                && named.split(' ').all(|word| message.contains(word)))
            {
                faults.push(format!("{input:?} is not `{cause}` with `{cure}`: {message}"));
            } else if ran.code != Some(0) || !said.contains(outcome) {
                faults.push(format!("{input:?} with `{cure}` does not give `{outcome}`: {said}"));
            }
            // The lines below the first repeat the notes.
            advised.extend(flags(message.lines().next().unwrap()));
            followed.extend(flags(cure));
        }
        // It explains a file that is not faultless, and so cannot cure one.
        advised.remove("--format metis");
        faults.extend(
            advised.difference(&followed).map(|flag| format!("`{cause}`: {flag} is not followed")),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_option_for_reading_is_among_the_cures() {
    let cures: String = FLAGS.iter().flat_map(|error| error.1).map(|case| case.2).collect();
    for option in READ_OPTIONS {
        assert!(cures.contains(&format!("--{}", option.name)), "--{}", option.name);
    }
}

#[test]
fn every_edit_that_an_error_advises_cures_the_file() {
    let scratch = Scratch::new();
    for (command, before, cure, after) in EDITS {
        scratch.write("input", before);
        let message = refusal(&scratch, command);
        assert!(message.contains(cure), "{before:?}: {message}");
        scratch.write("input", after);
        scratch.solve(&format!("{command} input"));
    }
}

#[test]
fn a_flag_that_does_not_suit_the_file_can_be_left_out() {
    let scratch = Scratch::new();
    let market = b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1\n";
    for (model, content, flag) in [
        (MATRIX, &b"2,1\n1,2\n"[..], "--format npy"),
        (MATRIX, b"2,1\n1,2\n", "--format gml"),
        (MATRIX, b"2,1\n1,2\n", "--sheet 1"),
        (MATRIX, b"2,1\n1,2\n", "--array X"),
        (MATRIX, market, "--skip-columns 1"),
        (GRAPH, b"a b\n", "--format metis"),
        (GRAPH, b"a b\n", "--format gset"),
        (GRAPH, b"a b\n", "--transpose"),
        ("sdp", b"@formats/fixtures/blocks.dat-s", "--format table"),
    ] {
        write_input(&scratch, content);
        let message = refusal(&scratch, &format!("{model} {flag} --json"));
        assert!(message.contains("leave out --") || message.contains("leave it out"), "{message}");
        scratch.run(&format!("solve {model} input")).says("Read a");
    }
}

#[test]
fn a_flag_is_not_advised_where_it_cannot_work() {
    let scratch = Scratch::new();
    for (command, content, flag) in [
        (MATRIX, &b"1,2,3,4\n"[..], "--samples"),
        (MATRIX, b"1,2i,3,4\n5,6,7,8\n", "--samples"),
        (MATRIX, b"a,b\n2,1\n1,3\n5,5\n", "--header yes"),
        (MATRIX, b"x,7,2,1\ny,9,1,3\n", "--row-names yes"),
        ("robust-pca", b"2,1\n5,3\n", "--samples"),
        (GRAPH, b"@formats/fixtures/table-fortran.npy", "--header"),
        (GRAPH, b"p edge 2 1\ne 1 2 3 4\n", "--"),
        (GRAPH, b"3 7\n1 2\n1 3\n", "--format gset"),
    ] {
        write_input(&scratch, content);
        let message = refusal(&scratch, command);
        assert!(!message.lines().next().unwrap().contains(flag), "{message}");
    }
}

#[test]
fn a_second_file_is_cured_by_the_flags_that_reach_it() {
    let scratch = Scratch::new();
    scratch.write("input", "1 0\n2 5\n");
    scratch.write("rhs", "1,5\n2,25\n");
    let command = "least-squares --rhs rhs --trace 1 --lambda 0";
    assert!(refusal(&scratch, command).contains("--decimal comma"));
    scratch.solve(&format!("{command} input --decimal comma"));
}
