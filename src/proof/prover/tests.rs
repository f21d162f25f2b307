//! Each technique on the Laplacian of a path, whose eigenvalues have a closed form.

use std::f64::consts::PI;

use super::super::probe::Subspace;
use super::*;
use crate::clock::{Clock, NO_STOP};
use crate::eigen::{Blocks, fill_random};

const N: usize = 400;

/// The tridiagonal matrix (−1, 2, −1).
struct Path;

fn smallest() -> f64 {
    2.0 - 2.0 * (PI / (N + 1) as f64).cos()
}

impl Operator<f64> for Path {
    fn dimension(&self) -> usize {
        N
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        for (vector, out) in block.chunks(N).zip(out.chunks_mut(N)) {
            self.entries(&mut |row, column, value| {
                out[row] += scale * value * vector[column];
                out[column] += if row == column { 0.0 } else { scale * value * vector[row] };
            });
        }
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        self.entries(&mut |row, column, value| *dense.entry(row, column) += scale * value);
    }

    fn entries(&self, visit: &mut dyn FnMut(usize, usize, f64)) -> bool {
        (0..N).for_each(|i| visit(i, i, 2.0));
        (1..N).for_each(|i| visit(i, i - 1, -1.0));
        true
    }
}

fn techniques() -> [Prover<f64>; 3] {
    let new = |dense| Prover::new(&Path, dense, Deadline::NEVER).unwrap();
    assert!(matches!(new(false).technique, Technique::Sparse));
    [
        new(true),
        new(false),
        Prover { technique: Technique::Lanczos, work: f64::INFINITY, ..new(false) },
    ]
}

/// Starts from random vectors, so that the estimate is far too high.
fn prove(prover: &mut Prover<f64>, needed: f64, deadline: Deadline) -> (Outcome, Option<Vec<f64>>) {
    let (mut eigen, mut probe) = (Eigensolver::default(), Probe::default());
    let mut start = vec![0.0; 3 * N];
    fill_random(&mut start, 1);
    probe
        .estimate_mean(&mut Path, &mut eigen, Subspace::Tracked(&start), 1, 1.0, deadline)
        .unwrap();
    let (operator, eigen) = (&mut Path, &mut eigen);
    let mut subject = Subject { operator, eigen, probe: &mut probe, cluster: 3, deadline };
    let claim = Claim { needed, tolerance: 1e-6, negligible: 1e-9 };
    let outcome = prover.prove(&mut subject, claim).unwrap();
    (outcome, prover.missed_direction(&probe, N).map(<[f64]>::to_vec))
}

#[test]
fn each_technique_bounds_the_smallest_eigenvalue_closely_from_a_poor_start() {
    for mut prover in techniques() {
        let outcome = prove(&mut prover, smallest() - 1e-5, Deadline::NEVER).0;
        let Outcome::Proved { lower, proof } = outcome else { panic!("{outcome:?}") };
        assert!((smallest() - 1e-5..smallest()).contains(&lower), "{lower}");
        assert_eq!(proof == Proof::Proved, !prover.is_probabilistic());
    }
}

#[test]
fn a_false_claim_is_refuted_with_a_direction_of_descent() {
    for mut prover in techniques() {
        let needed = 1.5 * smallest();
        let (outcome, direction) = prove(&mut prover, needed, Deadline::NEVER);
        assert!(matches!(outcome, Outcome::Refuted(value) if value < needed), "{outcome:?}");
        let (direction, mut image) = (direction.unwrap(), vec![0.0; N]);
        Path.apply(1.0, &direction, &mut image);
        let dot = crate::kernels::dot;
        assert!(dot(&direction, &image) < needed * dot(&direction, &direction));
    }
}

#[test]
fn nothing_is_claimed_past_the_deadline() {
    let clock = Clock::new(Some(0.0), 1e3, &NO_STOP);
    for mut prover in techniques() {
        let outcome = prove(&mut prover, f64::NEG_INFINITY, clock.final_deadline()).0;
        assert_eq!(outcome, Outcome::OutOfTime);
    }
}

