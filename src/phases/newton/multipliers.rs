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

/// All in the scaled rows.
pub struct Multipliers {
    /// The number that each row has in the problem, and its scale.
    pub rows: Vec<(usize, f64)>,
    pub rhs: Vec<f64>,
    senses: Vec<Sense>,
    /// That of a norm is the radius of K.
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
        Ok(Self {
            rows,
            rhs,
            senses,
            kind: Penalty::Hard,
            y,
            sigma: 1.0,
            residual,
            u,
            shrinkage: 1.0,
        })
    }

    /// Takes b and λ as they now stand.
    pub fn read<T>(&mut self, form: &LinearForm<T>) {
        for (index, &(row, scale)) in self.rows.iter().enumerate() {
            self.rhs[index] = scale * form.rhs[row];
            self.senses[index] = form.sense(row);
        }
        self.kind = match (form.penalty, self.rows.first()) {
            (Penalty::Norm(lambda), Some(own)) => Penalty::Norm(lambda / own.1),
            (Penalty::Norm(_), None) => Penalty::Hard,
            (kind, _) => kind,
        };
    }

    fn radius(&self) -> Option<f64> {
        if let Penalty::Norm(radius) = self.kind { Some(radius) } else { None }
    }

    /// Whether y and σ change, and u is a part of the problem's y.
    pub fn moves(&self) -> bool {
        self.kind != Penalty::Squares
    }

    /// Sets the first σ, unless the problem does.
    pub fn begin(&mut self, sigma: f64) {
        self.sigma = sigma;
        if !self.moves() {
            self.sigma = self.rows[0].1.powi(-2);
            self.y.fill(0.0);
        }
    }

    /// Takes u as the next y, and multiplies σ by `growth`.
    pub fn advance(&mut self, growth: f64) {
        if self.moves() {
            self.y.copy_from_slice(&self.u);
            self.sigma *= growth;
        }
    }

    /// What turns entry `index` of u into the problem's y.
    pub fn unit(&self, index: usize) -> f64 {
        self.radius().map_or(self.rows[index].1, |radius| 1.0 / radius.max(f64::MIN_POSITIVE))
    }

    /// Once `residual` holds A(X): subtracts b, finds u, and returns the term's value.
    pub fn respond(&mut self) -> f64 {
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
        for (index, own) in change.iter_mut().enumerate() {
            *own =
                if self.is_active(index) { factor * (*own - outward * self.u[index]) } else { 0.0 };
        }
    }

    /// ‖u − y‖/σ: the residual, less what K allows.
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
        if self.moves() { (self.penalty() - dot(&self.u, &self.residual)).abs() } else { 0.0 }
    }

    pub fn is_hard(&self) -> bool {
        self.kind == Penalty::Hard
    }

    /// The size of the terms that the value sums, by which it rounds.
    pub fn size(&self) -> f64 {
        self.u.iter().zip(&self.rhs).map(|(u, rhs)| (u * rhs).abs()).sum()
    }
}
