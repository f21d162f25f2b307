//! The series matrices and SOFT data sets of NCBI's Gene Expression Omnibus: a table between two
//! marks, below lines that describe the study. Those lines may hold a number for each sample.

use super::lines::{Line, Lines};
use crate::error::Result;
use crate::fail;
use crate::formats::reading::Reading;

/// The marks around a table of all samples, and what its file is called.
const TABLES: [(&str, &str, &str); 2] = [
    ("!series_matrix_table_begin", "!series_matrix_table_end", "a GEO series matrix"),
    ("!dataset_table_begin", "!dataset_table_end", "a GEO data set"),
];
/// How a file begins.
const OPENINGS: &[&str] =
    &["!Series_", "!Sample_", "^DATABASE", "^DATASET", "^SERIES", "^PLATFORM", "^SAMPLE"];

/// If the text is from GEO, leaves only its table in `lines`.
pub fn narrow_to_table(lines: &mut Lines, reading: &mut Reading) -> Result<()> {
    let begun_by = |line: &Line| TABLES.into_iter().find(|table| line.begins(table.0));
    let opens = |line: &Line| OPENINGS.iter().any(|opening| line.begins(opening));
    let sample = lines.sample()?;
    if !sample.first().is_some_and(opens) && sample.iter().find_map(begun_by).is_none() {
        return Ok(());
    }
    let mut line = Line::default();
    let (_, end, format) = loop {
        if !lines.next(&mut line)? {
            fail!(
                Input,
                "this GEO file has no `{}` or `{}`; download it again, or use the study's series \
                 matrix if this is the SOFT file of a family, a platform or a sample",
                TABLES[0].0,
                TABLES[1].0
            );
        }
        if let Some(table) = begun_by(&line) {
            break table;
        }
    };
    lines.end_at(end);
    if lines.sample()?.len() < 2 {
        fail!(
            Input,
            "the table has no values, as is usual for sequencing; use the table among the series' \
             supplementary files"
        );
    }
    reading.format = format.into();
    Ok(())
}

/// Whether a line ends a table. Who deletes the lines above a table tends to overlook this one.
pub fn is_end_mark(line: &Line) -> bool {
    TABLES.iter().any(|table| line.begins(table.1))
}
