//! Models of one's own: every map with every penalty, and each result proved again by plain loops.

use spectraprox::Penalty::*;
use spectraprox::{
    Complex64, Control, ErrorKind, Map, Matrix, Penalty, Problem, Solution, Solver, Status, Term,
};

use crate::complex_recovery::{N, Square, inner, lowest_eigenvalue, random, square};
use crate::oracle::assert_close;
use crate::plain::{settings, uniform};

const TRACE: f64 = 2.0;
const MAPS: [&str; 6] = ["all", "listed", "rows", "diagonal", "quadratic", "product"];
const PENALTIES: [Penalty; 12] = [
    L1,
    L2,
    Squares,
    Huber(0.05),
    Hinge,
    Maximum,
    Equal,
    AtMost,
    AtLeast,
    Within,
    L1Ball(0.4),
    L2Ball(0.2),
];

fn draw(len: usize, seed: u64, complex: bool) -> Vec<Complex64> {
    random(len, seed).into_iter().map(|z| if complex { z } else { z.re.into() }).collect()
}

fn hermitian(entries: &Square) -> Square {
    square(|i, j| 0.5 * (entries[j * N + i] + entries[i * N + j].conj()))
}

/// A term, written out: value k is Σ `coefficients[k]`ᵢⱼ Xᵢⱼ, or its real part.
#[derive(Clone)]
struct Plain {
    map: Map,
    coefficients: Vec<Square>,
    has_phases: bool,
    penalty: Penalty,
    offset: Vec<Complex64>,
    weights: Vec<f64>,
    group: usize,
}

impl Plain {
    /// Its constraint holds at a point of full rank, which a penalty's offset misses.
    fn new(map: &str, penalty: Penalty, complex: bool, is_weighted: bool) -> Self {
        let unit = |(a, b): (usize, usize)| square(|i, j| f64::from((i, j) == (a, b)).into());
        let (count, data) = (14, draw(14 * N * N, 1, complex));
        let places = Vec::from_iter((0..count).map(|k| (k * 3 % N, k * k % 7)));
        let is_kept = |index: usize| index.is_multiple_of(13);
        let (built, coefficients): (_, Vec<Square>) = match map {
            "all" => (Map::all_entries(N), (0..N * N).map(|k| unit((k % N, k / N))).collect()),
            "listed" => (Map::entries(N, places.clone()), places.into_iter().map(unit).collect()),
            "diagonal" => (Map::diagonal(N), (0..N).map(|k| unit((k, k))).collect()),
            "rows" => {
                let listed = (0..data.len()).filter(|&at| is_kept(at));
                let listed = listed.map(|at| (at / (N * N), at % N, at / N % N, data[at]));
                let row = |k| {
                    square(|i, j| {
                        data[(k * N + j) * N + i] * f64::from(is_kept((k * N + j) * N + i))
                    })
                };
                (Map::rows(N, count, listed), (0..count).map(row).collect())
            }
            "quadratic" => {
                let vectors = &data[..count * N];
                let built = match complex {
                    true => Map::quadratic_complex(N, vectors),
                    false => Map::quadratic(N, &Vec::from_iter(vectors.iter().map(|z| z.re))),
                };
                (built, vectors.chunks(N).map(|v| square(|i, j| v[i].conj() * v[j])).collect())
            }
            _ => {
                let row = |k| square(|i, j| data[j] * f64::from(i == k));
                (Map::product(data[..N].to_vec()), (0..N).map(row).collect())
            }
        };
        let (len, has_phases) =
            (coefficients.len(), complex && ["all", "listed", "product"].contains(&map));
        let group = if matches!(penalty, L2 | L2Ball(_)) { len } else { 1 };
        // Entries k and its mirror image get one weight.
        let weight = |k: usize| {
            if map == "all" {
                0.1 + 0.1 * ((k % N + k / N) % 5) as f64
            } else {
                0.2 + 0.3 * (k % 4) as f64
            }
        };
        let weights = match penalty {
            Equal | AtMost | AtLeast => vec![1.0],
            _ if is_weighted && group == 1 => (0..len).map(weight).collect(),
            _ => vec![0.3],
        };
        let weights =
            weights.into_iter().map(|w| if penalty == Within { 0.1 * w } else { w }).collect();
        let mut plain = Self {
            map: built.unwrap(),
            coefficients,
            has_phases,
            penalty,
            offset: vec![0.0.into(); len],
            weights,
            group,
        };
        let noise = hermitian(&draw(N * N, 2, complex));
        let size = if plain.is_constraint() { 0.02 } else { 0.3 };
        let point =
            square(|i, j| if i == j { (TRACE / N as f64).into() } else { size * noise[j * N + i] });
        plain.offset = plain.residuals(&point);
        plain
    }

