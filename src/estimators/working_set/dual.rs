//! The dual of all n variables, from that of a working set.

use crate::archive::Snapshot;
use crate::data::{Covariance, Factor};
use crate::error::Result;
use crate::estimators::resolution::rows_in_use;
use crate::kernels::{add_scaled, dot};
use crate::{fail, memory};

/// Newton steps for one variable's shifts.
const NEWTON_STEPS: usize = 40;

/// Y in a form of order n + |W|².
///
/// Among the `members` it is `block`. Every other entry is (Mᵢⱼ + tᵢ·vⱼ + tⱼ·vᵢ)/λ, clipped to [−1, 1],
/// or 1 on the diagonal. Clipping alone would make M − λY sparse. The shifts also keep the range of X,
/// which the v span, invariant under it.
#[derive(Clone, Debug, PartialEq)]
pub struct CompactDual {
    pub lambda: f64,
    /// W, in increasing order.
    pub members: Vec<usize>,
    pub block: Vec<f64>,
    pub rank: usize,
    /// `rank` values for each variable: v for a member, and t for any other.
    pub vectors: Vec<f64>,
}

/// Y for this entry of M with its shift. With no penalty, any Y will do.
fn clipped(entry: f64, lambda: f64) -> f64 {
    if lambda > 0.0 { (entry / lambda).clamp(-1.0, 1.0) } else { 0.0 }
}

impl CompactDual {
    /// With no shifts.
    pub fn new(lambda: f64, members: Vec<usize>, block: Vec<f64>) -> Self {
        Self { lambda, members, block, rank: 0, vectors: Vec::new() }
    }

    pub fn vector(&self, variable: usize) -> &[f64] {
        &self.vectors[variable * self.rank..][..self.rank]
    }

    /// Takes the v from the factor of X on the members, without the rows below `negligible` times the
    /// longest. Returns the variables that are left.
    pub fn take_directions(
        &mut self,
        n: usize,
        factor: &Factor,
        negligible: f64,
    ) -> Result<Vec<usize>> {
        let lengths: Vec<_> = factor.eigenvalues().map(f64::sqrt).collect();
        self.rank = lengths.iter().filter(|&&length| length > negligible * lengths[0]).count();
        self.vectors = memory::zeros(n * self.rank)?;
        let rows = rows_in_use(factor, negligible);
        for &row in &rows {
            for (k, length) in lengths[..self.rank].iter().enumerate() {
                self.vectors[self.members[row] * self.rank + k] = factor.get(row, k).re / length;
            }
        }
        Ok(rows.into_iter().map(|row| self.members[row]).collect())
    }

    /// Takes a `block` on more `members`. Those that join lose their shifts, which the block holds.
    pub fn widen(&mut self, members: Vec<usize>, block: Vec<f64>) {
        for i in members.iter().filter(|i| self.members.binary_search(i).is_err()) {
            self.vectors[i * self.rank..][..self.rank].fill(0.0);
        }
        (self.members, self.block) = (members, block);
    }

    /// The entries in these rows and columns, column by column.
    pub fn entries(
        &self,
        covariance: &Covariance,
        rows: &[usize],
        columns: &[usize],
    ) -> Result<Vec<f64>> {
        let is_member = |variable: &usize| self.members.binary_search(variable).is_ok();
        let mut entries = match rows.iter().chain(columns).all(is_member) {
            true => memory::zeros(rows.len() * columns.len())?,
            false => covariance.block(rows, columns)?,
        };
        self.replace_covariances(rows, columns, &mut entries);
        Ok(entries)
    }

    /// Turns the `entries` of M in these rows and columns into those of Y.
    pub fn replace_covariances(&self, rows: &[usize], columns: &[usize], entries: &mut [f64]) {
        let place = |variable: &usize| self.members.binary_search(variable).ok();
        let (inside, outside): (Vec<_>, Vec<_>) =
            rows.iter().copied().enumerate().partition(|row| place(&row.1).is_some());
        let (places, size) =
            (inside.iter().filter_map(|row| place(&row.1)).collect::<Vec<_>>(), self.members.len());
        for (out, &j) in entries.chunks_exact_mut(rows.len()).zip(columns) {
            let (column, of_column) = (place(&j), self.vector(j));
            // Only a member and a variable outside shift their entry.
            for &(at, i) in if column.is_some() { &outside } else { &inside } {
                out[at] += short_dot(self.vector(i), of_column);
            }
            out.iter_mut().for_each(|entry| *entry = clipped(*entry, self.lambda));
            match column {
                Some(column) => inside
                    .iter()
                    .zip(&places)
                    .for_each(|(&(at, _), row)| out[at] = self.block[column * size + row]),
                None => rows.iter().position(|&i| i == j).into_iter().for_each(|at| out[at] = 1.0),
            }
        }
    }

