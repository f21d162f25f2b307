//! Points and state going in and out of the engine.

use std::time::Instant;

use super::Iterate;
use super::engine::{Engine, Phase};
use crate::archive::{Archive, Snapshot};
use crate::data::sparse::Entries;
use crate::data::triangle::{self, padded};
use crate::data::{check_strided, check_value};
use crate::models::{Shape, Update};
use crate::scalar::Scalar;
use crate::spectrahedron::Point;
use crate::{Complex64, Factor, Report, Result, Solution, Status, Verification, fail, memory};

/// Writes the first `rows` rows of the factor of `x`, with columns `stride` entries apart.
pub fn write_factor<T: Scalar>(
    x: &Point<T>,
    rows: usize,
    parts: &mut [f64],
    stride: usize,
) -> Result<()> {
    let whole = parts.len() / T::PARTS * T::PARTS;
    let out: &mut [T] = bytemuck::cast_slice_mut(&mut parts[..whole]);
    check_strided(out.len(), rows, x.rank(), stride)?;
    for (index, (vector, weight)) in
        x.vectors().chunks_exact(padded(x.dimension())).zip(x.weights()).enumerate()
    {
        out[index * stride..][..rows]
            .iter_mut()
            .zip(vector)
            .for_each(|(out, &entry)| *out = entry * weight.sqrt());
    }
    Ok(())
}

pub fn factor<T: Scalar>(x: &Point<T>, rows: usize) -> Result<Factor> {
    let mut parts = memory::zeros(rows * x.rank() * T::PARTS)?;
    write_factor(x, rows, &mut parts, rows)?;
    Ok(Factor { n: rows, complex: T::PARTS == 2, parts })
}

/// Writes y as callers see it, with columns `stride` apart.
pub fn write_dual(shape: &Shape, y: &[f64], values: &mut [f64], stride: usize) -> Result<()> {
    let (rows, columns) = shape.dual_shape;
    check_strided(values.len(), rows, columns, stride)?;
    if columns == 1 {
        values[..rows].copy_from_slice(&y[..rows]);
    } else {
        triangle::for_each(rows, |position, row, column| {
            (values[column * stride + row], values[row * stride + column]) =
                (y[position], y[position]);
        });
    }
    Ok(())
}

fn dual(shape: &Shape, y: &[f64]) -> Result<Vec<f64>> {
    let mut values = memory::zeros(shape.dual_shape.0 * shape.dual_shape.1)?;
    write_dual(shape, y, &mut values, shape.dual_shape.0)?;
    Ok(values)
}

impl<T: Scalar> Engine<T> {
    /// The order of X as callers see it.
    pub fn rows(&self) -> usize {
        let shape = &self.state.shape;
        shape.dual_shape.1.max(shape.n - usize::from(shape.slack))
    }

    pub fn report(&self) -> Option<Report> {
        if let Phase::Solved(report) = self.phase { Some(report) } else { None }
    }

    pub fn result(&self) -> Result<Report> {
        let Some(report) = self.report() else {
            fail!(Input, "there is no result to read; solve first")
        };
        Ok(report)
    }

    pub fn solution(&self) -> Result<Solution> {
        let (report, factor) = (self.result()?, factor(&self.state.x, self.rows())?);
        Ok(Solution { report, factor, dual: dual(&self.state.shape, &self.state.y)? })
    }

    pub fn into_solution(mut self: Box<Self>) -> Result<Solution> {
        let (report, factor) = (self.result()?, factor(&self.state.x, self.rows())?);
        let (shape, y) = (self.state.shape, std::mem::take(&mut self.state.y));
        drop(self);
        Ok(Solution { report, factor, dual: dual(&shape, &y)? })
    }

    fn require_paused(&self) -> Result<()> {
        if self.phase != Phase::Paused {
            fail!(Input, "no solve is paused; start one first");
        }
        Ok(())
    }

    pub fn interrupt(&mut self) -> Result<Report> {
        self.require_paused()?;
        self.resumed = Instant::now();
        if let Err(error) = self.check(Some(Status::Interrupted)) {
            self.reset();
            return Err(error);
        }
        self.result()
    }

    pub fn update(&mut self, update: Update<T>) -> Result<()> {
        self.abandon()?;
        self.state.model.update(update, &mut self.state.y)?;
        self.state.shape = self.state.model.shape();
        if let Phase::Solved(_) = self.phase {
            self.phase = Phase::Warm { dual: true };
        }
        Ok(())
    }

    pub fn update_sparse(&mut self, entries: Entries<Complex64>) -> Result<()> {
        self.update(Update::Sparse(&|visit| {
            entries(&mut |row, column, value| visit(row, column, T::new(value.re, value.im)));
        }))
    }

