//! Complex data, checked through the real matrix [[Re, −Im], [Im, Re]].

use spectraprox::{Complex64, Matrix, Problem, Projector, Status};

use crate::oracle::{Dense, assert_close};
use crate::plain::{settings, uniform};

const N: usize = 19;

/// z zᴴ for unit phases z, with Hermitian noise; column by column.
fn noisy_phases(noise: f64) -> (Vec<f64>, Vec<Complex64>) {
    let (angles, parts) = (uniform(N, 1), uniform(2 * N * N, 2));
    let random = |i: usize, j: usize| Complex64::new(parts[i * N + j], parts[N * N + i * N + j]);
    let entry = |i: usize, j: usize| {
        Complex64::cis(angles[i] - angles[j]) + (random(i, j) + random(j, i).conj()) * noise
    };
    (angles.clone(), (0..N * N).map(|index| entry(index % N, index / N)).collect())
}

fn embedded(entry: impl Fn(usize, usize) -> Complex64) -> Dense {
    Dense::from_fn(2 * N, |i, j| match (i / N, j / N) {
        (0, 1) => -entry(i, j - N).im,
        (1, 0) => entry(i - N, j).im,
        _ => entry(i % N, j % N).re,
    })
}

#[test]
fn eigenvectors_are_not_conjugated() {
    let matrix = noisy_phases(0.5).1;
    for eigen in ["iterative", "partial", "full"] {
        let mut projector =
            Projector::new_complex(N, settings(&[("eigen", eigen), ("tol", "1e-12")])).unwrap();
        let projection = projector.project_complex(&matrix, N, 22.0, true).unwrap();
        let factor = projector.factor().unwrap();
        assert!(projection.rank > 1);
        for (vector, weight) in factor.as_complex().unwrap().chunks(N).zip(factor.eigenvalues()) {
            for i in 0..N {
                let image: Complex64 = (0..N).map(|j| matrix[j * N + i] * vector[j]).sum();
                assert_close(
                    (image - vector[i] * (weight + projection.threshold)).norm(),
                    0.0,
                    1e-7,
                );
            }
        }
    }
}

#[test]
fn the_report_is_true_of_the_complex_point() {
    let values = noisy_phases(0.4).1;
    let lower = (0..N).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let sparse = Matrix::sparse_complex(N, lower.map(|(i, j)| (i, j, values[j * N + i]))).unwrap();
    for matrix in [Matrix::dense_complex(N, &values).unwrap(), sparse] {
        for (lambda, method) in
            [(None, "auto"), (None, "entropic"), (Some(8.0), "auto"), (Some(8.0), "extragradient")]
        {
            let solution = spectraprox::solve(
                Problem::phase_sync(matrix.clone(), lambda).unwrap(),
                settings(&[("method", method)]),
            )
            .unwrap();
            let (report, factor, y) = (solution.report, solution.factor, solution.dual);
            let x = embedded(|i, j| {
                (0..factor.rank()).map(|k| factor.get(i, k) * factor.get(j, k).conj()).sum()
            });
            let (m, weight) = (embedded(|i, j| values[j * N + i]), lambda.unwrap_or(1.0));
            let violation = (0..N).map(|i| (x.0[i][i] - 1.0).powi(2)).sum::<f64>().sqrt();
            let gradient = embedded(|i, j| -values[j * N + i] + f64::from(i == j) * weight * y[i]);
            assert!(report.status == Status::Optimal && (lambda.is_some() || violation < 1e-12));
            assert_close(report.objective, -0.5 * m.dot(&x) + weight * violation, 1e-8);
            assert_close(
                report.bound,
                N as f64 * gradient.eigenvalues()[2 * N - 1] - weight * y.iter().sum::<f64>(),
                1e-5,
            );
        }
    }
}

#[test]
fn clean_phases_come_back() {
    let (angles, values) = noisy_phases(0.0);
    let problem = Problem::phase_sync(Matrix::dense_complex(N, &values).unwrap(), None).unwrap();
    let found = spectraprox::solve(problem, settings(&[])).unwrap().factor.angles();
    (0..N).for_each(|i| assert_close((found[i] - angles[i] + angles[0]).sin(), 0.0, 1e-4));
}
