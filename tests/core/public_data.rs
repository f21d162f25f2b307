//! Published optima: SDPLIB, Gset and two problems built to be hard.

use std::collections::BTreeMap;
use std::path::PathBuf;

use spectraprox::formats::{Missing, ReadOptions, read_graph, read_matrix, read_sdpa};
use spectraprox::{Complex64, Matrix, Problem, Report, Status};

use crate::oracle::assert_close;
use crate::plain::settings;

fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("SPECTRAPROX_DATA").expect("SPECTRAPROX_DATA is not set"))
        .join(name)
}

fn sdplib(name: &str, trace: Option<f64>) -> Report {
    let program = read_sdpa(&data(&format!("sdplib/{name}.dat-s")), &ReadOptions::default())
        .unwrap()
        .data
        .program;
    let problem = trace.into_iter().try_fold(Problem::sdp(program).unwrap(), Problem::with_trace);
    spectraprox::solve(problem.unwrap(), settings(&[("tol", "1e-5")])).unwrap().report
}

#[test]
#[cfg(feature = "clarabel")]
#[ignore = "needs SPECTRAPROX_DATA"]
fn sdplib_problems_of_free_trace_need_no_bound() {
    let optima = [
        ("control1", 17.78463),
        ("truss1", -8.999996),
        ("truss2", -123.3804),
        ("truss5", -132.6357),
    ];
    for (name, optimum) in optima {
        let report = sdplib(name, None);
        assert_eq!(report.status, Status::Optimal, "{name}");
        assert_close(report.objective, optimum, 1e-5 * f64::abs(optimum));
    }
    assert_eq!(sdplib("infd1", None).status, Status::Infeasible);
    assert_eq!(sdplib("infp1", None).status, Status::Unbounded);
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn sdplib_problems_of_fixed_trace_reach_their_optima() {
    #[rustfmt::skip]
    let optima = [
        ("mcp100", 226.1574), ("mcp250-1", 317.2643), ("mcp500-2", 1070.057), ("maxG11", 629.1648), ("maxG32", 1567.640),
        ("maxG51", 4006.2555), ("qpG11", 2448.659), ("theta1", 23.0), ("theta2", 32.87917), ("theta4", 50.32122),
        ("gpp100", -44.9435), ("gpp124-2", -46.8623), ("gpp250-2", -81.869), ("qap5", -436.0),
        ("gpp500-2", -156.06), ("qap7", -424.82), ("thetaG11", 400.0),
    ];
    for (name, optimum) in optima {
        let report = sdplib(name, None);
        assert!(
            report.status == Status::Optimal && report.trace_bound_active.is_none(),
            "{name}: {report:?}"
        );
        assert_close(report.objective, optimum, 1e-4 * f64::abs(optimum));
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn sdplib_problems_under_a_trace_bound_are_right_or_honest() {
    for trace in [1e2, 1e3, 1e5, 1e10] {
        assert!(trace > 1e5 || sdplib("infd1", Some(trace)).status == Status::Infeasible);
        let unbounded = sdplib("infp1", Some(trace));
        assert!(unbounded.status != Status::Optimal || unbounded.trace_bound_active == Some(true));
        for (name, optimum) in [("control1", 17.78463), ("truss1", -8.999996)] {
            let report = sdplib(name, Some(trace));
            assert!(
                report.status != Status::Infeasible && report.bound >= optimum - 1e-5,
                "{name}: {report:?}"
            );
            assert!(
                report.status != Status::Optimal || (report.objective / optimum - 1.0).abs() < 1e-4,
                "{name}: {report:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn gset_graphs_are_bracketed() {
    for (name, tol, optimum) in
        [("G1", "1e-6", Some(12083.20)), ("G22", "1e-6", Some(14135.95)), ("G81", "1e-4", None)]
    {
        let graph = read_graph(&data(&format!("gset/{name}.txt")), &ReadOptions::default())
            .unwrap()
            .data
            .weights;
        let report =
            spectraprox::solve(Problem::max_cut(graph).unwrap(), settings(&[("tol", tol)]))
                .unwrap()
                .report;
        assert!(
            report.status == Status::Optimal && report.residual.unwrap() < 1e-12,
            "{name}: {report:?}"
        );
        assert!(optimum.is_none_or(
            |optimum| report.objective - 0.01 <= optimum && optimum <= report.bound + 0.01
        ));
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn the_factor_trap_and_a_pose_graph_reach_rank_one_optima() {
    let read = |name| {
        read_matrix(&data(name), &ReadOptions::default(), Missing::Refuse).unwrap().data.matrix
    };
    let trap = read("factor-trap.csv");
    let lower = (0..100).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let as_sparse = Matrix::sparse(100, lower.map(|(i, j)| (i, j, -trap.get(i, j)))).unwrap();
    let as_dense = Matrix::from_fn(100, |i, j| -trap.get(i, j)).unwrap();
    for (matrix, optimum) in
        [(as_dense, 0.0), (as_sparse, 0.0), (read("intel-headings.mtx"), -5023.987964)]
    {
        let report = spectraprox::solve(Problem::phase_sync(matrix, None).unwrap(), settings(&[]))
            .unwrap()
            .report;
        assert_eq!((report.status, report.rank), (Status::Optimal, 1));
        assert_close(report.objective, optimum, 1e-6 * (1.0 - optimum));
    }
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn the_refit_of_pitprops_is_the_best_for_every_count() {
    let file = read_matrix(&data("pitprops.csv"), &ReadOptions::default(), Missing::Refuse);
    crate::working_sets::assert_refits_are_the_best(&crate::oracle::Dense::of_matrix(
        &file.unwrap().data.matrix,
    ));
}

/// A Gauss–Newton step on Σ w cos(θⱼ − θᵢ − a), by plain conjugate gradients. Node 0 stays.
fn refine_angles(edges: &[(usize, usize, f64, f64)], angles: &mut [f64]) {
    let gather = |flow: &dyn Fn(usize, usize, f64) -> f64, n| {
        let mut sums = vec![0.0; n];
        for &(i, j, angle, weight) in edges {
            sums[j] += weight * flow(i, j, angle);
            sums[i] -= weight * flow(i, j, angle);
        }
        sums[0] = 0.0;
        sums
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let n = angles.len();
    let mut residual = gather(&|i, j, angle| (angle + angles[i] - angles[j]).sin(), n);
    let (mut search, first) = (residual.clone(), dot(&residual, &residual));
    for _ in 0..5 * n {
        let (image, squares) =
            (gather(&|i, j, _| search[j] - search[i], n), dot(&residual, &residual));
        if squares <= 1e-12 * first {
            return;
        }
        let length = squares / dot(&search, &image);
        (0..n).for_each(|k| angles[k] += length * search[k]);
        (0..n).for_each(|k| residual[k] -= length * image[k]);
        let kept = dot(&residual, &residual) / squares;
        (0..n).for_each(|k| search[k] = residual[k] + kept * search[k]);
    }
    panic!("the oracle did not converge");
}

#[test]
#[ignore = "needs SPECTRAPROX_DATA"]
fn the_angles_of_pose_graphs_are_those_of_the_optimum() {
    for name in ["kitti_00", "manhattan"] {
        let text = std::fs::read_to_string(data(&format!("poses/{name}.g2o"))).unwrap();
        let edges: Vec<_> = (text.lines().filter_map(|line| line.strip_prefix("EDGE_SE2")))
            .map(|line| line.split_whitespace().map(|word| word.parse().unwrap()).collect())
            .map(|own: Vec<f64>| (own[0] as usize, own[1] as usize, own[4], own[10]))
            .collect();
        let n = 1 + edges.iter().map(|edge| edge.0.max(edge.1)).max().unwrap();
        let mut pairs = BTreeMap::new();
        for &(i, j, angle, weight) in &edges {
            let turn = Complex64::from_polar(weight, if j > i { angle } else { -angle });
            *pairs.entry((i.max(j), i.min(j))).or_insert(Complex64::ZERO) += turn;
        }
        let matrix = Matrix::sparse_complex(n, pairs.into_iter().map(|((i, j), sum)| (i, j, sum)));
        let problem = Problem::phase_sync(matrix.unwrap(), None).unwrap();
        let found = spectraprox::solve(problem, settings(&[])).unwrap().factor.angles();
        let mut refined = found.clone();
        refine_angles(&edges, &mut refined);
        let worst = found.iter().zip(refined).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(worst.to_degrees() < 0.001, "{name}: {worst}");
    }
}
