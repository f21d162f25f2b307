//! Workbooks and `.npz` files.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::graphs::assert_reads;
use crate::npy::npy;
use crate::support::*;

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A workbook of one sheet, whose XML has `prologue` before it and `rows` in it.
fn workbook(prologue: &str, rows: &str) -> Vec<u8> {
    workbook_with("", prologue, rows)
}

fn workbook_with(settings: &str, prologue: &str, rows: &str) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        format!(
            "<Relationships><Relationship Id='r' Target='{target}' Type='http://schemas.\
             openxmlformats.org/officeDocument/2006/relationships/{kind}'/></Relationships>"
        )
    };
    let book = format!(
        "<workbook xmlns:r='r'><sheets><sheet name='S' r:id='r'/></sheets>{settings}</workbook>"
    );
    let sheet = format!(
        "{prologue}<worksheet><dimension ref='A1:XFD1048576'/><sheetData>{rows}</sheetData></worksheet>"
    );
    zip(&[
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", book.as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/s.xml").as_bytes()),
        ("xl/worksheets/s.xml", sheet.as_bytes()),
    ])
}

fn text_cell(text: &str) -> String {
    format!("<c t='inlineStr'><is><t>{text}</t></is></c>")
}

#[test]
fn a_sheet_is_read_by_the_rules_for_text() {
    for flags in ["sheet=covariance", "sheet=1"] {
        let loaded = file(fixture("sheets.xlsx")).with(flags).matrix().unwrap();
        assert_noted(&loaded, "the sheet `Covariance`|B2:E7|Line 4 is the header|Study of 2024");
        assert_eq!(real_entries(&loaded.data.matrix), REAL);
        assert_eq!(loaded.data.names.unwrap(), NAMES);
    }
    let visits = file(fixture("sheets.xlsx")).with("sheet=2").table().unwrap().data;
    assert_eq!(format!("{:?}", visits.parts), "[0.125, 1.234, 0.5, NaN, 0.75, 1e-300]");
    assert_eq!(visits.row_names.unwrap(), ["2024-03-01", "2024-03-02", "2024-03-03"]);
    assert_eq!(visits.column_names.unwrap(), ["share", "dose"]);
    assert_reads(
        fixture("sheets.xlsx"),
        "sheet=Edges",
        "ann-cy \"c\" young:1.5 ann-7:2",
        "edge list",
    );
}

#[test]
fn a_sheet_is_chosen_only_if_it_is_the_only_one_in_use() {
    let loaded = file(gzip(&fixture("openpyxl.xlsx"))).matrix().unwrap();
    assert_eq!(real_entries(&loaded.data.matrix), REAL);
    assert_noted(&loaded, "empty or hidden, and were not read: 2");
    assert_eq!(file(fixture("openpyxl.xlsx")).with("sheet=Lookup").vector().unwrap().data, [5.0]);
    let sheets = || file(fixture("sheets.xlsx"));
    assert_refused(sheets().table(), "3 sheets|--sheet Covariance or --sheet 'My visits'");
    assert_refused(sheets().with("sheet=9").table(), "no sheet `9`|--sheet Edges");
    assert_refused(sheets().with("sheet=Empty").table(), "is empty");
    assert_refused(sheets().companion().table(), "edit the file");
    assert_refused(file("1\n").with("sheet=1").table(), "leave out --sheet");
}

#[test]
fn a_decimal_comma_in_text_cells_does_not_change_the_numbers_beside_them() {
    let rows = format!("<row><c><v>1.234</v></c></row><row>{}</row>", text_cell("2,5"));
    assert_refused(file(workbook("", &rows)).vector(), "line 2|--decimal comma");
    assert_eq!(
        file(workbook("", &rows)).with("decimal=comma").vector().unwrap().data,
        [1.234, 2.5]
    );
}

#[test]
fn faulty_cells_are_named() {
    for (cell, phrases) in [
        ("<c r='B2'><f>A1+1</f><v/></c>", "formula in B2|never calculated"),
        ("<c r='B2' t='e'><v>#DIV/0!</v></c>", "line 2, column 2|error value"),
        ("<c r='A2'><v>1</v></c>", "A2 occurs twice"),
    ] {
        let rows =
            format!("<row><c><v>1</v></c><c><v>2</v></c></row><row><c><v>3</v></c>{cell}</row>");
        assert_refused(file(workbook("", &rows)).table(), phrases);
    }
}

#[test]
fn a_result_of_zero_is_a_placeholder_only_in_a_workbook_that_was_not_calculated() {
    let read = |settings: &str, results: &[i32]| {
        let row = |result| format!("<row><c><f>X1</f><v>{result}</v></c></row>");
        let rows: String = results.iter().map(row).collect();
        file(workbook_with(&format!("<calcPr {settings}/>"), "", &rows)).vector()
    };
    for settings in ["fullCalcOnLoad='1'", "fullCalcOnLoad='true'", "calcOnSave='0'"] {
        assert_refused(read(settings, &[0, 0]), "A1 was never calculated");
        assert_eq!(read(settings, &[7, 2]).unwrap().data, [7.0, 2.0]);
        assert_noted(&read(settings, &[7, 0]).unwrap(), "A2 may be a placeholder");
    }
    for settings in ["calcId='191029'", "fullCalcOnLoad='0'"] {
        assert_eq!(read(settings, &[0, 0]).unwrap().data, [0.0, 0.0]);
    }
}

