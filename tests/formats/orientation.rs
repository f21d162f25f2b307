//! Tables that hold one variable a row, and GEO's series matrix.

use crate::support::*;

/// Twelve rows of two numbers below `header`, each after its `name`.
fn tall(header: &str, name: impl Fn(usize) -> String) -> String {
    let row = |row: usize| format!("{},{}.5,{}.25\n", name(row), row * 7 % 5, row * 5 % 7);
    format!("{header}\n{}", (0..12).map(row).collect::<String>())
}

#[test]
fn names_turn_with_the_table() {
    let text = "gene,kind,a,b,c\nTP53,x,1,2,3\nMYC,y,4,5,6\n";
    let table = file(text).with("transpose=true").table().unwrap().data;
    assert_eq!((table.rows, table.parts), (3, vec![1.0, 4.0, 2.0, 5.0, 3.0, 6.0]));
    assert_eq!(table.column_names.unwrap(), ["TP53", "MYC"]);
    assert_eq!(table.row_names.unwrap(), ["a", "b", "c"]);
    assert_eq!(file(text).with("transpose=false").table().unwrap().data.rows, 2);
}

#[test]
fn a_hermitian_matrix_is_transposed_too() {
    let conjugate: Vec<_> = hermitian().iter().map(|entry| entry.conj()).collect();
    for name in ["hermitian-c.npy", "hermitian-coordinate.mtx"] {
        let loaded = file(fixture(name)).with("transpose=true").matrix().unwrap();
        assert_eq!(entries(&loaded.data.matrix), conjugate);
    }
}

#[test]
fn numbered_genes_are_names_and_not_a_sample() {
    for header in ["GeneID,a,b", "ID_REF,a,b", "code,a,b"] {
        let text = tall(header, |row| (7157 + row * 31 % 17).to_string());
        let table = accepted(file(&text).with("transpose=true").table(), &text).data;
        assert_eq!((table.rows, &*table.column_names.unwrap()[0]), (2, "7157"));
    }
}

#[test]
fn rows_that_look_like_variables_are_pointed_out() {
    let symbols = "TP53 BRCA1 EGFR MYC KRAS CDK4 PTEN IL6 ACTB SOX2 NOTCH1 JUN".split(' ');
    let symbol = |row| symbols.clone().nth(row).unwrap().to_string();
    let counted = |stem: &'static str| move |row| format!("{stem}{row}");
    for (text, variables) in [
        (tall("Gene Symbol,a,b", counted("x")), true),
        (tall(",a,b", counted("ENSG0000")), true),
        (tall(",a,b", |row| format!("10{row}_at")), true),
        (tall(",GSM1,GSM2", counted("x")), true),
        (tall(",a,b", symbol), true),
        (tall(",gene1,gene2", counted("GSM")), false),
        (tall("patient,a,b", counted("P")), false),
        (tall("date,a,b", counted("2024-01-1")), false),
        ("gene,a,b\ngene1,1,5\ngene2,7,3\n".into(), false),
    ] {
        let advises = |input: File| input.table().unwrap().notes.concat().contains("--transpose");
        assert_eq!(advises(file(&text)), variables, "{text}");
        assert!(!advises(file(&text).with("transpose=true")));
    }
}

const STUDY: &str = "!Series_title\t\"a 5\" disk\n\n!Sample_taxid_ch1\t\"9606\"\t\"9606\"\n";
const TABLE: &str = "!series_matrix_table_begin\n\"ID_REF\"\t\"GSM1\"\t\"GSM2\"\n";
const VALUES: &str = "7892501\t5.287\tnull\n7892502\t1.250\t\n7892503\t3\t4\n";
const END: &str = "!series_matrix_table_end\n";

#[test]
fn a_series_matrix_is_the_table_between_its_marks() {
    let long = "!Sample_description\t1\t2\n".repeat(2000);
    let foreign = b"!Series_summary\t\xe7\xe0\xe4\xe0\xf7\xe0\n";
    let rest = [STUDY, TABLE, VALUES, END].concat();
    for above in [&b""[..], long.as_bytes(), foreign] {
        let bytes = gzip(&[above, rest.as_bytes()].concat());
        let loaded = file(&bytes).with("transpose=true").table().unwrap();
        assert_noted(&loaded, "2 rows and 3 columns from a GEO series matrix");
        assert_eq!(format!("{:?}", loaded.data.parts), "[5.287, 1.25, 3.0, NaN, NaN, 4.0]");
        assert_eq!(loaded.data.column_names.unwrap(), ["7892501", "7892502", "7892503"]);
        assert_noted(&file(&bytes).table().unwrap(), "give --transpose");
    }
}

#[test]
fn a_table_of_geo_is_read_with_any_part_of_its_frame() {
    let table = "ID_REF\tIDENTIFIER\tGSM1\tGSM2\tGene ID\tGI\n\
                 a_at\tA\t1\t2\t7///8\t900\nb_at\t15\t3\t5\t9\t\n";
    let soft = format!(
        "^DATASET = GDS1\n!dataset_sample_count = 2\n#GSM1 = a\n!dataset_table_begin\n{table}\
         !dataset_table_end\n"
    );
    for lines in 0..5 {
        let loaded = accepted(file(&soft).with(&format!("skip-lines={lines}")).table(), lines);
        assert_eq!(loaded.data.parts, [1.0, 2.0, 3.0, 5.0]);
        assert_noted(&loaded, "3 columns of annotation|`GI`");
    }
    let headless = [TABLE.split_once('\n').unwrap().1, VALUES, END].concat();
    assert_eq!(file(headless).table().unwrap().data.rows, 3);
    let family = "^SERIES = GSE1\n^SAMPLE = GSM1\n!sample_table_begin\nID_REF\tVALUE\na\t1\n";
    assert_refused(file(family).table(), "family|series matrix");
}

#[test]
fn a_series_matrix_that_lacks_values_is_refused() {
    assert_refused(file(STUDY).table(), "table_begin");
    assert_refused(file([STUDY, TABLE, VALUES].concat()).table(), "table_end");
    assert_refused(file([STUDY, TABLE, END].concat()).table(), "no values|supplementary");
}
