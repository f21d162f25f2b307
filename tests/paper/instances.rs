//! The generators.

use spectraprox::experiments::{Experiment, Recipe};
use spectraprox::{Complex64, ErrorKind, Factor};

use crate::oracle::{Dense, assert_close, instance};

#[test]
fn a_seed_gives_the_same_files_everywhere() {
    // FNV-1a over the bytes of the arrays. A change here changes every user's instances.
    let fingerprint = |experiment: Experiment| {
        let folder = tempfile::tempdir().unwrap();
        instance(experiment, 45, 7, &[]).write(folder.path()).unwrap();
        let files = ["matrix.npy", "vectors.npy", "rhs.npy", "truth.npy"];
        let arrays = files.iter().filter_map(|name| std::fs::read(folder.path().join(name)).ok());
        let data = arrays.flat_map(|bytes| {
            let header = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
            bytes.into_iter().skip(header)
        });
        let hash = data.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        });
        format!("{hash:016x}")
    };
    let pinned = [
        "52845670525ae292",
        "c646e0c6e2854482",
        "e074e6dd7ee85d27",
        "1fbb54467d06055d",
        "8ef62343900771f9",
        "ab70b1269dc94bb7",
        "bd720fe560f6a1f2",
    ];
    assert_eq!(Experiment::ALL.map(fingerprint), pinned);
}

#[test]
fn the_noise_has_the_stated_ratio_to_the_signal() {
    let cases: [(_, &[_], _); 4] = [
        (Experiment::SparsePca, &[], 1.0),
        (Experiment::SparsePca, &[("noise", "normal"), ("snr", "0.05")], 0.05),
        (Experiment::SparseLowRank, &[("true_rank", "5")], 2.4),
        (Experiment::Constrained, &[], 0.15),
    ];
    for (experiment, options, snr) in cases {
        let instance = instance(experiment, 100, 1, options);
        let truth = Dense::of_factor(&instance.truth);
        let noise = Dense::of_matrix(instance.matrix.as_ref().unwrap()).plus(-1.0, &truth);
        assert_close(truth.dot(&truth) / noise.dot(&noise), snr, 1e-12);
    }
    // These two follow from the models; the values are the paper's means.
    assert_close(instance(Experiment::RobustPca, 200, 1, &[]).snr.unwrap(), 7.2e-4, 5e-5);
    assert_close(instance(Experiment::PhaseSync, 200, 1, &[]).snr.unwrap(), 0.0775, 2e-3);
}

#[test]
fn parameters_follow_the_tables_between_and_beyond_their_sizes() {
    let lambda = |experiment, n| instance(experiment, n, 0, &[]).lambda.unwrap();
    assert_eq!(lambda(Experiment::SparsePca, 600), 0.0013);
    assert_close(lambda(Experiment::SparsePca, 50), 0.016, 1e-15);
    assert_close(lambda(Experiment::SparsePca, 1200), 0.00065, 1e-15);
    assert!((600.0..1600.0).contains(&lambda(Experiment::PhaseSync, 300)));
}

#[test]
fn every_small_size_gives_a_solvable_problem() {
    for experiment in Experiment::ALL {
        let smallest = if experiment == Experiment::CounterExample { 4 } else { 1 };
        for n in smallest..10 {
            let problem = instance(experiment, n, n as u64, &[]).problem().unwrap();
            let report = spectraprox::solve(problem, Default::default()).unwrap().report;
            assert!(report.gap < 1e-4, "{experiment:?} at n = {n}: {report:?}");
        }
    }
}

#[test]
fn the_recovery_error_is_the_dense_one() {
    let instance = instance(Experiment::RobustPca, 12, 3, &[("true-rank", "3")]);
    let factor = Factor::real(12, (0..24).map(|i| f64::from(i).sin()).collect()).unwrap();
    let truth = Dense::of_factor(&instance.truth);
    let scale = 3.0 / factor.eigenvalues().sum::<f64>();
    let error = truth.plus(-scale, &Dense::of_factor(&factor));
    assert_close(instance.recovery_error(&factor), error.dot(&error) / truth.dot(&truth), 1e-12);
}

#[test]
fn the_recovery_error_ignores_a_global_phase_but_not_conjugation() {
    let instance = instance(Experiment::PhaseSync, 50, 3, &[]);
    let error = |change: fn(&Complex64) -> Complex64| {
        let values = instance.truth.as_complex().unwrap().iter().map(change).collect();
        instance.recovery_error(&Factor::complex(50, values).unwrap())
    };
    assert_close(error(|value| value * Complex64::new(1.0, 2.0)), 0.0, 1e-12);
    assert!(error(Complex64::conj) > 1.5);
}

#[test]
fn bad_recipes_are_refused_by_name() {
    let cases = [
        (Experiment::PhaseSync, ("snr", "1"), "has no option `snr`"),
        (Experiment::SparsePca, ("snr", "nan"), "snr is `nan`"),
        (Experiment::SparsePca, ("noise", "pink"), "uniform or normal"),
        (Experiment::SparsePca, ("n", "0"), "n is `0`"),
        (Experiment::RobustPca, ("true-rank", "11"), "at most n"),
        (Experiment::CounterExample, ("n", "3"), "at least 4"),
    ];
    for (experiment, option, cause) in cases {
        let recipe = Recipe::new(experiment, 10, 0).with(&[option]);
        let error = recipe.and_then(|recipe| recipe.generate()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    for experiment in Experiment::ALL {
        let error = Recipe::new(experiment, 1 << 30, 0).generate().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Memory);
    }
}
