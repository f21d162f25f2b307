//! Numbers in a table of genes that measure no sample: a gene's place and length, and an aligner's
//! tallies of the reads that it gave to no gene. Both are large, so they would decide the answer.
//!
//! Only names tell them from data. A name that an ordinary variable could have, such as `Start` or
//! `ambiguous`, counts only beside others that leave no doubt.

use super::orientation::is_geo_heading;
use crate::formats::text::columns::key;

const CHROMOSOMES: &[&str] =
    &["chr", "chrom", "chromosome", "chromosomename", "seqname", "seqnames", "contig", "strand"];
const STARTS: &[&str] = &["start", "chromstart", "startposition", "genestart", "txstart", "pos"];
const ENDS: &[&str] = &["end", "stop", "chromend", "endposition", "geneend", "txend", "width"];
/// What else describes a gene, and would be no name for a sample.
const PROPERTIES: &[&str] = &[
    "length",
    "genelength",
    "transcriptlength",
    "effectivelength",
    "efflength",
    "gccontent",
    "geneid",
    "entrez",
    "entrezid",
    "entrezgene",
    "entrezgeneid",
];

/// The tallies of STAR, HTSeq and featureCounts.
const TALLIES: &[&str] = &[
    "nunmapped",
    "nmultimapping",
    "nnofeature",
    "nambiguous",
    "nofeature",
    "ambiguous",
    "toolowaqual",
    "notaligned",
    "alignmentnotunique",
    "unassignednofeatures",
    "unassignedambiguity",
    "unassignedmultimapping",
    "unassignedunmapped",
];

/// The test for a column that describes the genes, in a table with this header.
pub fn describes_genes(header: &[String], transposed: bool) -> impl Fn(&str) -> bool {
    let has = |names: &[&str]| header.iter().any(|name| names.contains(&&*key(name)));
    let located = has(STARTS) && has(ENDS) && (has(CHROMOSOMES) || transposed && has(PROPERTIES));
    let geo = header.first().is_some_and(|corner| is_geo_heading(corner))
        && header.get(1).is_some_and(|name| name == "IDENTIFIER");
    // A full data set from GEO has some twenty columns of annotation after its samples.
    let by_accession = geo && header.iter().any(|name| name.starts_with("GSM"));
    move |name| {
        let is = |names: &[&str]| names.contains(&&*key(name));
        by_accession && !name.starts_with("GSM")
            || located && (is(STARTS) || is(ENDS))
            || (located || transposed) && (is(CHROMOSOMES) || is(PROPERTIES))
    }
}

/// Whether a name is that of a tally beyond doubt.
pub fn is_tally(name: &str) -> bool {
    name.contains('_') && TALLIES.contains(&&*tally_key(name))
}

/// The test for a tally among these names.
pub fn tallies<'a>(mut names: impl Iterator<Item = &'a str> + Clone) -> fn(&str) -> bool {
    // In featureCounts' own summary, which has a row `Assigned`, the tallies are the data.
    if !names.clone().any(is_tally) || names.any(|name| name == "Assigned") {
        return |_| false;
    }
    |name| {
        TALLIES.contains(&&*tally_key(name))
            || name.starts_with("__")
            || name.starts_with("Unassigned_")
    }
}

/// R puts an X before a name that begins with `_`.
fn tally_key(name: &str) -> String {
    key(name.strip_prefix("X_").unwrap_or(name))
}
