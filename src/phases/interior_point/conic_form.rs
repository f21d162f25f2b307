//! A program as Clarabel takes it, and its answer as a point of ours.
//!
//! Clarabel gets the dual, min ⟨c, y⟩ with Σ yᵢ Fᵢ − F₀ ⪰ 0, whose multiplier is X. That form is the
//! smaller one, and on SDPLIB the more accurate. Each Fᵢ, the vector c and F₀ are scaled to unit norm.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT::{NonnegativeConeT, PSDTriangleConeT};

use super::call::{Answer, Conic, Ending};
use super::feasibility::meet_constraints;
use super::frame::Frame;
use super::phase::Posing;
use crate::clock::Deadline;
use crate::data::Sense;
use crate::data::triangle::padded;
use crate::error::Result;
use crate::kernels::{dot, norm, scale};
use crate::memory;
use crate::phases::state::State;
use crate::point::RawFactor;
use crate::saddle::{Program, ProgramGradient, ProgramTrace, positive_or};
use crate::scalar::Scalar;

/// A ray becomes a point this many times beyond the problem's scale, where the loop recognises it.
const FAR: f64 = 1e4;

/// Replaces the state's point by what Clarabel finds, if anything.
pub fn solve<T: Scalar>(
    state: &mut State<T>,
    posing: Posing,
    deadline: Deadline,
) -> Result<Ending> {
    let Some(program) = state.problem.saddle().program() else { return Ok(Ending::Failed) };
    let (y, largest) = (&mut state.y[..state.constants.dual_len], state.x.weights()[0]);
    state.factor.set_from(&state.x)?;
    let mut origin = memory::zeros(y.len())?;
    let layout = match posing {
        Posing::Around(floor) if largest > 0.0 => {
            origin.copy_from_slice(y);
            Layout::new(program, |rows| {
                Frame::around(
                    rows.len(),
                    |i, j| state.factor.entry(rows[i], rows[j]) / largest,
                    floor,
                )
            })
        }
        Posing::ByTerms => {
            let mut scales = memory::zeros(program.data.n)?;
            ProgramGradient { data: &program.data, y, objective: 1.0 }.write_scales(&mut scales);
            let widest = positive_or(scales.iter().copied().fold(0.0, f64::max), 1.0);
            Layout::new(program, |rows| {
                Frame::diagonal(rows.len(), |i| positive_or(scales[rows[i]], widest))
            })
        }
        _ => Layout::new(program, |rows| Frame::diagonal(rows.len(), |_| 1.0)),
    }?;
    let by_terms = posing == Posing::ByTerms;
    let (conic, scales) = layout.pose(&origin, state.domain.trace())?;
    let Answer { ending, x, z } = conic.solve(deadline);

    let steps = x.iter().zip(&scales.rows).map(|(x, norm)| x / norm);
    match (ending, state.domain.bounded()) {
        (Ending::Point, _) => {
            y.iter_mut()
                .zip(&origin)
                .zip(steps)
                .for_each(|((y, at), step)| *y = at + scales.dual * step);
            layout.write_factor(&z, scales.primal, by_terms, &mut state.factor)?;
            if by_terms {
                meet_constraints(&program.data, &mut state.factor, deadline)?;
            }
            state.geometry.diagonalise(&state.factor, &mut state.x)?;
        }
        (Ending::DualRay, _) if dot(&conic.cost, &x) < 0.0 => {
            let level = state.constants.highest_value();
            let length = FAR * level.max(f64::EPSILON) / (-scales.primal * dot(&conic.cost, &x));
            y.iter_mut().zip(steps).for_each(|(y, step)| *y = length * step);
        }
        (Ending::PrimalRay, Some(set)) => {
            layout.write_factor(&z, 1.0, by_terms, &mut state.factor)?;
            if state.factor.trace() > 0.0 {
                state.geometry.diagonalise(&state.factor, &mut state.x)?;
                state.x.rescale_to(FAR * set.size);
            }
        }
        _ => {}
    }
    y.iter_mut().zip(program.data.senses.iter()).for_each(|(y, sense)| *y = sense.clip(*y));
    Ok(ending)
}

/// What the data was divided by.
struct Scales {
    rows: Vec<f64>,
    /// For c, and so for X.
    primal: f64,
    /// For F₀, and so for y.
    dual: f64,
}

/// Where the blocks lie in Clarabel's vector.
struct Layout<'a> {
    program: &'a Program,
    /// The start and the frame of each block. One without data has none, and its X is 0.
    blocks: Vec<Option<(usize, Frame)>>,
    len: usize,
}

impl<'a> Layout<'a> {
    /// `frame` gives that of the block with these rows.
    fn new(program: &'a Program, frame: impl Fn(&[usize]) -> Result<Frame>) -> Result<Self> {
        let imposed = program.trace == ProgramTrace::Imposed;
        let mut used = memory::collect(program.blocks.iter().map(|_| imposed))?;
        for entry in program.data.entries.iter() {
            used[program.blocks.locate(entry.1 as usize).0] = true;
        }
        let (mut blocks, mut len) = (memory::with_capacity(used.len())?, 0);
        for (rows, used) in program.blocks.iter().zip(used) {
            let frame = frame(rows)?;
            let start = len;
            len += if used { frame.len() } else { 0 };
            blocks.push(used.then_some((start, frame)));
        }
        Ok(Self { program, blocks, len })
    }