    fn is_constraint(&self) -> bool {
        !matches!(self.penalty, L1 | L2 | Squares | Huber(_) | Hinge | Maximum)
    }

    fn is_on_all_entries(&self) -> bool {
        self.offset.len() == N * N
    }

    fn term(&self) -> Term {
        let term =
            Term::new(self.penalty, self.map.clone()).with_offset(self.offset.clone()).unwrap();
        let term = term.with_weights(self.weights.clone()).unwrap();
        let count = self.offset.len() / self.group;
        if self.group > 1 && count > 1 {
            term.with_groups(vec![self.group; count]).unwrap()
        } else {
            term
        }
    }

    fn residuals(&self, x: &Square) -> Vec<Complex64> {
        let values = self
            .coefficients
            .iter()
            .map(|a| a.iter().zip(x).map(|(a, x)| a * x).sum::<Complex64>());
        values
            .zip(&self.offset)
            .map(|(v, b)| if self.has_phases { v - b } else { v.re - b })
            .collect()
    }

    /// The signed value or the norm of each group, and its weight.
    fn sizes(&self, values: &[Complex64]) -> impl Iterator<Item = (f64, f64)> {
        let size = |group: &[Complex64]| match group {
            [value] if !self.has_phases => value.re,
            _ => group.iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt(),
        };
        values.chunks(self.group).map(size).zip(self.weights.iter().copied().cycle())
    }

    /// The penalty, or by how much the constraint is missed.
    fn value(&self, x: &Square) -> f64 {
        let residuals = self.residuals(x);
        let each = self.sizes(&residuals).map(|(r, w)| match self.penalty {
            L1 | L2 | Equal | L1Ball(_) | L2Ball(_) => w * r.abs(),
            Squares => w * r * r,
            Huber(delta) => w * (r * r - (r.abs() - delta).max(0.0).powi(2)),
            Hinge | AtMost => w * r.max(0.0),
            AtLeast => (-r).max(0.0),
            Within => (r.abs() - w).max(0.0),
            _ => w * r,
        });
        match self.penalty {
            Maximum | Equal | AtMost | AtLeast | Within => each.fold(f64::MIN, f64::max),
            L1Ball(radius) | L2Ball(radius) => each.sum::<f64>() - radius,
            _ => each.sum(),
        }
    }

    /// ⟨y, b⟩ + g*(y), which must be finite.
    fn dual_cost(&self, y: &[Complex64]) -> f64 {
        let within = |y: f64, lower: f64, upper: f64| {
            if y < lower - 1e-12 || y > upper + 1e-12 { f64::INFINITY } else { 0.0 }
        };
        let each = self.sizes(y).map(|(y, w)| match self.penalty {
            L1 | L2 => within(y, -w, w),
            Squares => y * y / (4.0 * w),
            Huber(delta) => y * y / (4.0 * w) + within(y, -2.0 * delta * w, 2.0 * delta * w),
            Hinge => within(y, 0.0, w),
            Maximum => y / w + within(y, 0.0, w),
            AtMost => within(y, 0.0, f64::MAX),
            AtLeast => within(y, f64::MIN, 0.0),
            Within => w * y.abs(),
            L1Ball(radius) | L2Ball(radius) => radius * y.abs() / w,
            _ => 0.0,
        });
        let conjugate = match self.penalty {
            Maximum => within(each.sum(), 1.0, 1.0),
            L1Ball(_) | L2Ball(_) => each.fold(0.0, f64::max),
            _ => each.sum(),
        };
        conjugate + y.iter().zip(&self.offset).map(|(y, b)| (y.conj() * b).re).sum::<f64>()
    }
}

struct Model {
    complex: bool,
    cost: Square,
    terms: Vec<Plain>,
}

impl Model {
    fn new(complex: bool, terms: Vec<Plain>) -> Self {
        Self { complex, cost: hermitian(&draw(N * N, 3, complex)), terms }
    }

    fn problem(&self) -> Problem {
        let cost = match self.complex {
            true => Matrix::dense_complex(N, &self.cost),
            false => Matrix::from_fn(N, |i, j| self.cost[j * N + i].re),
        };
        let problem = Problem::of_terms(
            N,
            self.complex,
            Some(cost.unwrap()),
            self.terms.iter().map(Plain::term),
        );
        problem.unwrap().with_trace(TRACE).unwrap()
    }

