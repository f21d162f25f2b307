//! Points and state going in and out of the engine of a table.

use super::engine::TableEngine;
use super::gap::Gap;
use crate::archive::{Archive, Snapshot};
use crate::clock::Deadline;
use crate::data::observations::{Tall, transpose};
use crate::data::{Factor, check_strided};
use crate::error::Result;
use crate::memory;
use crate::pursuit::Pursuit;
use crate::report::{Solution, Verification};
use crate::saddle::DualLayout;
use crate::solver::driven::Driven;
use crate::solver::figures::Figures;
use crate::solver::session::Stage;

/// Visits where each observed entry is in the caller's dual and in the solver's. A cell of a table
/// is at `strides.0` times its row plus `strides.1` times its column.
fn for_each_place(table: &Tall, strides: (usize, usize), mut visit: impl FnMut(usize, usize)) {
    match &table.positions {
        Some(positions) => positions.iter().enumerate().for_each(|(given, &at)| visit(given, at)),
        None => table.for_each(0..table.rows, |row, column, at| {
            visit(row * strides.0 + column * strides.1, at);
        }),
    }
}

/// The caller's dual from the solver's.
fn export_dual(table: &Tall, layout: DualLayout, dual: &[f64]) -> Result<Vec<f64>> {
    if table.transposed && table.list.is_none() && table.positions.is_none() {
        return transpose(dual, table.columns);
    }
    let mut values = memory::zeros(layout.doubles())?;
    for_each_place(table, (layout.shape().1, 1), |given, at| values[given] = dual[at]);
    Ok(values)
}

impl TableEngine {
    pub fn dual_layout(&self) -> DualLayout {
        match self.observations() {
            table if table.is_listed() => DualLayout::Vector(table.observed()),
            table => DualLayout::Table { rows: table.rows(), columns: table.columns() },
        }
    }

    pub fn factor(&self) -> Result<Factor> {
        self.pursuit.x.export(&self.pursuit.table.0)
    }

    pub fn write_factor(&self, parts: &mut [f64], stride: usize) -> Result<()> {
        self.pursuit.x.write(&self.pursuit.table.0, parts, stride)
    }

    /// Column by column, `stride` apart.
    pub fn write_dual(&self, values: &mut [f64], stride: usize) -> Result<()> {
        let (rows, columns) = self.dual_layout().shape();
        check_strided(values.len(), rows, columns, stride)?;
        values.chunks_mut(stride).take(columns).for_each(|column| column[..rows].fill(0.0));
        for_each_place(&self.pursuit.table.0, (1, stride), |given, at| {
            values[given] = self.pursuit.state[at]
        });
        Ok(())
    }

    pub fn solution(&self) -> Result<Solution> {
        let (report, factor) = (self.session.result()?, self.factor()?);
        let dual = export_dual(&self.pursuit.table.0, self.dual_layout(), &self.pursuit.state)?;
        Ok(Solution { report, factor, dual })
    }

    /// Frees each array before the next is made.
    pub fn into_solution(mut self: Box<Self>) -> Result<Solution> {
        let (report, layout) = (self.session.result()?, self.dual_layout());
        let (table, point) = (self.pursuit.table.clone().0, std::mem::take(&mut self.pursuit.x));
        let mut dual = std::mem::take(&mut self.pursuit.state);
        drop(self);
        if table.transposed || table.list.is_some() || table.positions.is_some() {
            dual = export_dual(&table, layout, &dual)?;
        }
        Ok(Solution { report, factor: point.export(&table)?, dual })
    }

    /// Takes a caller's point. Returns how far the dual had to move into its set.
    pub fn import(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<f64> {
        let layout = self.dual_layout();
        dual.map_or(Ok(()), |dual| layout.check(dual))?;
        self.pursuit.x.import(&self.pursuit.table.0, factor)?;
        self.reset();
        self.session.stage = Stage::Warm { dual: dual.is_some() };
        self.pursuit.clear_dual();
        let Some(dual) = dual else { return Ok(0.0) };
        let (Pursuit { table, state, penalty, .. }, mut change) = (&mut self.pursuit, 0f64);
        for_each_place(&table.0, (layout.shape().1, 1), |given, at| {
            state[at] = dual[given].clamp(penalty.lower, penalty.upper);
            change = change.max((state[at] - dual[given]).abs());
        });
        if let DualLayout::Table { columns, .. } = layout
            && table.observed() < dual.len()
        {
            let unobserved = |&(at, &value): &(usize, &f64)| {
                value != 0.0 && table.get(at / columns, at % columns).is_none()
            };
            change = dual
                .iter()
                .enumerate()
                .filter(unobserved)
                .fold(change, |most, y| most.max(y.1.abs()));
        }
        Ok(change)
    }

    pub fn verify(&mut self, factor: &Factor, dual: impl AsRef<[f64]>) -> Result<Verification> {
        let dual_error = self.import(factor, Some(dual.as_ref()))?;
        drop(dual);
        self.prepare();
        self.norm.prover.begin_verification();
        // The figures are those of the factor as it stands. The proof starts from its right vectors.
        let estimate = self.estimate_with_imbalance()?;
        self.pursuit.start_warm()?;
        // Tighter than a solve's own proof, so that a gap just inside the tolerance stays inside.
        let tol = Some(self.pursuit.settings.tol).filter(|&tol| tol > 0.0).unwrap_or(1e-7);
        let loose = self.norm.prover.is_probabilistic();
        let share = |gap: &Gap| 0.05 * if loose { tol.max(gap.gap()) } else { tol };
        let proved = self.any_bound(estimate, &share, Deadline::NEVER)?;
        let resolution = proved.resolution() * proved.unit() * proved.price;
        Ok(Verification { resolution, ..proved.reading().verification(dual_error) })
    }

    /// The objective at the iterate, or NaN if it has overflowed.
    pub fn iterate_objective(&mut self) -> f64 {
        self.estimate().map_or(f64::NAN, |gap| gap.reading().objective)
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.reset();
        self.prepare();
        self.archive(&mut Archive::Load(snapshot)).inspect_err(|_| self.reset())
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.session.archive(archive)?;
        archive.count("lanczos_runs", &mut self.norm.prover.runs)?;
        self.pursuit.archive(archive)
    }
}
