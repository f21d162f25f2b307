//! `least-squares --loss`, on a planted signal with outliers.

use crate::support::{Scratch, assert_near, noise, real};

const N: usize = 8;
const COUNT: usize = 120;

fn signal(i: usize) -> f64 {
    1.0 + noise(i, 999)
}

/// One in fifteen is garbage.
fn measured(k: usize) -> f64 {
    let clean = (0..N).map(|i| noise(k, i) * signal(i)).sum::<f64>().powi(2);
    clean + if k.is_multiple_of(15) { 100.0 } else { 0.0 }
}

fn planted() -> Scratch {
    let scratch = Scratch::new();
    let row = |k| Vec::from_iter((0..N).map(|i| noise(k, i).to_string())).join(",") + "\n";
    scratch.write("v.csv", String::from_iter((0..COUNT).map(row)));
    scratch.write("b.csv", String::from_iter((0..COUNT).map(|k| format!("{}\n", measured(k)))));
    scratch
}

#[test]
fn robust_losses_find_the_signal_that_squares_miss() {
    let scratch = planted();
    let trace = format!("--trace {}", (0..N).map(|i| signal(i).powi(2)).sum::<f64>());
    let cases = [
        ("squared", 0.0, "", 0.5..f64::MAX),
        ("l1", 0.0, "", 0.0..1e-3),
        ("l1", 0.05, &trace, 0.0..1e-3),
        ("huber", 0.0, &trace, 0.0..0.1),
        ("huber", 0.001, "--huber-threshold 0.01", 0.0..0.02),
    ];
    for (case, (loss, lambda, more, allowed)) in cases.into_iter().enumerate() {
        let posed =
            format!("least-squares v.csv --rhs b.csv --loss {loss} --lambda {lambda} {more}");
        let report = scratch.solve(&format!("{posed} --out out{case}"));
        let factor = scratch.array(&format!("out{case}/factor.npy"));
        let x = |i: usize, j: usize| {
            factor[i].iter().zip(&factor[j]).map(|(a, b)| a.re * b.re).sum::<f64>()
        };
        let pairs = || (0..N * N).map(|at| (at % N, at / N));
        let error =
            pairs().map(|(i, j)| (x(i, j) - signal(i) * signal(j)).abs()).fold(0.0, f64::max);
        assert!(allowed.contains(&error), "{posed}: {error}");

        let threshold = report["answer"]["huber_threshold"].as_f64().unwrap_or(f64::MAX);
        let costs = (0..COUNT).map(|k| {
            let image: f64 = pairs().map(|(i, j)| noise(k, i) * x(i, j) * noise(k, j)).sum();
            let r = (image - measured(k)).abs();
            if loss == "l1" { r } else { 0.5 * (r * r - (r - threshold).max(0.0).powi(2)) }
        });
        let objective =
            costs.sum::<f64>() + lambda * pairs().map(|(i, j)| x(i, j).abs()).sum::<f64>();
        assert_near(real(&report["objective"]), objective, 1e-9);
        scratch.run(&format!("verify out{case}")).exits(0);
        let warm = scratch.solve(&format!("{posed} --warm-start out{case}"));
        assert!(real(&warm["iterations"]) <= 0.5 * real(&report["iterations"]), "{posed}");
    }
}

#[test]
fn the_loss_is_checked_and_has_defaults() {
    let (scratch, posed) = (planted(), "least-squares v.csv --rhs b.csv");
    scratch.run(&format!("solve {posed} --loss cubic")).exits(2).says("huber");
    scratch
        .run(&format!("solve {posed} --loss l1 --huber-threshold 1"))
        .exits(2)
        .says("only to --loss huber");
    let mut sizes = Vec::from_iter((0..COUNT).map(measured));
    sizes.sort_by(f64::total_cmp);
    let report = scratch.solve(&format!("{posed} --loss huber"));
    assert_near(real(&report["answer"]["huber_threshold"]), 0.1 * sizes[COUNT / 2], 1e-12);
    assert!(report["lambda"] == 0.0 && report["options"]["loss"] == "huber");
}