    /// Weak duality, with every figure from the factor and the multipliers alone.
    fn assert_optimal(&self, solution: &Solution, tol: f64, case: &str) {
        let Solution { report, factor, dual, .. } = solution;
        assert_eq!(report.status, Status::Optimal, "{case}: {report:?}");
        let x = square(|i, j| {
            (0..factor.rank()).map(|k| factor.get(i, k) * factor.get(j, k).conj()).sum()
        });
        let (mut objective, mut bound, mut gradient) =
            (inner(&self.cost, &x), 0.0, self.cost.clone());
        let (on_all, others): (Vec<_>, Vec<_>) =
            self.terms.iter().partition(|term| term.is_on_all_entries());
        let mut rest = &dual[..];
        for term in others.into_iter().chain(on_all) {
            let parts = 1 + usize::from(term.has_phases);
            let y = rest.split_off(..parts * term.offset.len()).unwrap().chunks(parts);
            let y =
                Vec::from_iter(y.map(|y| Complex64::new(y[0], y.get(1).copied().unwrap_or(0.0))));
            match term.is_constraint() {
                true => {
                    assert!(term.value(&x) < 20.0 * tol, "{case}: misses by {}", term.value(&x))
                }
                false => objective += term.value(&x),
            }
            bound -= term.dual_cost(&y);
            for (a, y) in term.coefficients.iter().zip(y) {
                gradient.iter_mut().zip(a).for_each(|(g, a)| *g += y * a.conj());
            }
        }
        bound += TRACE * lowest_eigenvalue(&hermitian(&gradient));
        assert!(
            rest.is_empty() && (objective - report.objective).abs() < 1e-10,
            "{case}: {objective}, {report:?}"
        );
        assert!(report.bound <= bound + 1e-12 && report.gap <= tol, "{case}: {bound}, {report:?}");
    }
}

/// Whether the pair is refused: signs of complex values, or a maximum over all entries.
fn is_refused(plain: &Plain) -> bool {
    (plain.has_phases && matches!(plain.penalty, Hinge | Maximum | AtMost | AtLeast))
        || (plain.is_on_all_entries() && plain.penalty == Maximum)
}

#[test]
fn every_map_takes_every_penalty() {
    for (index, (map, penalty)) in
        MAPS.iter().flat_map(|map| PENALTIES.map(|penalty| (map, penalty))).enumerate()
    {
        for complex in [false, true] {
            let plain =
                Plain::new(map, penalty, complex, (index / 12 + usize::from(complex)) % 2 == 0);
            if is_refused(&plain) {
                assert!(Problem::of_terms(N, complex, None, [plain.term()]).is_err());
                continue;
            }
            let model = Model::new(complex, vec![plain]);
            let solution =
                spectraprox::solve(model.problem(), settings(&[("tol", "1e-5")])).unwrap();
            model.assert_optimal(
                &solution,
                1e-5,
                &format!("{penalty:?} of {map}, complex: {complex}"),
            );
        }
    }
}

/// Sums of several terms, with two on all entries and a sum of norms among them.
fn sums() -> Vec<Model> {
    let grouped =
        |map, penalty, complex| Plain { group: 2, ..Plain::new(map, penalty, complex, false) };
    let term = |map, penalty, complex| Plain::new(map, penalty, complex, true);
    vec![
        Model::new(
            false,
            vec![
                term("all", L1, false),
                term("diagonal", Equal, false),
                term("all", AtLeast, false),
            ],
        ),
        Model::new(
            false,
            vec![
                grouped("quadratic", L1, false),
                term("rows", Maximum, false),
                term("product", Within, false),
            ],
        ),
        Model::new(
            true,
            vec![
                term("all", Huber(0.05), true),
                grouped("listed", L1Ball(0.1), true),
                term("rows", AtMost, true),
            ],
        ),
    ]
}

#[test]
fn sums_of_terms_run_under_every_method_and_eigen_path() {
    for (index, model) in sums().iter().enumerate() {
        for (method, eigen) in [
            ("primal-dual", "iterative"),
            ("primal-dual", "full"),
            ("extragradient", "partial"),
            ("entropic", "auto"),
        ] {
            let options = settings(&[("method", method), ("eigen", eigen), ("tol", "1e-4")]);
            let solution = spectraprox::solve(model.problem(), options).unwrap();
            model.assert_optimal(&solution, 1e-4, &format!("sum {index} by {method} and {eigen}"));
        }
    }
}

#[test]
fn a_sum_verifies_warm_starts_and_resumes_bit_for_bit() {
    for model in sums() {
        let new = || Solver::new(model.problem(), settings(&[("tol", "1e-4")])).unwrap();
        let (mut whole, mut paused, mut resumed) = (new(), new(), new());
        whole.solve().unwrap();
        paused
            .advance(|now| if now.iteration == 23 { Control::Stop } else { Control::Continue })
            .unwrap();
        resumed.restore(&paused.snapshot().unwrap()).unwrap();
        resumed.solve().unwrap();
        let [first, second] = [whole, resumed].map(|solver| solver.into_solution().unwrap());
        assert!(first.factor == second.factor && first.dual == second.dual);

        let found = new().verify(&first.factor, &first.dual).unwrap();
        assert!(found.kkt_error < 1.1e-4 && found.dual_error < 1e-12, "{found:?}");
        let mut warm = new();
        warm.warm_start(&first.factor, Some(&first.dual)).unwrap();
        assert!(warm.solve().unwrap().iterations < first.report.iterations / 2);
    }
}