#[test]
fn a_good_estimate_is_proved_without_a_search_though_it_is_not_tracked() {
    let wave: Vec<f64> = (1..=N).map(|i| (PI * i as f64 / (N + 1) as f64).sin()).collect();
    for mut prover in techniques().into_iter().take(2) {
        let (eigen, probe, deadline) =
            (&mut Eigensolver::default(), &mut Probe::default(), Deadline::NEVER);
        probe.estimate_mean(&mut Path, eigen, Subspace::Fixed(&wave), 1, 1.0, deadline).unwrap();
        let mut subject = Subject { operator: &mut Path, eigen, probe, cluster: 1, deadline };
        let claim = Claim { needed: smallest() - 1e-7, tolerance: 1e-6, negligible: 1e-9 };
        let outcome = prover.prove(&mut subject, claim).unwrap();
        let Outcome::Proved { lower, .. } = outcome else { panic!("{outcome:?}") };
        assert!((claim.needed..smallest()).contains(&lower) && prover.runs == 0);
    }
}

#[test]
fn a_verification_starts_lanczos_elsewhere_and_counts_only_its_own_risk() {
    let [.., mut prover] = techniques();
    let solved = prove(&mut prover, f64::NEG_INFINITY, Deadline::NEVER).0;
    prover.begin_verification();
    let verified = prove(&mut prover, f64::NEG_INFINITY, Deadline::NEVER).0;
    let proof = Proof::Probabilistic { failure_probability: RISK };
    assert!(matches!(verified, Outcome::Proved { proof: found, .. } if found == proof));
    assert_ne!(solved, verified);
}

#[test]
fn the_sparse_factor_solves_with_the_shifted_operator() {
    let [mut dense, mut sparse, _] = techniques();
    assert!(
        dense.solve_cost().is_none() && !dense.factorise_for_solves(&Path, 0.0, Deadline::NEVER)
    );
    assert!(sparse.solve_cost().is_some_and(|(work, solve)| work.max(solve) < 20.0 * N as f64));
    assert!(!sparse.factorise_for_solves(&Path, 1.01 * smallest(), Deadline::NEVER));
    assert!(sparse.factorise_for_solves(&Path, 0.0, Deadline::NEVER));
    // Under a uniform load, a string hangs in a parabola.
    let mut rows = vec![2.0; 8 * N];
    sparse.solve_rows(&mut rows, 8);
    for (row, i) in rows.chunks(8).zip(1..) {
        assert!(row.iter().all(|entry| (entry / (i * (N + 1 - i)) as f64 - 1.0).abs() < 1e-9));
    }
}

/// A diagonal matrix with one 0, a large cluster just above it, and the rest well above that.
struct Cluster;

impl Cluster {
    fn value(row: usize) -> f64 {
        match row {
            0 => 0.0,
            1..300 => 1e-5,
            _ => 0.01 * (row - 299) as f64,
        }
    }
}

impl Operator<f64> for Cluster {
    fn dimension(&self) -> usize {
        N
    }

    fn apply(&mut self, scale: f64, block: &[f64], out: &mut [f64]) {
        (0..block.len()).for_each(|k| out[k] += scale * Self::value(k % N) * block[k]);
    }

    fn add_to_dense(&mut self, scale: f64, dense: &mut Blocks<f64>) {
        (0..N).for_each(|i| *dense.entry(i, i) += scale * Self::value(i));
    }
}

#[test]
fn a_verification_is_tight_though_a_cluster_hides_the_smallest_eigenvalue() {
    let start = Vec::from_iter((0..N).map(|row| f64::from(row == 1)));
    for tolerance in [3e-7, 1e-6, 2e-6] {
        let (eigen, probe, deadline) =
            (&mut Eigensolver::default(), &mut Probe::default(), Deadline::NEVER);
        probe
            .estimate_mean(&mut Cluster, eigen, Subspace::Fixed(&start), 1, 1.0, deadline)
            .unwrap();
        let mut prover = Prover::dense(N).unwrap();
        prover.begin_verification();
        let mut subject = Subject { operator: &mut Cluster, eigen, probe, cluster: 1, deadline };
        let claim = Claim { needed: f64::NEG_INFINITY, tolerance, negligible: tolerance };
        let outcome = prover.prove(&mut subject, claim).unwrap();
        let Outcome::Proved { lower, .. } = outcome else { panic!("{outcome:?}") };
        assert!((-1.01 * tolerance..=0.0).contains(&lower), "{lower} for {tolerance}");
    }
}
