//! How far hard constraints A(X) = b, ≤ b or ≥ b are from being met.

use super::face::Face;
use super::quantities::Violation;
use crate::data::typical::typical_total;
use crate::kernels::norm;

/// The share of the size of its terms that counts as a row's scale.
pub const TERMS_SHARE: f64 = 0.1;

pub fn positive_or(value: f64, fallback: f64) -> f64 {
    if value > 0.0 { value } else { fallback }
}

/// The norm of `values` once each is multiplied by its scale.
pub fn scaled_norm(values: impl IntoIterator<Item = f64>, scales: &[f64]) -> f64 {
    values.into_iter().zip(scales).map(|(value, scale)| (value * scale).powi(2)).sum::<f64>().sqrt()
}

/// The rows at one point.
pub struct Constraints<'a> {
    /// The part of each residual that violates its row.
    pub excess: &'a [f64],
    /// |bᵢ|, and the room that a box or a ball leaves around it.
    pub targets: &'a [f64],
    pub row_norms: &'a [f64],
    /// The inverse norms, or 0 for a row whose multiplier is pinned.
    pub scales: &'a [f64],
    /// See [`LinearMap::term_sizes`](super::linear_map::LinearMap::term_sizes).
    pub term_sizes: &'a [f64],
}

impl Constraints<'_> {
    fn residuals(&self) -> impl Iterator<Item = f64> {
        self.excess.iter().copied()
    }

    /// |bᵢ| / ‖Aᵢ‖: the least norm of an X that meets each row.
    fn least_norms(&self) -> impl Iterator<Item = f64> {
        let rows = self.targets.iter().zip(self.row_norms).filter(|row| *row.1 > 0.0);
        rows.map(|(rhs, norm)| rhs / norm)
    }

    /// The most trace that they ask of an X of order `n`, rows in large units aside.
    pub fn typical_trace(&self, n: usize) -> f64 {
        typical_total(n, self.least_norms())
    }

    /// For an X of trace `used`, in a domain whose X have about this `trace`.
    pub fn violation(&self, used: f64, trace: f64, y: &[f64], face: &Face) -> Violation {
        let largest_row = self.row_norms.iter().copied().fold(0.0, f64::max);
        let size = positive_or(norm(self.targets), positive_or(largest_row, 1.0) * trace);
        let scaled_size =
            positive_or(scaled_norm(self.targets.iter().copied(), self.scales), trace);
        Violation {
            residual: self.residuals().map(|residual| residual * residual).sum::<f64>().sqrt()
                / size,
            rounding: f64::EPSILON * used * norm(self.row_norms) / size,
            scaled_residual: scaled_norm(self.residuals(), self.scales) / scaled_size,
            worst_row: self.worst_row(trace),
            gain: self.gain(y, face),
        }
    }

    /// Σ |yᵢ rᵢ|. The face's rows z combine into the one constraint ⟨W, X⟩ = 0, and may count as that.
    fn gain(&self, y: &[f64], face: &Face) -> f64 {
        let plain: f64 = self.residuals().zip(y).map(|(residual, y)| (residual * y).abs()).sum();
        let (multiple, z) = (face.multiple_in(y), &face.combination);
        if z.is_empty() {
            return plain;
        }
        let rest =
            self.residuals().zip(y.iter().zip(z)).map(|(r, (y, z))| (r * (y - multiple * z)).abs());
        let combined: f64 = self.residuals().zip(z).map(|(residual, z)| residual * z).sum();
        plain.min(rest.sum::<f64>() + (multiple * combined).abs())
    }

    /// A componentwise backward error, after Oettli and Prager: each row's residual beside its bᵢ, or
    /// beside its terms where those cancel. A row with bᵢ = 0 whose terms vanish too has no scale of
    /// its own, and takes the smallest that another row has.
    fn worst_row(&self, trace: f64) -> f64 {
        let smallest = self.least_norms().filter(|&target| target > 0.0).fold(trace, f64::min);
        let rows =
            self.residuals().zip(self.targets).zip(self.term_sizes.iter().zip(self.row_norms));
        let errors = rows.map(|((residual, &rhs), (terms, norm))| {
            let target = if rhs == 0.0 { smallest * norm } else { rhs };
            residual.abs() / target.max(TERMS_SHARE * terms)
        });
        // An empty row with bᵢ = 0 gives NaN, which `max` passes over.
        errors.fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_row_hides_the_others_from_the_norm_but_not_from_the_worst_row() {
        let (ones, term_sizes) = (&[1.0; 3], &[1e9, 0.5, 0.25]);
        let rows = Constraints {
            excess: &[0.0, -0.5, 0.25],
            targets: &[1e9, 1.0, 0.0],
            row_norms: ones,
            scales: ones,
            term_sizes,
        };
        let found = rows.violation(1e9, 1e9, &[0.0; 3], &Face::default());
        assert!(found.residual < 1e-9 && found.scaled_residual < 1e-9 && found.worst_row == 0.5);
    }
}