#[test]
fn a_member_may_have_another_time_than_its_entry_in_the_index() {
    let retimed = |mut bytes: Vec<u8>| {
        // The first member's header has its time 10 bytes in.
        bytes[10] ^= 1;
        file(bytes)
    };
    let book = retimed(workbook("", "<row><c><v>5</v></c></row>"));
    assert_eq!(book.vector().unwrap().data, [5.0]);
    let arrays = retimed(zip(&[("a.npy", &npy("<f8", false, "1,", &5f64.to_le_bytes()))]));
    assert_eq!(arrays.vector().unwrap().data, [5.0]);
}

#[test]
fn the_size_limits_hold_for_workbooks() {
    let (first, last) = ("<row><c><v>1</v></c></row>", "<row><c r='XFD1048576'><v>2</v></c></row>");
    assert_eq!(file(workbook("", first)).vector().unwrap().data, [1.0]);
    assert_eq!(file(workbook("", last)).vector().unwrap().data, [2.0]);
    assert_refused(file(workbook("", &[first, last].concat())).table(), "A1:XFD1048576|only 2");
    assert_refused(file(workbook("", &" ".repeat(65 << 20))).table(), "100 times its size");
    let row = |text: &str| format!("<row>{}</row>", text_cell(text));
    assert_refused(file(workbook("", &row(&"x".repeat(200_000)))).table(), "A1 is longer");
    let entities = "<!DOCTYPE worksheet [<!ENTITY a '1111'><!ENTITY b '&a;&a;&a;'>]>";
    assert_refused(file(workbook(entities, &row("&b;"))).table(), "cannot be read");
    let deep = ["<a>".repeat(200_000), first.into(), "</a>".repeat(200_000)].concat();
    assert_eq!(file(workbook("", &deep)).vector().unwrap().data, [1.0]);
}

#[test]
fn a_part_that_outgrows_its_stated_size_is_not_unpacked() {
    let mut bytes = workbook("", &" ".repeat(1 << 20));
    // The size stands 24 bytes into the last entry of the index.
    let entry = bytes.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
    bytes[entry + 24..entry + 28].copy_from_slice(&100u32.to_le_bytes());
    assert_refused(file(bytes).table(), "cannot be read");
}

#[test]
fn an_array_is_chosen_by_its_name_or_as_the_only_one_that_fits() {
    let arrays = file(fixture("arrays.npz"));
    assert_eq!(real_entries(&arrays.matrix().unwrap().data.matrix), REAL);
    assert_noted(&arrays.table().unwrap(), "the array `X`|not read: `y`, `names`");
    assert_eq!(arrays.vector().unwrap().data, [1.5, -2.0, 30.0]);
    assert_refused(arrays.with("array=names").table(), "`names`|astype");
    let two = || file(fixture("two-matrices.npz"));
    assert_refused(two().table(), "--array train or --array test");
    assert_refused(two().with("array=X").table(), "no array `X`|--array train");
    assert_eq!(two().with("array=test").table().unwrap().data.parts, [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn scipy_sparse_matrices() {
    for layout in ["csr", "csc", "coo"] {
        let loaded = file(fixture(&format!("scipy-{layout}.npz"))).table().unwrap();
        assert_eq!(loaded.data.parts, [1, 0, 2, 0, 0, 0, 0, 3, 0, 4, 0, 0].map(f64::from));
        assert_noted(&loaded, &format!("4 rows and 3 columns from a SciPy {layout} matrix"));
    }
    let csr = |shape: &[i32], starts: &[i32], columns: &[i32]| {
        let array = |values: &[i32]| {
            let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
            npy("<i4", false, &format!("{},", values.len()), &bytes)
        };
        file(zip(&[
            ("format.npy", &npy("|S3", false, "", b"csr")),
            ("shape.npy", &array(shape)),
            ("data.npy", &array(&[5, 5])),
            ("indptr.npy", &array(starts)),
            ("indices.npy", &array(columns)),
        ]))
    };
    let edge = csr(&[2, 2], &[0, 1, 2], &[1, 0]);
    assert!(edge.matrix().unwrap().data.matrix.is_sparse());
    assert_eq!(real_entries(&edge.graph().unwrap().data.weights), [0.0, 5.0, 5.0, 0.0]);
    assert_refused(csr(&[2, 2], &[0, 1, 2], &[1, 2]).matrix(), "do not fit");
    assert_refused(csr(&[2, 2], &[0, 2, 1], &[1, 0]).matrix(), "do not fit");
    assert_refused(csr(&[900_000_000; 2], &[0, 1, 2], &[1, 0]).matrix(), "only 2");
}

#[test]
fn the_size_limits_hold_for_arrays() {
    let claim = npy("<f8", false, "3000000, 3000000", &[0; 8]);
    assert_refused(file(zip(&[("a.npy", &claim)])).matrix(), "header claims");
    let surplus = npy("<f8", false, "1,", &[0; 1 << 20]);
    assert_refused(file(zip(&[("a.npy", &surplus)])).matrix(), "more data follows");
    assert_refused(file(zip(&[("a.npy", &fixture("arrays.npz"))])).matrix(), "`a`|not a .npy");
}

#[test]
fn damaged_and_other_archives_are_named() {
    let mut flipped = fixture("two-matrices.npz");
    let value = flipped.windows(8).position(|bytes| bytes == 1234.5f64.to_le_bytes()).unwrap();
    flipped[value] ^= 1;
    assert_refused(file(flipped).with("array=train").table(), "damaged");
    assert_refused(file(zip(&[("a.zip", &fixture("arrays.npz"))])).table(), "unpack it");
    assert_refused(file(zip(&[("mimetype", b"a")])).table(), "OpenDocument|.xlsx");
}