    /// The entries of one matrix as a vector, by increasing index. `scratch` is 0 before and after.
    fn vector(
        &self,
        entries: impl Iterator<Item = (usize, usize, f64)>,
        scratch: &mut [f64],
    ) -> Result<Vec<(usize, f64)>> {
        let locate = |row| self.program.blocks.locate(row);
        let mut touched = memory::collect(entries.filter_map(|(i, j, value)| {
            let (start, frame) = self.blocks[locate(i).0].as_ref()?;
            frame.add_entry((locate(i).1, locate(j).1, value), &mut scratch[*start..]);
            Some((*start, start + frame.len()))
        }))?;
        touched.sort_unstable();
        touched.dedup();
        // Clarabel's ordering would eliminate sparse constraints first, which joins the blocks that
        // they touch into one dense matrix. Stored zeros keep it from that.
        let keeps_zeros = 2 * self.program.blocks.largest() <= self.program.data.n;
        let all = touched.into_iter().flat_map(|(start, end)| start..end);
        let entries = all.map(|index| (index, std::mem::take(&mut scratch[index])));
        memory::collect(entries.filter(|entry| keeps_zeros || entry.1 != 0.0))
    }

    /// The program in the change of y from `origin`, in a domain of this `trace`.
    fn pose(&self, origin: &[f64], trace: f64) -> Result<(Conic, Scales)> {
        let Program { data, blocks, .. } = self.program;
        let mut scratch = memory::zeros(self.len)?;
        let mut columns = memory::with_capacity(data.rhs.len() + 1)?;
        for index in 1..=data.rhs.len() {
            columns.push(self.vector(data.matrix(index), &mut scratch)?);
        }
        if self.program.trace == ProgramTrace::Imposed {
            columns.push(self.vector((0..data.n).map(|i| (i, i, 1.0)), &mut scratch)?);
        }
        let objective = self.vector(data.matrix(0), &mut scratch)?;
        let mut offset = scratch;
        for (column, weight) in columns.iter().zip(origin).chain([(&objective, &-1.0)]) {
            column.iter().for_each(|&(index, value)| offset[index] += weight * value);
        }

        let or_one = |norm: f64| if norm > 0.0 { norm } else { 1.0 };
        let squares =
            |column: &Vec<(usize, f64)>| column.iter().map(|entry| entry.1 * entry.1).sum::<f64>();
        let rows = memory::collect(columns.iter().map(|column| or_one(squares(column).sqrt())))?;
        let targets = data.rhs.iter().chain([&trace]);
        let mut cost = memory::collect(targets.zip(&rows).map(|(target, norm)| target / norm))?;
        let scales = Scales { primal: or_one(norm(&cost)), dual: or_one(norm(&offset)), rows };
        scale(&mut cost, 1.0 / scales.primal);
        scale(&mut offset, 1.0 / scales.dual);

        let used = blocks.iter().zip(&self.blocks).filter(|block| block.1.is_some());
        let mut cones = memory::collect(used.map(|(rows, _)| match rows.len() {
            1 => NonnegativeConeT(1),
            order => PSDTriangleConeT(order),
        }))?;
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for (constraint, (column, norm)) in columns.iter().zip(&scales.rows).enumerate() {
            indices.extend(column.iter().map(|entry| entry.0));
            values.extend(column.iter().map(|entry| -entry.1 / norm));
            if let Some(&sense @ (Sense::AtMost | Sense::AtLeast)) = data.senses.get(constraint) {
                let sign = if sense == Sense::AtMost { 1.0 } else { -1.0 };
                indices.push(offset.len());
                values.push(-sign);
                offset.push(sign * origin[constraint] * norm / scales.dual);
                cones.push(NonnegativeConeT(1));
            }
            starts.push(indices.len());
        }
        let matrix = CscMatrix::new(offset.len(), cost.len(), starts, indices, values);
        Ok((Conic { cost, matrix, offset, cones }, scales))
    }

    /// Writes a factor of `multiple` times the X for `z`, in which the blocks share columns. See
    /// [`Frame::essential_factor`] for the choice.
    fn write_factor<T: Scalar>(
        &self,
        z: &[f64],
        multiple: f64,
        essential: bool,
        out: &mut RawFactor<T>,
    ) -> Result<()> {
        let Program { data, blocks, .. } = self.program;
        let columns = out.clear(data.n, blocks.largest())?;
        for (rows, block) in blocks.iter().zip(&self.blocks) {
            let Some((start, frame)) = block else { continue };
            let part = &z[*start..];
            let factor = if essential { frame.essential_factor(part) } else { frame.factor(part) }?;
            for (column, source) in
                columns.chunks_exact_mut(padded(data.n)).zip(factor.chunks_exact(rows.len()))
            {
                rows.iter()
                    .zip(source)
                    .for_each(|(&row, entry)| column[row] = T::real(entry * multiple.sqrt()));
            }
        }
        Ok(())
    }
}
