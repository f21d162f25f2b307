//! The symmetric Q of a QUBO, whose value at x in {0, 1}ⁿ is xᵀQx.
//!
//! Layouts differ by a factor of 2 in what an entry off the diagonal adds to that value. One rule
//! covers the matrices: a triangle that is left out mirrors the other, and a triangle of zeros is
//! zeros. The notes say which applied.

use std::path::Path;

use super::triplets::{self, Triplets};
use crate::data::Matrix;
use crate::error::{Error, Result};
use crate::formats::loaded::Loaded;
use crate::formats::options::ReadOptions;
use crate::formats::reading::{Reading, counted};
use crate::formats::source::{Content, load};
use crate::formats::tables::coordinates::{self, Coordinates, Entry, Symmetry};
use crate::formats::tables::named_matrix::NamedMatrix;
use crate::formats::tables::read::{Array, read_array};
use crate::formats::tables::shape::{Missing, Shape};
use crate::formats::tables::sheet::Sheet;
use crate::formats::tables::{delimited, square};
use crate::formats::text::lines::Lines;
use crate::formats::text::problem_line;
use crate::formats::text::rows::Rows;
use crate::{fail, memory};

const SHAPE: Shape = Shape::Square(Missing::Refuse);
const COMPLEX: &str = "the entries are complex; a QUBO needs real ones";
const COUNTS_TWICE: &str =
    "An entry q off the diagonal stands for both triangles, so it adds 2 q x_i x_j to the value";
const COUNTS_ONCE: &str = "Q was replaced by the mean of itself and its transpose, which has the \
                           same values: each entry q adds q x_i x_j once.";
const IF_TRIPLETS: &str = "if the rows are triplets `i j q` for variables that are 0 or 1, give them a \
                           first line: `# vartype=BINARY` if each adds q x_i x_j, as in dimod, or \
                           the numbers of variables and of rows if one off the diagonal adds \
                           2 q x_i x_j, as in Biq Mac";

/// Reads the real symmetric Q of a QUBO from a matrix, or from the triplets of Biq Mac, qbsolv or
/// dimod. It is sparse if the file lists entries.
pub fn read_qubo(path: &Path, options: &ReadOptions) -> Result<Loaded<NamedMatrix>> {
    load(path, options, |content, reading| {
        let found = match content {
            Content::Text(lines) if options.format.is_none() => from_text(lines, reading)?,
            content => match read_array(content, SHAPE, reading)? {
                Array::Dense(sheet) => from_sheet(sheet, reading)?,
                Array::Sparse(listed) => from_coordinates(listed, reading)?,
            },
        };
        let what = format!("a QUBO of {}", counted(found.matrix.dimension(), "variable"));
        Ok((found, what))
    })
}

fn from_text(lines: &mut Lines, reading: &mut Reading) -> Result<NamedMatrix> {
    if let Some(problem) = problem_line::find(lines)?.filter(|row| row.cell(1) == "qubo") {
        return from_triplets(triplets::read_qbsolv(lines, &problem, reading)?, reading);
    }
    let rows = Rows::new(lines, reading)?;
    if let Some(vartype) = triplets::dimod_vartype(&rows) {
        let (listed, names) = triplets::read_dimod(rows, &vartype, reading)?;
        return Ok(NamedMatrix { names: Some(names), ..from_coordinates(listed, reading)? });
    }
    if let Some(size) = triplets::biq_mac_size(&rows) {
        return from_triplets(triplets::read_biq_mac(rows, size, reading)?, reading);
    }
    if triplets::resembles_dimod(&rows) {
        fail!(Input, "the rows do not look like a matrix; {IF_TRIPLETS}");
    }
    let sheet = delimited::read(rows, SHAPE, reading)?;
    weigh_triplets(&sheet, reading)?;
    from_sheet(sheet, reading)
}

