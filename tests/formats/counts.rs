//! Count tables, with the annotation and the tallies that aligners put beside the counts.

use crate::support::*;

const COUNTS: [f64; 6] = [5.0, 1.0, 2.0, 8.0, 4.0, 4.0];
const GENES: &str = "g1,5,1\ng2,2,8\ng3,4,4\n";

#[test]
fn tallies_are_left_out_wherever_they_stand() {
    for (above, below, notes) in [
        ("gene,a,b\nN_unmapped,900,700\nN_noFeature,800,\n", "", "2 rows of summary|`N_unmapped`"),
        ("N_unmapped,900,700\n", "", "no header"),
        ("", "__no_feature,900,700\n__new_kind,1,2\n", "2 rows of summary"),
        ("a,b\n", "no_feature,900,700\nambiguous,1,2\n", "`ambiguous`"),
        ("gene,a,b\n", "Total,11,13\nUnassigned_NoFeatures,9,7\n", "sums up"),
        ("gene,a,b\nN_unmapped,900,700\n", "Total,911,713\n", "`N_unmapped`, `Total`"),
    ] {
        let text = [above, GENES, below].concat();
        let loaded = accepted(file(&text).table(), &text);
        assert_eq!(loaded.data.parts, COUNTS, "{text}");
        assert_noted(&loaded, notes);
    }
    let indexed = file(",gene,a,b\n0,N_unmapped,900,700\n1,g1,5,1\n2,g2,2,8\n3,g3,4,4\n");
    assert_eq!(indexed.table().unwrap().data.parts, COUNTS);
    let turned = file("s,g1,X__no_feature,g2,g3\na,5,900,1,2\nb,8,700,4,4\n").table().unwrap();
    assert_eq!(turned.data.parts, COUNTS);
    assert_noted(&turned, "`X__no_feature`");
}

#[test]
fn columns_that_describe_genes_are_no_samples() {
    let exons = |cell: &str| [cell; 30].join(";");
    let many = ["chr1", "100", "250", "+"].map(exons).join(",");
    let place = "Chr,Start,End,Strand,Length";
    for (header, first, others, flags) in [
        (place, "1,100,250,+,151".into(), "X,300,390,-,91", ""),
        (place, format!("{many},151"), "chr2,300,390,-,91", ""),
        ("seqnames,start,end,width", "chr1,100,250,151".into(), "chr2,300,390,91", ""),
        ("Start,End,Length", "100,250,151".into(), "300,390,91", "transpose=true"),
        ("gene_length", "151".into(), "91", "transpose=true"),
    ] {
        let text = format!("gene,{header},a,b\ng1,{first},5,1\ng2,{first},2,8\ng3,{others},4,4\n");
        for text in [text.replace(',', "\t"), text] {
            let loaded = accepted(file(&text).with(flags).table(), &text);
            let plain = file(format!("gene,a,b\n{GENES}")).with(flags).table().unwrap();
            assert_eq!(loaded.data, plain.data, "{text}");
            assert_noted(&loaded, "of annotation");
        }
    }
}

#[test]
fn a_column_of_totals_is_skipped_only_if_columns_are_observations() {
    let totals = || file("gene,a,b,Total\ng1,5,1,6\ng2,2,8,10\n");
    assert_eq!(totals().with("transpose=true").table().unwrap().data.parts, [5.0, 2.0, 1.0, 8.0]);
    assert_eq!(totals().table().unwrap().data.columns, 3);
}

#[test]
fn ordinary_data_with_such_names_is_kept() {
    for (text, flags) in [
        ("trip,Start,End,Length\nx,5,7,2\ny,1,9,8\n", ""),
        ("gene,start,middle,end\nx,5,7,2\ny,1,9,8\n", "transpose=true"),
        ("cue,a,b\nambiguous,5,1\nN_total,2,8\n__init__,4,4\n", ""),
        ("Status,a,b\nAssigned,5,1\nUnassigned_Unmapped,2,8\nUnassigned_Ambiguity,4,4\n", ""),
        ("kind,a,b\nN_unmapped,5,1\nN_noFeature,2,8\nN_ambiguous,4,4\n", ""),
    ] {
        assert_eq!(accepted(file(text).with(flags).table(), text).data.parts.len(), 6, "{text}");
    }
}
