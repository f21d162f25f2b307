//! Limits, stops, saved states and repeatability.

use std::sync::atomic::AtomicBool;

use spectraprox::{Control, ErrorKind, Solution, Solver, Status};

use crate::oracle::assert_close;
use crate::plain::{KINDS, Kind, Plain, settings, spiked};

fn untimed(mut solution: Solution) -> Solution {
    solution.report.seconds = 0.0;
    solution
}

#[test]
fn a_limit_or_a_stop_gives_a_valid_point_with_its_true_gap() {
    for kind in KINDS {
        // With a light penalty, these two start nearly at their optimum.
        let lambda = if matches!(kind, Kind::PhaseSync | Kind::Constrained) { 1e3 } else { 0.1 };
        let plain = Plain::new(kind, spiked(33, 0.5, 1), lambda);
        let report = plain.solve(&[("max-iters", "3")]).report;
        assert_eq!((report.status, report.iterations), (Status::IterationLimit, 3), "{kind:?}");
        assert_eq!(plain.solve(&[("time-limit", "0")]).report.status, Status::TimeLimit);
        assert_eq!(
            plain
                .solve(&[("max-iters", "7"), ("average", "true"), ("method", "extragradient")])
                .report
                .iterations,
            7
        );
        let mut solver = Solver::new(plain.problem(), settings(&[])).unwrap();
        assert_eq!(solver.solve_until(&AtomicBool::new(true)).unwrap().status, Status::Interrupted);
        plain.check(&solver.solution().unwrap(), 1e-6);
    }
}

#[test]
fn a_restored_solve_equals_an_undisturbed_one_bit_for_bit() {
    let variants: [&[_]; 4] = [
        &[],
        &[("method", "extragradient"), ("average", "true")],
        &[("method", "entropic")],
        &[("step", "0.01")],
    ];
    for (kind, variant) in
        KINDS.into_iter().flat_map(|kind| variants.map(|variant| (kind, variant)))
    {
        let plain = Plain::new(kind, spiked(45, 0.5, 2), 0.3);
        let new = || {
            Solver::new(plain.problem(), settings(&[variant, &[("max-iters", "70")]].concat()))
                .unwrap()
        };
        let mut solver = new();
        solver.solve().unwrap();
        let undisturbed = untimed(solver.into_solution().unwrap());
        let mut solver = new();
        let pause = |progress: &spectraprox::Progress| {
            if progress.iteration % 15 < 2 { Control::Stop } else { Control::Continue }
        };
        while solver.advance(pause).unwrap().is_none() {
            let snapshot = solver.snapshot().unwrap();
            solver = new();
            solver.restore(&snapshot).unwrap();
        }
        assert!(untimed(solver.into_solution().unwrap()) == undisturbed, "{kind:?}, {variant:?}");
    }
}

#[test]
fn a_state_from_another_problem_is_refused() {
    let new = |n| {
        Solver::new(Plain::new(Kind::RobustPca, spiked(n, 0.5, 2), 0.1).problem(), settings(&[]))
            .unwrap()
    };
    let (mut small, mut large) = (new(9), new(20));
    small.advance(|_| Control::Stop).unwrap();
    assert_eq!(large.restore(&small.snapshot().unwrap()).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(large.solve().unwrap().status, Status::Optimal);
}

#[test]
fn a_cold_start_forgets_the_last_solve() {
    for kind in KINDS {
        let mut solver = Solver::new(
            Plain::new(kind, spiked(45, 0.5, 2), 0.3).problem(),
            settings(&[("max-iters", "60")]),
        )
        .unwrap();
        let mut solve = || {
            solver.cold_start();
            solver.solve().unwrap();
            untimed(solver.solution().unwrap())
        };
        assert!(solve() == solve(), "{kind:?}");
    }
}

#[test]
fn verification_and_a_warm_start_take_a_stored_result() {
    for kind in KINDS {
        let plain = Plain::new(kind, spiked(21, 0.3, 3), 0.1);
        let Solution { report, factor, dual, .. } = plain.solve_to_optimality(&[("tol", "1e-7")]);
        let mut solver = Solver::new(plain.problem(), settings(&[])).unwrap();
        let found = solver.verify(&factor, &dual).unwrap();
        assert_close(found.objective, report.objective, 1e-10 * report.objective.abs());
        assert_close(found.bound, report.bound, 1e-7 * report.bound.abs());
        assert!(found.trace_error < 1e-12 && found.dual_error < 1e-12 && !found.infeasible);
        solver.warm_start(&factor, Some(&dual)).unwrap();
        assert_eq!(
            solver.solve().map(|warm| (warm.status, warm.iterations)).unwrap(),
            (Status::Optimal, 0),
            "{kind:?}"
        );
    }
}
