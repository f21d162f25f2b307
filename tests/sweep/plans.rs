//! What a plan may say, and what it may not.

use serde_json::{Value, json};
use spectraprox::experiments::Experiment;
use spectraprox::sweep::Plan;

use crate::support::*;

#[test]
fn a_bad_plan_is_refused_by_name_before_anything_is_written() {
    let file = |rest: &str| format!("model = 'sparse-pca'\ninput = 'm.csv'\n{rest}");
    let generated = |rest: &str| format!("experiment = 'robust-pca'\n[grid]\n{rest}");
    let cases = [
        (String::new(), "either `model` and `input`, or `experiment`"),
        (file("experiment = 'robust-pca'"), "either `model`"),
        ("model = 'sparse-pca'".into(), "no input"),
        ("model = 'pca'\ninput = 'm.csv'".into(), "`pca`"),
        (file("[grid"), "line 3"),
        (file("[gird]"), "unknown field `gird`"),
        (file("format-version = 2\nnew = 1"), "format version 2"),
        (file("[grid]\nlamda = [1]"), "no option `lamda`"),
        (file("[grid]\nlambda = []"), "`lambda` in [grid] is empty"),
        (file("[grid]\nlambda = [1, -1]"), "lambda is `-1`"),
        (file("[grid]\nlambda = [nan]"), "lambda is `NaN`"),
        (file("[grid]\nlambda = [1, 2, 1]"), "lists 1 twice"),
        (file("[grid]\nlambda = [1, 1.0]"), "lists 1 twice"),
        (file("[grid]\nlambda = 1"), "`lambda` in [grid] must be a list"),
        (file("[options]\nlambda = [1]"), "a list belongs in [grid]"),
        (file("[options]\nmax_iters = 1\n[grid]\nmax-iters = [2]"), "`max-iters` is given twice"),
        (file("[grid]\nmethod = ['auto', 'newton']"), "method is `newton`"),
        (file("[grid]\nthreads = [1, 2]"), "--threads"),
        (file("[grid]\nseed = [1]"), "`seed` applies only"),
        (file("[options]\nnonzeros = 2\n[grid]\nlambda = [1]"), "at lambda=1: --nonzeros"),
        (file("").replace("m.csv", "absent.csv"), "cannot open absent.csv"),
        (file("").replace("m.csv", "-"), "cannot open ./-"),
        (file("").replace("m.csv", "plan.toml"), "plan.toml: "),
        (file("").replace("sparse-pca", "sparse-low-rank"), "needs --lambda"),
        (generated("seed = [1]"), "no size"),
        (generated("n = [0]"), "n is `0`"),
        (generated("n = [9, 2]\ntrue-rank = [3]"), "at n=2 true-rank=3"),
        (generated("n = [9]\nlambda = [1]"), "--lambda does not apply to robust-pca"),
        (generated("n = [9]\nheader = [true]"), "`header` does not apply"),
        (generated("n = { from = 9, to = 8 }"), "`n` in [grid] is empty"),
        (generated("n = { from = 1, to = 9000000000000000000 }"), "`n` has more than"),
        (
            generated("n = { from = 1, to = 999 }\nseed = { from = 1, to = 999 }"),
            "999 n x 999 seed",
        ),
    ];
    for (plan, cause) in cases {
        let scratch = Scratch::with_plan(&plan);
        assert_says(&scratch.run(2, "sweep plan.toml --out out"), cause);
        assert!(!scratch.path("out").exists(), "{plan}");
    }
}

#[test]
fn every_model_reaches_the_optimum_that_other_solvers_found() {
    let cases = std::fs::read_to_string(checkout("tests/cases/expected.tsv")).unwrap();
    let mut reader = csv::ReaderBuilder::new().delimiter(b'\t').from_reader(cases.as_bytes());
    let cases: Vec<Row> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(cases.len(), 6);
    for case in cases {
        let scratch = Scratch::with_plan("");
        let word = |word: &str| match word.contains('/') {
            true => checkout("tests/cases").join(word).display().to_string(),
            false => word.trim_start_matches("--").into(),
        };
        let words: Vec<_> = case["arguments"].split(' ').map(word).collect();
        let model = &words[0];
        let mut plan = format!("model = '{model}'\ninput = {:?}\n[options]\n", words[1]);
        for pair in words[2..].chunks(2) {
            plan += &format!("{} = {:?}\n", pair[0], pair[1]);
        }
        scratch.write("plan.toml", &(plan + "[grid]\neigen = ['auto', 'full']"));
        let optimum: f64 = case["optimum"].parse().unwrap();
        for row in scratch.serial_figures() {
            let objective: f64 = row["objective"].parse().unwrap();
            assert!((objective / optimum - 1.0).abs() < 2e-6, "{model}: {objective}");
        }
    }
}

