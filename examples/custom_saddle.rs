//! A model of your own: fair PCA, the direction that explains the most variance in the group that
//! it serves worst. With y ≥ 0 summing to 1, that is min over X of max over y of −Σ yₖ ⟨Cₖ, X⟩.
//!
//! Run it with `cargo run --release --example custom_saddle`.

use spectraprox::{Problem, SaddleFunction, Settings, Smoothness, Status};

/// The covariances of two groups. The dual is one number t in [−1, 1], and y = (1 ± t) / 2.
struct FairPca {
    groups: [[f64; 9]; 2],
}

impl FairPca {
    fn variances(&self, x: &[f64]) -> [f64; 2] {
        self.groups.map(|covariance| covariance.iter().zip(x).map(|(c, x)| c * x).sum())
    }
}

fn mix([first, second]: [f64; 2], t: f64) -> f64 {
    0.5 * ((1.0 + t) * first + (1.0 - t) * second)
}

impl SaddleFunction for FairPca {
    fn dimension(&self) -> usize {
        3
    }

    fn dual_len(&self) -> usize {
        1
    }

    fn dual_radius(&self) -> f64 {
        1.0
    }

    fn smoothness(&self) -> Smoothness {
        let [first, second] = self.groups;
        let coupling =
            0.5 * first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        Smoothness { x: 0.0, y: 0.0, xy: coupling, yx: coupling }
    }

    fn value(&self, x: &[f64], y: &[f64]) -> f64 {
        -mix(self.variances(x), y[0])
    }

    fn objective(&self, x: &[f64]) -> f64 {
        self.value(x, &[-1.0]).max(self.value(x, &[1.0]))
    }

    fn gradient_x(&self, _: &[f64], y: &[f64], gradient: &mut [f64]) {
        for (index, entry) in gradient.iter_mut().enumerate() {
            *entry = -mix(self.groups.map(|covariance| covariance[index]), y[0]);
        }
    }

    fn gradient_y(&self, x: &[f64], _: &[f64], gradient: &mut [f64]) {
        let [first, second] = self.variances(x);
        gradient[0] = 0.5 * (second - first);
    }

    fn project_dual(&self, y: &mut [f64]) {
        y[0] = y[0].clamp(-1.0, 1.0);
    }
}

fn main() -> spectraprox::Result<()> {
    let groups = [
        [3.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.5],
        [1.0, 1.0, 0.0, 1.0, 3.0, 0.0, 0.0, 0.0, 0.5],
    ];
    let solution = spectraprox::solve(Problem::custom(FairPca { groups })?, Settings::default())?;
    // The groups mirror each other, so (1, 1, 0)/√2 serves both, with a variance of 3.
    assert!(
        solution.report.status == Status::Optimal && (solution.report.objective + 3.0).abs() < 1e-5
    );
    println!("direction {:.3?}", solution.factor.as_real().expect("the problem is real"));
    println!("the group served worst keeps a variance of {:.4}", -solution.report.objective);
    Ok(())
}