    /// Checks what was read from a file.
    pub fn check(&self, n: usize) -> Result<()> {
        let ordered = self.members.is_sorted_by(|a, b| a < b);
        let fits = self.members.last().is_some_and(|&last| last < n)
            && self.block.len() == self.members.len().pow(2)
            && self.vectors.len() == n * self.rank;
        if !(ordered && fits && self.block.iter().chain(&self.vectors).all(|v| v.is_finite())) {
            fail!(
                Input,
                "the compact dual does not fit {n} variables; use a result of the same problem"
            );
        }
        Ok(())
    }

    pub fn save(&self, snapshot: &mut Snapshot) {
        let members = self.members.iter().map(|&member| member as f64).collect();
        snapshot.0.extend([
            ("dual.lambda".into(), vec![self.lambda]),
            ("dual.members".into(), members),
            ("dual.block".into(), self.block.clone()),
            ("dual.vectors".into(), self.vectors.clone()),
        ]);
    }

    pub fn load(snapshot: &mut Snapshot, n: usize) -> Option<Self> {
        let mut take = |name: &str| snapshot.0.remove(name);
        let members = take("dual.members")?.into_iter().map(|member| member as usize).collect();
        let (lambda, block, vectors) =
            (*take("dual.lambda")?.first()?, take("dual.block")?, take("dual.vectors")?);
        let dual = Self { lambda, members, block, rank: vectors.len() / n, vectors };
        dual.check(n).is_ok().then_some(dual)
    }
}

fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Finds the shifts t of the variables outside W, one at a time.
///
/// For a row m of M against the support, b = m − clip(m + Vt, ±λ) must be orthogonal to V. Such a t
/// minimises the convex Σ huber(mᵢ + vᵢ·t) − mᵀVt, and gives the shortest b.
pub struct Shifts {
    lambda: f64,
    /// V on the support, column by column.
    directions: Vec<Vec<f64>>,
    /// The most that λY can cancel along each column: λ times its ℓ1 norm.
    reaches: Vec<f64>,
    /// m + Vt, and that clipped.
    shifted: Vec<f64>,
    inside: Vec<f64>,
}

impl Shifts {
    pub fn new(dual: &CompactDual, support: &[usize]) -> Self {
        let column = |k: usize| support.iter().map(|&i| dual.vector(i)[k]).collect::<Vec<_>>();
        let directions: Vec<_> = (0..dual.rank).map(column).collect();
        let reach = |v: &Vec<f64>| dual.lambda * v.iter().map(|v| v.abs()).sum::<f64>();
        let reaches = directions.iter().map(reach).collect();
        let (shifted, inside) = (vec![0.0; support.len()], vec![0.0; support.len()]);
        Self { lambda: dual.lambda, directions, reaches, shifted, inside }
    }

    pub fn support_len(&self) -> usize {
        self.inside.len()
    }

    /// Writes t, and replaces `row` by b. Returns ‖Vᵀb‖, which is positive if there is no such t: X
    /// would then gain by taking this variable in.
    pub fn solve(&mut self, row: &mut [f64], t: &mut [f64]) -> f64 {
        let targets = self.along_directions(row);
        let beyond = targets.iter().zip(&self.reaches).map(|(target, reach)| target.abs() - reach);
        let beyond = beyond.fold(0.0, f64::max);
        let miss = self.newton(row, t, &targets, if beyond > 0.0 { 0 } else { NEWTON_STEPS });
        row.iter_mut().zip(&self.inside).for_each(|(m, inside)| *m -= inside);
        if beyond > 0.0 { beyond } else { miss }
    }