/// Notes or refuses a table of three columns whose first two could be indices.
fn weigh_triplets(sheet: &Sheet, reading: &mut Reading) -> Result<()> {
    let table = &sheet.table;
    let Some(cells) = table.as_real().filter(|_| table.columns == 3) else { return Ok(()) };
    let rows = cells.as_chunks::<3>().0;
    if !rows.iter().all(|row| row[..2].iter().all(|x| *x >= 0.0 && x.fract() == 0.0)) {
        return Ok(());
    }
    let &[a, b, c] = rows else {
        let error = square::not_square(table.rows, 3, Some(sheet), reading);
        return Err(Error::new(error.kind(), format!("{error}; {IF_TRIPLETS}")));
    };
    let (above, below) = ([a[1], a[2], b[2]], [b[0], c[0], c[1]]);
    let like_a_matrix = above == below || above == [0.0; 3] || below == [0.0; 3];
    let distinct = a[..2] != b[..2] && a[..2] != c[..2] && b[..2] != c[..2];
    let one_triangle =
        rows.iter().all(|row| row[0] <= row[1]) || rows.iter().all(|row| row[0] >= row[1]);
    let few_variables = rows.iter().all(|row| row[0].max(row[1]) <= 3.0);
    if distinct && one_triangle && few_variables && !like_a_matrix {
        fail!(
            Input,
            "the three rows could be a matrix or triplets; give --format table for a matrix, or, \
             {IF_TRIPLETS}"
        );
    }
    reading.note(format!("The three rows were read as a matrix; {IF_TRIPLETS}."));
    Ok(())
}

fn from_sheet(mut sheet: Sheet, reading: &mut Reading) -> Result<NamedMatrix> {
    let n = square::dimension(&sheet, reading)?;
    let names = square::align_names(&mut sheet.table, reading)?;
    sheet.table.drop_zero_imaginary(reading);
    if sheet.table.complex {
        fail!(Input, "{COMPLEX}");
    }
    if sheet.table.parts.iter().any(|part| part.is_nan()) {
        square::mirror(&mut sheet, Missing::Refuse, reading)?;
        reading.note(format!("{COUNTS_TWICE}; to count it once, write 0 in the other triangle."));
    }
    let (mut q, mut symmetric) = (sheet.table.parts, true);
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        symmetric &= q[i * n + j] == q[j * n + i];
        q[i * n + j] = q[i * n + j].midpoint(q[j * n + i]);
        q[j * n + i] = q[i * n + j];
    }
    if !symmetric {
        reading.note(format!("The matrix is not symmetric. {COUNTS_ONCE}"));
    }
    Ok(NamedMatrix { matrix: Matrix::dense(n, &q)?, names, missing: 0, dense_file: true })
}

fn from_triplets(triplets: Triplets, reading: &mut Reading) -> Result<NamedMatrix> {
    let mut found = from_coordinates(triplets.listed, reading)?;
    if triplets.from_zero {
        reading.note("The variables are numbered from 0.");
        let n = found.matrix.dimension();
        reading.charge(n * 2 * size_of::<String>())?;
        found.names = Some(memory::collect((0..n).map(|variable| variable.to_string()))?);
    }
    Ok(found)
}

fn from_coordinates(mut listed: Coordinates, reading: &mut Reading) -> Result<NamedMatrix> {
    if listed.rows != listed.columns {
        return Err(square::not_square(listed.rows, listed.columns, None, reading));
    }
    if listed.is_complex() {
        fail!(Input, "{COMPLEX}");
    }
    if listed.symmetry != Symmetry::General {
        reading.note(format!("{COUNTS_TWICE}."));
        return listed.into_matrix(Missing::Refuse, reading);
    }
    listed.refuse_missing()?;
    listed.merge_repeats(reading);
    let mirrored = |pair: &[Entry]| match pair {
        [below, above] => below.value == above.value,
        _ => pair[0].row == pair[0].column,
    };
    if !coordinates::pairs(&listed.entries).all(mirrored) {
        reading.note(format!("Entries that the file leaves out are 0. {COUNTS_ONCE}"));
    }
    // An entry and its mirror image add up in a sparse matrix.
    let halves = listed.entries.iter().map(|&Entry { row, column, value, .. }| {
        (row as usize, column as usize, if row == column { value } else { value / 2.0 })
    });
    let matrix = coordinates::sparse(listed.rows, false, halves)?;
    Ok(NamedMatrix { matrix, names: None, missing: 0, dense_file: false })
}