    /// Takes a caller's point. Returns how far the dual had to move into its set.
    pub fn import(&mut self, factor: &Factor, dual: Option<&[f64]>) -> Result<f64> {
        let (rows, (height, width)) = (self.rows(), self.state.shape.dual_shape);
        if factor.n != rows {
            fail!(
                Size,
                "the factor has {} rows, but the problem has {rows}; use a result of the same problem",
                factor.n
            );
        }
        if factor.complex && T::PARTS == 1 {
            fail!(
                Input,
                "the factor is complex, but the problem is real; use a result of the same problem"
            );
        }
        if let Some(dual) = dual {
            if dual.len() != height * width {
                fail!(
                    Size,
                    "the dual has {} values, but the problem needs {}; use a result of the same problem",
                    dual.len(),
                    height * width
                );
            }
            dual.iter().enumerate().try_for_each(|(index, &value)| {
                check_value(value, || format!("dual value {}", index + 1))
            })?;
        }
        self.reset();
        let state = &mut self.state;
        let columns = state
            .next
            .as_blank_factor(state.shape.n, factor.rank())?
            .chunks_exact_mut(padded(state.shape.n));
        for (index, column) in columns.enumerate() {
            for (row, entry) in column[..rows].iter_mut().enumerate() {
                let value = factor.get(row, index);
                *entry = T::new(value.re, value.im);
            }
        }
        state.geometry.diagonalise(&state.next, &mut state.x)?;
        self.phase = Phase::Warm { dual: dual.is_some() };
        Ok(dual.map_or(0.0, |dual| state.model.import_dual(dual, &mut state.y)))
    }

    pub fn verify(&mut self, factor: &Factor, dual: impl AsRef<[f64]>) -> Result<Verification> {
        let dual_error = self.import(factor, Some(dual.as_ref()))?;
        drop(dual);
        self.prover.runs = 0;
        let (figures, proof) = self.prove_held()?;
        let (shape, (objective, bound)) = (self.state.shape, figures.signed());
        let excess = self.state.x.trace() / shape.trace - 1.0;
        Ok(Verification {
            objective,
            bound,
            gap: figures.gap(),
            proof,
            residual: figures.residual(),
            trace_error: if shape.slack { excess.max(0.0) } else { excess.abs() },
            dual_error,
            infeasible: figures.verdict(0.0) == Some(Status::Infeasible),
        })
    }

    pub fn gradient_spectrum(&mut self, count: usize) -> Result<Vec<f64>> {
        if self.phase != Phase::Paused {
            self.result()?;
        }
        let count = count.clamp(1, self.state.shape.n);
        self.prover.spectrum(&mut self.state, count, 1e-6, 500)?;
        Ok(self.prover.probe.values()[..count].iter().map(|value| -value).collect())
    }

    /// The iterate of a paused solve, or its look-ahead point.
    pub fn raw_iterate(&self, leading: bool) -> Result<Iterate> {
        self.require_paused()?;
        let x = if leading { &self.state.lead } else { &self.state.x };
        if x.rank() == 0 || x.dimension() != self.rows() {
            fail!(
                Input,
                "this solve has no such iterate; take a mirror-prox step with screening off"
            );
        }
        let n = x.dimension();
        let columns = x
            .vectors()
            .chunks_exact(padded(n))
            .flat_map(|vector| bytemuck::cast_slice(&vector[..n]));
        Ok(Iterate {
            vectors: Factor {
                n,
                complex: T::PARTS == 2,
                parts: memory::collect(columns.copied())?,
            },
            weights: x.weights().iter().map(|weight| weight + x.floor).collect(),
            rest: x.floor,
            log_weights: x.logs().iter().map(|log| log + x.log_floor).collect(),
        })
    }

    pub fn iterate_objective(&mut self) -> f64 {
        let state = &mut self.state;
        let objective =
            state.model.evaluate(state.x.view(), &state.y[..state.shape.dual_len]).objective;
        if state.shape.maximises { -objective } else { objective }
    }

    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.require_paused()?;
        let mut snapshot = Snapshot::default();
        self.archive(&mut Archive::Save(&mut snapshot))?;
        Ok(snapshot)
    }

    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.reset();
        self.prepare();
        self.phase = Phase::Paused;
        let restored = self
            .state
            .stepper
            .restart(self.state.shape.n, &[])
            .and_then(|()| self.archive(&mut Archive::Load(snapshot)));
        if restored.is_err() || self.state.x.rank() == 0 || self.state.stepper.pairs.count() == 0 {
            self.reset();
            restored?;
            fail!(Input, "the saved state holds no point; start afresh");
        }
        self.state.linearise();
        self.excused_seconds = self.earlier_seconds;
        Ok(())
    }

    /// All that the coming iterates depend on. The model's gradient follows from x and y.
    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        let (averages, state) = (self.averages(), &mut self.state);
        let shape = state.shape;
        archive.count("iteration", &mut state.iteration)?;
        archive.number("seconds", &mut self.earlier_seconds)?;
        archive.number("moved", &mut state.moved)?;
        archive.count("lanczos_runs", &mut self.prover.runs)?;
        archive.array("y", &mut state.y[..shape.dual_len])?;
        state.x.archive("x", shape.n, archive)?;
        state.stepper.archive(archive)?;
        state.steps.archive(&shape, archive)?;
        self.monitor.archive(archive)?;
        self.rows.archive(shape.n, archive)?;
        if averages {
            self.average.archive(shape.dual_len, archive)?;
        }
        let work = &mut state.stepper.eigen.work;
        archive.count("work.projections", &mut work.projections)?;
        archive.count("work.failed_certificates", &mut work.failed_certificates)?;
        archive.count("work.block_products", &mut work.block_products)?;
        archive.count("work.decompositions", &mut work.decompositions)?;
        archive.count("work.factorizations", &mut work.factorizations)?;
        archive.count("work.row_sweeps", &mut work.row_sweeps)?;
        archive.count("work.max_rank", &mut work.max_rank)
    }
}
