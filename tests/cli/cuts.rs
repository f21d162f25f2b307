//! Rounded answers, against enumeration.

use crate::support::{Scratch, noise, real};

const N: usize = 14;

fn weight(i: usize, j: usize) -> f64 {
    (6.0 * noise(i, j)).round()
}

/// Of this function of a set of nodes.
fn largest(value: impl Fn(&dyn Fn(usize) -> bool) -> f64) -> f64 {
    (0..1u32 << N).map(|set| value(&|node| set >> node & 1 == 1)).fold(f64::MIN, f64::max)
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..N).flat_map(|i| (0..N).map(move |j| (i, j)))
}

#[test]
fn small_cuts_and_quadratic_forms_are_solved_and_whole_weights_round_the_bound() {
    let scratch = Scratch::new();
    let cut =
        largest(|has| pairs().filter(|&(i, j)| has(i) && !has(j)).map(|(i, j)| weight(i, j)).sum());
    let form =
        largest(|has| pairs().filter(|&(i, j)| has(i) && has(j)).map(|(i, j)| -weight(i, j)).sum());
    for unit in [1.0, 0.3] {
        let row = |i| Vec::from_iter((0..N).map(|j| (unit * weight(i, j)).to_string())).join(" ");
        scratch.write("w.txt", Vec::from_iter((0..N).map(row)).join("\n"));
        for (model, sign, best) in [("maxcut", 1.0, cut), ("qubo", -1.0, form)] {
            let report = scratch.solve(&format!("{model} w.txt --format table --out out"));
            let [value, rounded] =
                ["value", "rounded_bound"].map(|name| sign * real(&report["answer"][name]));
            let bound = sign * real(&report["bound"]);
            assert!((value - unit * best).abs() < 1e-9, "{model}: {value}, {best}");
            assert_eq!(rounded, if unit == 1.0 { bound.floor() } else { bound });
            assert_eq!(report["answer"]["global_optimum"], value >= rounded);
        }
    }
}

#[test]
fn more_sweeps_find_a_larger_cut_and_repeat() {
    let (scratch, side) = (Scratch::new(), 30);
    let edge =
        |from: usize, to: usize| format!("{} {} {}\n", from + 1, to + 1, noise(from, to).signum());
    let of_node = |at: usize| {
        edge(at, at / side * side + (at + 1) % side) + &edge(at, (at + side) % side.pow(2))
    };
    scratch.write("torus.txt", format!("900 1800\n{}", (0..900).map(of_node).collect::<String>()));
    let cut = |sweeps: usize, out: &str| {
        real(
            &scratch.solve(&format!("maxcut torus.txt --tol 1e-2 --sweeps {sweeps} --out {out}"))["answer"]
                ["cut"],
        )
    };
    assert!(cut(2000, "first") > 1.02 * cut(0, "none"));
    cut(2000, "again");
    assert_eq!(scratch.bytes("first/labels.csv"), scratch.bytes("again/labels.csv"));
    // The time limit ends a search that would take days.
    scratch
        .run("solve maxcut torus.txt --tol 0.1 --sweeps 100000000000 --time-limit 0.01")
        .says("Found a cut");
}
