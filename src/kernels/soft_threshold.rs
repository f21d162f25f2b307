//! The step towards a unit v that maximises vᴴMv − λ Σ Wᵢⱼ|vᵢ||vⱼ|, where W is 1 for a plain ℓ1 norm.

use crate::scalar::Scalar;

/// It maximises with vᴴMv replaced by its tangent: the next v lies along Mv, soft-thresholded at `level`
/// times each entry's scale (W|v|)ᵢ/‖v‖₁.
#[derive(Clone, Copy, Default)]
pub struct RankOneStep {
    /// λ‖v‖₁ for that next v.
    pub level: f64,
    /// The 2-norm of the thresholded Mv.
    pub length: f64,
}

/// The modulus and the scale of each entry. Empty `scales` are all 1.
fn sizes<T: Scalar>(image: &[T], scales: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    image.iter().enumerate().map(|(i, value)| (value.abs(), scales.get(i).copied().unwrap_or(1.0)))
}

impl RankOneStep {
    /// For Mv = `image`, by Newton's method from a `guess` at the level. `None` if λ leaves no entry.
    pub fn find<T: Scalar>(image: &[T], scales: &[f64], lambda: f64, guess: f64) -> Option<Self> {
        let largest = sizes(image, scales).map(|(size, scale)| size / scale).fold(0.0, f64::max);
        let (mut low, mut high) = (0.0, largest.min(2.0 * lambda * (image.len() as f64).sqrt()));
        let mut level = if low < guess && guess < high { guess } else { 0.5 * high };
        for _ in 0..100 {
            let [mut sum, mut squares, mut sum_slope, mut squares_slope] = [0.0; 4];
            for (size, scale) in sizes(image, scales).filter(|entry| entry.0 > level * entry.1) {
                let excess = size - level * scale;
                (sum, squares) = (sum + excess, squares + excess * excess);
                (sum_slope, squares_slope) = (sum_slope + scale, squares_slope + scale * excess);
            }
            if squares == 0.0 {
                break;
            }
            let (length, ratio) = (squares.sqrt(), sum / squares.sqrt());
            let miss = level - lambda * ratio;
            let step =
                miss / (1.0 + lambda * (sum_slope - ratio * squares_slope / length) / length);
            if step.abs() <= 1e-13 * level {
                return Some(Self { level, length });
            }
            *if miss < 0.0 { &mut low } else { &mut high } = level;
            level = Some(level - step)
                .filter(|&next| low < next && next < high)
                .unwrap_or(low.midpoint(high));
        }
        None
    }

    /// Replaces `vector` by the next v, and returns how far it moved.
    pub fn take<T: Scalar>(self, image: &[T], scales: &[f64], vector: &mut [T]) -> f64 {
        let mut squares = 0.0;
        for ((v, &value), (size, scale)) in vector.iter_mut().zip(image).zip(sizes(image, scales)) {
            let excess = size - self.level * scale;
            let next = if excess > 0.0 { value * (excess / (size * self.length)) } else { T::ZERO };
            squares += (next - std::mem::replace(v, next)).abs2();
        }
        squares.sqrt()
    }
}
