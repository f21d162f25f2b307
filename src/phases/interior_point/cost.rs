//! What an interior-point solve costs beside a low-rank step, in the multiplications of Clarabel's
//! scalar factorisation. One core does about 1.5e9 of them in a second.

use crate::error::Result;
use crate::memory;
use crate::saddle::{Program, ProgramTrace};

/// An iteration cannot be cut short, so it may not take much more than a second.
pub const COSTLIEST_ITERATION: f64 = 2.5e9;

const ITERATIONS: f64 = 30.0;

/// `None` if an iteration would cost too much.
///
/// The system has a dense matrix of order s = k(k + 1)/2 for a block of order k. Each is factorised,
/// and eliminated from the constraints that touch it, which leaves a dense matrix on all of those.
pub fn of_solve(program: &Program) -> Result<Option<f64>> {
    let trace_row = f64::from(program.trace == ProgramTrace::Imposed);
    // For each block: the constraints that touch it, and the last of them.
    let mut touching = memory::collect(program.blocks.iter().map(|_| (trace_row, 0)))?;
    for &(matrix, row, ..) in program.data.entries.iter() {
        let (count, last) = &mut touching[program.blocks.locate(row as usize).0];
        *count += f64::from(std::mem::replace(last, matrix) != matrix);
    }
    let blocks = program.blocks.iter().zip(touching).map(|(rows, (count, _))| {
        let side = (rows.len() * (rows.len() + 1) / 2) as f64;
        side.powi(3) / 3.0 + side * count * (side + count) + 1e4
    });
    let constraints = program.data.rhs.len() as f64 + trace_row;
    let iteration = blocks.sum::<f64>() + constraints.powi(3) / 3.0;
    Ok((constraints > 0.0 && iteration <= COSTLIEST_ITERATION).then_some(ITERATIONS * iteration))
}

/// A projection by LAPACK or by the block solver, and a pass over the data.
pub fn of_low_rank_step(program: &Program, rank: usize) -> f64 {
    let (n, width) = (program.data.n as f64, rank as f64 + 3.0);
    let projection = (n * n * (150.0 + 0.2 * n)).min(n * width * (200.0 + 15.0 * width));
    2e4 + projection + program.data.entries.len() as f64 * width
}
