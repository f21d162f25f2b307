//! Seeded properties of every model.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::oracle::Dense;
use crate::plain::{KINDS, Kind, Plain, spiked};

fn problems() -> impl Strategy<Value = Plain> {
    (proptest::sample::select(&KINDS[..]), 2..16usize, 0.0..1.0, 0..1000u64, 0.0..0.5)
        .prop_map(|(kind, n, noise, seed, lambda)| Plain::new(kind, spiked(n, noise, seed), lambda))
}

/// The interval that holds the optimum, widened for the residual of hard constraints.
fn bracket(plain: &Plain, options: &[(&str, &str)]) -> (f64, f64) {
    let report = plain.solve(options).report;
    let slack = 1e-9 * report.gap_floor
        + if report.residual.is_some() { 1e-3 } else { 1e-12 } * report.objective.abs();
    (report.objective.min(report.bound) - slack, report.objective.max(report.bound) + slack)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_early_bound_never_passes_the_optimum(
        plain in problems(),
        iterations in 0..30u32,
        method in proptest::sample::select(&["auto", "extragradient", "entropic"][..]),
    ) {
        let (low, high) = bracket(&plain, &[("tol", "1e-5")]);
        let early = plain.solve(&[("max-iters", &iterations.to_string()), ("method", method), ("eigen", "iterative")]).report;
        let maximises = matches!(plain.kind, Kind::MaxCut | Kind::Community | Kind::Sdp);
        let holds = if maximises { early.bound >= low } else { early.bound <= high };
        prop_assert!(holds);
    }

    #[test]
    fn permuting_the_variables_keeps_the_optimum(plain in problems(), shift in 1..16usize) {
        prop_assume!(plain.kind != Kind::Completion);
        let n = plain.m.0.len();
        let moved = |i: usize| (n - 1 - i + shift) % n;
        let m = Dense::from_fn(n, |i, j| plain.m.0[moved(i)][moved(j)]);
        let vectors = plain.vectors.iter().map(|vector| (0..n).map(|i| vector[moved(i)]).collect()).collect();
        let (own, other) = (bracket(&plain, &[("tol", "1e-5")]), bracket(&Plain { m, vectors, ..plain }, &[("tol", "1e-5")]));
        prop_assert!(own.0 <= other.1 && other.0 <= own.1);
    }

    #[test]
    fn scaling_the_data_scales_the_optimum(plain in problems(), exponent in -12..=12) {
        let scale = 10f64.powi(exponent);
        let scaled = Plain::new(plain.kind, plain.m.map(|entry| entry * scale), plain.lambda * scale);
        let factor = scale.powi(if matches!(plain.kind, Kind::SparseLowRank | Kind::LeastSquares) { 2 } else { 1 });
        let (own, other) = (bracket(&plain, &[("tol", "1e-5")]), bracket(&scaled, &[("tol", "1e-5")]));
        prop_assert!(own.0 * factor <= other.1 && other.0 <= own.1 * factor);
    }
}
