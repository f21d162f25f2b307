//! The penalised constraints of the augmented Lagrangian (Rockafellar, 1976).
//!
//! With the residual r and the dual set K, they add max over u in K of ⟨u, r⟩ − ‖u − y‖²/2σ. The
//! maximiser is u = Π(y + σr), which is also the next y. A sum of squares is that term at y = 0 and
//! a fixed σ.

use crate::data::Sense;
use crate::error::Result;
use crate::kernels::{dot, norm, scale};
use crate::memory;
use crate::saddle::{LinearForm, Penalty};

/// All values are those of the scaled rows.
pub struct Multipliers {
    /// The number that each row has in the problem, and its scale.
    pub rows: Vec<(usize, f64)>,
    pub rhs: Vec<f64>,
    senses: Vec<Sense>,
    /// A norm's weight is the radius of K, which is then a ball.
    kind: Penalty,
    pub y: Vec<f64>,
    pub sigma: f64,
    pub residual: Vec<f64>,
    pub u: Vec<f64>,
    /// ‖u‖ / ‖y + σr‖ where K is a ball.
    shrinkage: f64,
}

impl Multipliers {
    pub fn new(rows: Vec<(usize, f64)>) -> Result<Self> {
        let zeros = || memory::zeros(rows.len());
        let senses = memory::collect(rows.iter().map(|_| Sense::Equal))?;
        let (rhs, y, residual, u) = (zeros()?, zeros()?, zeros()?, zeros()?);
        let kind = Penalty::Hard;
        Ok(Self { rows, rhs, senses, kind, y, sigma: 1.0, residual, u, shrinkage: 1.0 })
    }

    /// Takes b and λ as they now stand.
    pub fn read<T>(&mut self, form: &LinearForm<T>) {
        for (index, &(row, scale)) in self.rows.iter().enumerate() {
            self.rhs[index] = scale * form.rhs[row];
            self.senses[index] = form.sense(row);
        }
        self.kind = match (form.penalty, self.rows.first()) {
            (Penalty::Norm(lambda), Some(&(_, scale))) => Penalty::Norm(lambda / scale),
            (Penalty::Norm(_), None) => Penalty::Hard,
            (kind, _) => kind,
        };
    }

    fn radius(&self) -> Option<f64> {
        if let Penalty::Norm(radius) = self.kind { Some(radius) } else { None }
    }

    /// Whether u is a multiplier of the problem, so that y and σ change from round to round.
    pub fn is_dual(&self) -> bool {
        self.kind != Penalty::Squares
    }

    /// Sets the first σ. That of a sum of squares only undoes the scale of its rows.
    pub fn begin(&mut self, sigma: f64) {
        self.sigma = sigma;
        if !self.is_dual() {
            self.sigma = self.rows[0].1.powi(-2);
            self.y.fill(0.0);
        }
    }

    /// Takes u as the next y, and multiplies σ by `growth`.
    pub fn advance(&mut self, growth: f64) {
        if self.is_dual() {
            self.y.copy_from_slice(&self.u);
            self.sigma *= growth;
        }
    }

    /// Sets the rows' entries of the problem's `dual` from u.
    pub fn write_dual(&self, dual: &mut [f64]) {
        for (index, &(row, _)) in self.rows.iter().enumerate().filter(|_| self.is_dual()) {
            dual[row] = self.u[index] * self.unit(index);
        }
    }

    /// Sets y from the entries of the problem's `dual`.
    pub fn read_dual(&mut self, dual: impl Fn(usize) -> f64) {
        for index in 0..self.rows.len() {
            self.y[index] = dual(self.rows[index].0) / self.unit(index);
        }
    }

    /// What turns entry `index` of u into the problem's y.
    fn unit(&self, index: usize) -> f64 {
        self.radius().map_or(self.rows[index].1, |radius| 1.0 / radius.max(f64::MIN_POSITIVE))
    }

    /// Once `residual` holds A(X): subtracts b, finds u, and returns the term's value.
    pub fn evaluate(&mut self) -> f64 {
        for index in 0..self.rows.len() {
            self.residual[index] -= self.rhs[index];
            let moved = self.y[index] + self.sigma * self.residual[index];
            self.u[index] = self.senses[index].clip(moved);
        }
        if let Some(radius) = self.radius() {
            self.shrinkage = (radius / norm(&self.u)).min(1.0);
            scale(&mut self.u, self.shrinkage);
        }
        let moved: f64 = self.u.iter().zip(&self.y).map(|(u, y)| (u - y).powi(2)).sum();
        dot(&self.u, &self.residual) - moved / (2.0 * self.sigma)
    }

    /// Whether a small change of the row's residual moves its u.
    pub fn is_active(&self, index: usize) -> bool {
        self.senses[index] == Sense::Equal || self.u[index] != 0.0
    }

    /// Turns half a change of the residual into the change of u.
    pub fn differentiate(&self, change: &mut [f64]) {
        let outward = match self.radius() {
            Some(radius) if self.shrinkage < 1.0 && radius > 0.0 => {
                dot(change, &self.u) / (radius * radius)
            }
            _ => 0.0,
        };
        let factor = 2.0 * self.sigma * self.shrinkage;
        for (index, entry) in change.iter_mut().enumerate() {
            *entry = if self.is_active(index) {
                factor * (*entry - outward * self.u[index])
            } else {
                0.0
            };
        }
    }

    /// ‖u − y‖/σ. For equations it is ‖r‖, and otherwise it leaves out the part of r that may remain.
    pub fn violation(&self) -> f64 {
        self.u.iter().zip(&self.y).map(|(u, y)| (u - y).powi(2)).sum::<f64>().sqrt() / self.sigma
    }

    /// The penalty's part of the objective.
    pub fn penalty(&self) -> f64 {
        match self.kind {
            Penalty::Hard => 0.0,
            Penalty::Norm(radius) => radius * norm(&self.residual),
            Penalty::Squares => 0.5 * dot(&self.u, &self.residual),
        }
    }

    /// The part of the duality gap that the residual makes.
    pub fn gap(&self) -> f64 {
        if self.is_dual() { (self.penalty() - dot(&self.u, &self.residual)).abs() } else { 0.0 }
    }

    pub fn is_hard(&self) -> bool {
        self.kind == Penalty::Hard
    }

    /// Σ |uᵢ bᵢ|, to which the rounding error of the value is proportional.
    pub fn size(&self) -> f64 {
        self.u.iter().zip(&self.rhs).map(|(u, rhs)| (u * rhs).abs()).sum()
    }
}
