//! The step towards a unit v that maximises vᴴMv − λ‖v‖₁².

/// The t at which w, the `image` soft-thresholded at t, has λ‖w‖₁ = t‖w‖₂, and that ‖w‖₂. The ratio of
/// the norms falls as t rises, so there is at most one. Newton's method finds it from `guess`.
pub fn rank_one_threshold(image: &[f64], lambda: f64, guess: f64) -> Option<(f64, f64)> {
    let (mut low, mut high) = (0.0, image.iter().fold(0f64, |most, value| most.max(value.abs())));
    let mut level = if low < guess && guess < high { guess } else { 0.5 * high };
    for _ in 0..100 {
        let (mut count, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for excess in image.iter().map(|value| value.abs() - level).filter(|&excess| excess > 0.0) {
            (count, sum, squares) = (count + 1.0, sum + excess, squares + excess * excess);
        }
        if squares == 0.0 {
            break;
        }
        let (length, ratio) = (squares.sqrt(), sum / squares.sqrt());
        let miss = level - lambda * ratio;
        let step = miss / (1.0 + lambda * (count - ratio * ratio) / length);
        if step.abs() <= 1e-13 * level {
            return Some((level, length));
        }
        *if miss < 0.0 { &mut low } else { &mut high } = level;
        level = Some(level - step)
            .filter(|&next| low < next && next < high)
            .unwrap_or(low.midpoint(high));
    }
    None
}