    /// Replaces `row` by the nearest point of the box ±λ that has the products of `other` with V.
    pub fn match_along_directions(&mut self, row: &mut [f64], other: &[f64]) {
        let targets = self.along_directions(other);
        self.newton(row, &mut vec![0.0; targets.len()], &targets, NEWTON_STEPS);
        row.copy_from_slice(&self.inside);
    }

    fn along_directions(&self, row: &[f64]) -> Vec<f64> {
        self.directions.iter().map(|v| dot(v, row)).collect()
    }

    /// Moves t from 0 until Vᵀ clip(`row` + Vt) meets the `targets`. Returns the distance that is left.
    fn newton(&mut self, row: &[f64], t: &mut [f64], targets: &[f64], steps: usize) -> f64 {
        t.fill(0.0);
        let mut value = self.move_to(row, t, targets);
        let (mut damping, mut trial, mut miss) = (1e-6, t.to_vec(), f64::INFINITY);
        for _ in 0..steps {
            let mut step = self.along_directions(&self.inside);
            step.iter_mut().zip(targets).for_each(|(slope, target)| *slope -= target);
            miss = short_dot(&step, &step).sqrt();
            if miss <= 1e-9 * self.lambda {
                break;
            }
            solve_small(self.curvature(damping), &mut step);
            trial.iter_mut().zip(t.iter().zip(step)).for_each(|(new, (t, step))| *new = t - step);
            let found = self.move_to(row, &trial, targets);
            if found <= value + 1e-14 * value.abs() {
                (value, damping) = (found, 0.1 * damping);
                t.copy_from_slice(&trial);
            } else {
                damping = (10.0 * damping).max(1e-4);
                self.move_to(row, t, targets);
            }
        }
        miss
    }

    /// Sets m + Vt, and returns the function there.
    fn move_to(&mut self, row: &[f64], t: &[f64], targets: &[f64]) -> f64 {
        let Self { lambda, directions, shifted, inside, .. } = self;
        let lambda = *lambda;
        shifted.copy_from_slice(row);
        directions.iter().zip(t).for_each(|(v, &t)| add_scaled(shifted, t, v));
        inside.iter_mut().zip(&*shifted).for_each(|(inside, s)| *inside = s.clamp(-lambda, lambda));
        dot(inside, shifted) - 0.5 * dot(inside, inside) - short_dot(t, targets)
    }

    fn curvature(&self, damping: f64) -> Vec<Vec<f64>> {
        let row = |(k, v): (usize, &Vec<f64>)| {
            let free = |(&v, s): (&f64, &f64)| if s.abs() < self.lambda { v } else { 0.0 };
            let mut row =
                self.along_directions(&v.iter().zip(&self.shifted).map(free).collect::<Vec<_>>());
            row[k] += damping;
            row
        };
        self.directions.iter().enumerate().map(row).collect()
    }
}

/// Gauss and Jordan's elimination, for a positive definite system too small to repay a LAPACK call.
fn solve_small(mut matrix: Vec<Vec<f64>>, rhs: &mut [f64]) {
    for k in 0..rhs.len() {
        let pivot = std::mem::take(&mut matrix[k]);
        for (i, row) in matrix.iter_mut().enumerate().filter(|row| row.0 != k) {
            let factor = row[k] / pivot[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
            rhs[i] -= factor * rhs[k];
        }
        matrix[k] = pivot;
    }
    rhs.iter_mut().enumerate().for_each(|(k, value)| *value /= matrix[k][k]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_made_orthogonal_if_the_box_allows() {
        let dual = CompactDual {
            rank: 1,
            vectors: vec![0.6, 0.8],
            ..CompactDual::new(1.0, vec![0, 1], Vec::new())
        };
        let (mut shifts, mut t) = (Shifts::new(&dual, &[0, 1]), [0.0]);
        let mut row = [1.4, 0.0];
        assert!(shifts.solve(&mut row, &mut t) < 1e-9);
        assert!((row[0] - 0.4).abs() < 1e-8 && (row[1] + 0.3).abs() < 1e-8, "{row:?}");
        // 0.6 · 2 + 0.8 · 1 exceeds λ‖v‖₁ = 1.4.
        assert!((shifts.solve(&mut [2.0, 1.0], &mut t) - 0.6).abs() < 1e-12);
    }
}
