//! The arrays that a result on a rectangular table adds: its two factors, and the cleaned table.

use std::path::Path;

use crate::data::{Factor, Observations};
use crate::error::Result;
use crate::estimators::Separation;
use crate::formats::{self, Missing, Order, ReadOptions, write_npy};
use crate::models::{LEFT, LOW_RANK_ARRAY, RIGHT};
use crate::{fail, memory};

/// About how many cells of the cleaned table are made at a time.
const BATCH_CELLS: usize = 1 << 17;

pub fn write_factors(folder: &Path, table: &Observations, factor: &Factor) -> Result<()> {
    let (m, rank) = (table.rows(), factor.rank());
    [(LEFT, 0..m), (RIGHT, m..factor.dimension())].into_iter().try_for_each(|(name, rows)| {
        let shape = [rows.len(), rank];
        let entries = rows.flat_map(|row| (0..rank).map(move |column| factor.get(row, column).re));
        write_npy(&folder.join(name), &shape, Order::RowMajor, entries)
    })
}

pub fn write_low_rank(folder: &Path, table: &Observations, factor: &Factor) -> Result<()> {
    let (m, step, mut failure) = (table.rows(), (BATCH_CELLS / table.columns()).max(1), Ok(()));
    let batches = (0..m).step_by(step).map_while(|first| {
        let rows = Separation::low_rank(table, factor, first..m.min(first + step));
        rows.map_err(|error| failure = Err(error)).ok()
    });
    let (path, shape) = (folder.join(LOW_RANK_ARRAY), [m, table.columns()]);
    let written = write_npy(&path, &shape, Order::RowMajor, batches.flatten());
    failure.and(written)
}

/// The left factor above the right, as the solver takes them.
pub fn read_factors(folder: &Path) -> Result<Factor> {
    let read =
        |name| formats::read_table(&folder.join(name), &ReadOptions::default(), Missing::Refuse);
    let (left, right) = (read(LEFT)?.data, read(RIGHT)?.data);
    if left.columns != right.columns || left.complex || right.complex {
        fail!(
            Input,
            "{LEFT} and {RIGHT} in {} are not two real factors of one rank; solve again into an empty folder",
            folder.display()
        );
    }
    let (rank, mut parts) =
        (left.columns, memory::with_capacity(left.parts.len() + right.parts.len())?);
    for column in 0..rank {
        parts.extend(
            [&left, &right].iter().flat_map(|half| half.parts[column..].iter().step_by(rank)),
        );
    }
    Factor::real(left.rows + right.rows, parts).map_err(|error| error.within(folder.display()))
}