#[test]
fn an_equation_on_the_diagonal_gives_the_trace_and_row_sweeps() {
    // The cut of an odd cycle: Σ (1 − Xᵢⱼ)/2 is at most n (1 + cos(π/n))/2.
    let n = 31;
    let cost = Matrix::sparse(n, (0..n).map(|i| ((i + 1) % n, i, 0.25))).unwrap();
    let unit = Term::new(Equal, Map::diagonal(n).unwrap()).with_offset([1.0]).unwrap();
    let problem = Problem::of_terms(n, false, Some(cost), [unit]).unwrap();
    let report = spectraprox::solve(problem, settings(&[])).unwrap().report;
    assert!(report.status == Status::Optimal && report.phases.names().next() == Some("row-sweeps"));
    assert_close(report.objective, -0.5 * n as f64 * (std::f64::consts::PI / n as f64).cos(), 1e-4);
}

#[test]
fn constraints_that_no_x_meets_are_infeasible() {
    let unit = Term::new(Equal, Map::diagonal(5).unwrap()).with_offset([1.0]).unwrap();
    let large = Term::new(AtLeast, Map::all_entries(5).unwrap()).with_offset([1.1]).unwrap();
    let penalty = Term::new(L1, Map::product([1.0; 5]).unwrap());
    let problem = Problem::of_terms(5, false, None, [unit, large, penalty]).unwrap();
    assert_eq!(
        spectraprox::solve(problem, settings(&[])).unwrap().report.status,
        Status::Infeasible
    );
}

#[test]
fn least_deviations_retrieve_a_signal_among_outliers_without_a_trace() {
    let (n, count) = (24, 10 * 24);
    let (signal, vectors) = (uniform(n, 4), uniform(n * count, 5));
    let measure = |v: &[f64]| v.iter().zip(&signal).map(|(v, x)| v * x).sum::<f64>().powi(2);
    let rhs = vectors
        .chunks(n)
        .enumerate()
        .map(|(k, v)| measure(v) + if k % 20 == 0 { 30.0 } else { 0.0 });
    let term = Term::new(L1, Map::quadratic(n, &vectors).unwrap()).with_offset(rhs).unwrap();
    let solution =
        spectraprox::solve(Problem::of_terms(n, false, None, [term]).unwrap(), settings(&[]))
            .unwrap();
    assert_eq!(solution.report.status, Status::Optimal);
    let sign = solution.factor.get(0, 0).re.signum() * signal[0].signum();
    signal
        .iter()
        .enumerate()
        .for_each(|(i, x)| assert_close(sign * solution.factor.get(i, 0).re, *x, 1e-4));
}

#[test]
fn mistakes_are_refused_before_any_solve() {
    let (all, diagonal) = (|| Map::all_entries(2).unwrap(), || Map::diagonal(2).unwrap());
    let pose = |term: spectraprox::Result<Term>| Problem::of_terms(2, false, None, [term?]);
    for (posed, kind, cause) in [
        (pose(Term::new(L1, diagonal()).with_weights([1.0, -1.0])), ErrorKind::Input, "concave"),
        (pose(Term::new(L1, diagonal()).with_offset([f64::NAN])), ErrorKind::NonFinite, "offset"),
        (pose(Term::new(L1, diagonal()).with_offset([1.0; 3])), ErrorKind::Size, "3 entries for 2"),
        (
            pose(Term::new(L2, diagonal()).with_weights([1.0; 2])),
            ErrorKind::Size,
            "2 weights for 1",
        ),
        (pose(Term::new(L1, diagonal()).with_groups([1, 2])), ErrorKind::Size, "groups"),
        (
            pose(Term::new(L1, all()).with_weights([1.0, 2.0, 3.0, 1.0])),
            ErrorKind::Input,
            "Hermitian",
        ),
        (
            pose(Term::new(Equal, all()).with_offset([Complex64::I])),
            ErrorKind::Input,
            "make X complex",
        ),
        (pose(Ok(Term::new(L2Ball(0.0), all()))), ErrorKind::Input, "positive"),
        (pose(Map::diagonal(3).map(|map| Term::new(L1, map))), ErrorKind::Size, "order 3"),
        (pose(Map::entries(2, [(0, 2)]).map(|map| Term::new(L1, map))), ErrorKind::Size, "outside"),
    ] {
        let error = posed.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{error}");
    }
    let huge = Term::new(L1, Map::all_entries(3_000_000).unwrap());
    let problem = Problem::of_terms(3_000_000, false, None, [huge]).unwrap();
    assert_eq!(Solver::new(problem, settings(&[])).err().unwrap().kind(), ErrorKind::Memory);
}