#[test]
fn a_generated_point_equals_a_direct_solve_of_its_instance() {
    for experiment in Experiment::ALL {
        let name = experiment.name();
        let plan = "[options]\nmax_iters = 40\nseed = 7\n[grid]\nn = [20]";
        let scratch = Scratch::with_plan(&format!("experiment = '{name}'\n{plan}"));
        let row = &scratch.serial_figures()[0];

        let instance = spectraprox::experiments::Recipe::new(experiment, 20, 7).generate().unwrap();
        let mut settings = spectraprox::Settings::default();
        settings.max_iters = 40;
        let solution = spectraprox::solve(instance.problem().unwrap(), settings).unwrap();
        assert_eq!(row["objective"].parse(), Ok(solution.report.objective), "{name}");
        assert_eq!(row["recovery_error"].parse(), Ok(instance.recovery_error(&solution.factor)));
    }
}

#[test]
fn paths_start_from_the_plan_and_each_input_is_read_once() {
    let scratch = Scratch::with_plan("");
    scratch.write("study/a.csv", MATRIX);
    scratch.write("study/b.csv", "4,0\n0,1\n");
    let grid = "input = ['a.csv', 'b.csv']\nlambda = [0.25, 0.5]";
    scratch.write("study/plan.toml", &format!("model = 'sparse-pca'\n[grid]\n{grid}"));
    let log = scratch.run(0, "sweep study/plan.toml --out out");
    assert_eq!(log.matches("a.csv: Read").count(), 1, "{log}");
    for (row, optimum) in scratch.figures("out").iter().zip([-3.0, -2.5, -3.75, -3.5]) {
        assert!((row["objective"].parse::<f64>().unwrap() - optimum).abs() < 1e-5, "{row:?}");
    }
}

#[test]
fn kept_solutions_verify_and_serve_as_warm_starts() {
    let scratch = Scratch::with_plan(&format!("keep-solutions = true\n{ON_FILE}"));
    scratch.run(0, "sweep plan.toml --out out");
    scratch.run(0, "verify out/solutions/00001");
    let report: Value =
        serde_json::from_str(&scratch.read("out/solutions/00001/report.json")).unwrap();
    assert_eq!(report["lambda"], 0.5);

    scratch.write("warm.toml", &format!("{ON_FILE}\nwarm-start = ['out/solutions/00001']"));
    scratch.run(0, "sweep warm.toml --out warm");
    scratch.run(0, "solve sparse-pca m.csv --lambda 0.3 --out out/solutions/00001");
    assert_says(&scratch.run(2, "sweep warm.toml --out warm"), "00001/report.json has changed");
}

#[test]
fn a_kept_solution_of_an_experiment_names_its_instance() {
    let grid = "[grid]\nn = [10]\nseed = [7]\ntrue_rank = [2]";
    let scratch =
        Scratch::with_plan(&format!("experiment = 'robust-pca'\nkeep-solutions = true\n{grid}"));
    scratch.run(0, "sweep plan.toml --out out");
    let report: Value =
        serde_json::from_str(&scratch.read("out/solutions/00000/report.json")).unwrap();
    let expected =
        json!({ "experiment": "robust-pca", "n": 10, "seed": 7, "options": { "true-rank": 2 } });
    assert_eq!(report["generated"], expected);
    scratch.run(0, "generate robust-pca --n 10 --seed 7 --true-rank 2 --out data");
    scratch.run(0, "solve robust-pca data/matrix.npy --trace 1.9 --warm-start out/solutions/00000");
}

#[test]
fn the_plans_in_the_manual_and_the_examples_are_valid() {
    assert_eq!(Plan::read(checkout("examples/slurm/plan.toml")).unwrap().size(), 24);
    let manual = std::fs::read_to_string(checkout("docs/clusters.md")).unwrap();
    let blocks = manual.split("```toml").skip(1).filter_map(|rest| rest.split("```").next());
    let sizes: Vec<_> = blocks.map(|plan| Plan::parse(plan, ".").unwrap().size()).collect();
    assert_eq!(sizes, [8, 60]);
}

#[test]
fn samples_whose_covariance_would_take_terabytes_are_swept_on_working_sets() {
    let scratch = Scratch::with_plan(
        "model = 'sparse-pca'\ninput = 'wide.csv'\n[options]\nsamples = true\n[grid]\nlambda = [1.0]",
    );
    // The variances are 2 for the first two variables, and 0 for the others.
    let row = |value: i32| format!("{value},{value}{}\n", ",0".repeat(400_000));
    scratch.write("wide.csv", &(row(1) + &row(-1)));
    scratch.run(0, "sweep plan.toml --out out");
    let objective: f64 = column(&scratch.figures("out"), "objective")[0].parse().unwrap();
    assert!((objective + 2.0).abs() < 1e-5, "{objective}");
}
