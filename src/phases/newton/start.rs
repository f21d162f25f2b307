//! Fitting the iteration to the problem as it stands, and its first point.

use super::angles::{follow_tree, start_chordal};
use super::iteration::{Iteration, Scales};
use super::lagrangian::Lagrangian;
use crate::clock::Deadline;
use crate::data::triangle::padded;
use crate::eigen::{Goal, Negated, Path, fill_random};
use crate::error::Result;
use crate::kernels::{dot, scale};
use crate::phases::state::State;
use crate::saddle::{LinearForm, positive_or};
use crate::scalar::Scalar;

/// The real columns to start with: for sparse data, and for data whose products cost n² a column.
pub const SPARSE_WIDTH: usize = 24;
pub const DENSE_WIDTH: usize = 2;

/// With dense data the first penalty is this many times larger, which saves rounds.
const DENSE_PENALTY: f64 = 30.0;

/// The first penalty of a face, over the root mean square eigenvalue of C. With less, the first rounds
/// settle far from the face.
const FACE_PENALTY: f64 = 10.0;

/// When the first column holds a spanning tree's phases, the random others have this length. They let
/// the descent pass local minima.
const TREE_NOISE: f64 = 0.1;

/// A spectral start takes at most so many products. It ends at a residual of this share of the gap to the
/// next Ritz value.
const SPECTRAL_ROUNDS: usize = 12;
const SPECTRAL_ACCURACY: f64 = 0.1;
/// The relative size of the random factor that is added to it, so that the rank can rise.
const SPECTRAL_NOISE: f64 = 0.01;

/// Takes b, λ and τ. False if the spheres cannot have that trace.
pub fn fit<T: Scalar>(iteration: &mut Iteration<T>, state: &mut State<T>) -> bool {
    let Some(form) = state.problem.saddle_mut().linear_form() else { return false };
    let Lagrangian { multipliers, spheres, .. } = &mut iteration.lagrangian;
    multipliers.read(&form);
    let (fixed, refines) = (spheres.read_targets(form.rhs), form.refines);
    if state.domain.bounded().is_some_and(|set| !set.is_slack_at(fixed)) {
        state.move_bound(|set| set.fitted_to(fixed));
    }
    let fits = spheres.set_trace(state.domain.trace());
    iteration.scales = scales(state, refines, iteration.depth);
    fits
}

/// After a bound on the trace has moved, lets the slack row take up the difference.
pub fn follow_bound<T: Scalar>(iteration: &mut Iteration<T>, state: &mut State<T>) {
    fit(iteration, state);
    let lagrangian = &mut iteration.lagrangian;
    let rows = &lagrangian.factor[..lagrangian.n * lagrangian.layout.stride()];
    lagrangian.set_slack_row((state.domain.trace() - dot(rows, rows)).max(0.0).sqrt());
    lagrangian.retract();
    linearise(iteration, state);
}

/// Takes the value and the gradient at the factor.
pub fn linearise<T: Scalar>(iteration: &mut Iteration<T>, state: &mut State<T>) {
    if let Some(form) = state.problem.saddle_mut().linear_form() {
        iteration.lagrangian.linearise(form.cost);
    }
}

/// Follows [`fit`]. A `warm` start takes the state's x and y.
pub fn begin<T: Scalar>(
    iteration: &mut Iteration<T>,
    state: &mut State<T>,
    warm: bool,
    deadline: Deadline,
) -> Result<()> {
    let n = state.constants.n;
    let Some(form) = state.problem.saddle_mut().linear_form() else { return Ok(()) };
    let frobenius = positive_or(form.cost.scales(1.0).multiplier_scale, 1.0);
    let stiffness = if is_sparse(&form) { 1.0 } else { DENSE_PENALTY };
    let first = first_width(&form).min(n);
    fill(iteration, state, if warm { (state.x.rank() + 1).min(n) } else { first }, warm)?;
    if !warm {
        start_spectral(iteration, state, deadline)?;
    }
    let sigma = stiffness * frobenius / iteration.size_of_targets();
    let Lagrangian { multipliers, face, .. } = &mut iteration.lagrangian;
    // The part of y along the face's z may be huge, and the face's own term stands in for it.
    let (y, z) = (&state.y[..state.constants.dual_len], &face.face.combination);
    if multipliers.is_dual() {
        let along = face.face.multiple_in(y);
        multipliers.read_dual(|row| y[row] - along * z.get(row).unwrap_or(&0.0));
    }
    multipliers.begin(sigma);
    face.y.fill(0.0);
    face.sigma = FACE_PENALTY * frobenius / (n as f64).sqrt();
    iteration.restart(state.settings.tol);
    if !warm {
        start_chordal(iteration, state, deadline);
    }
    linearise(iteration, state);
    state.prox.restart(n, &[])
}

/// Where C is dense and the trace is fixed, starts near the X that C alone would choose. The block solver
/// finds that in a few products, and Newton steps against a stiff penalty would take many.
fn start_spectral<T: Scalar>(
    iteration: &mut Iteration<T>,
    state: &mut State<T>,
    deadline: Deadline,
) -> Result<()> {
    let (lagrangian, prox) = (&mut iteration.lagrangian, &mut state.prox);
    let (layout, n) = (lagrangian.layout, lagrangian.n);
    let form = state.problem.saddle_mut().linear_form();
    let Some(form) = form.filter(|form| layout.rows == n && form.cost.row_cost().is_none()) else {
        return Ok(());
    };
    let tolerances = |values: &[f64], tolerances: &mut [f64]| {
        tolerances.fill(f64::INFINITY);
        tolerances[0] = SPECTRAL_ACCURACY * (values[0] - values[values.len() - 1]);
    };
    prox.pairs.reset(n);
    prox.pairs.resize(layout.width)?;
    let goal = Goal { tolerances: &tolerances, max_rounds: SPECTRAL_ROUNDS, deadline };
    prox.eigen.top(Path::Iterative, &mut Negated(form.cost), goal, &mut prox.pairs)?;
    let leading = &mut prox.pairs.vectors_mut()[..padded(n)];
    scale(leading, iteration.scales.trace.sqrt());
    scale(&mut lagrangian.factor[..layout.entries()], SPECTRAL_NOISE);
    layout.add_columns((n, 0), leading, &mut lagrangian.factor);
    lagrangian.retract();
    Ok(())
}

fn is_sparse<T: Scalar>(form: &LinearForm<T>) -> bool {
    form.cost.row_cost().is_some() && form.map.list_entries(&mut |_| {})
}

fn first_width<T: Scalar>(form: &LinearForm<T>) -> usize {
    let width = match (is_sparse(form), form.refines) {
        (true, false) => SPARSE_WIDTH / T::PARTS,
        (true, true) => padded(1),
        (false, _) => DENSE_WIDTH,
    };
    // Some optimum has a rank below √(2m) (Barvinok and Pataki).
    width.min(padded((2 * form.rhs.len()).isqrt() + 2))
}

fn scales<T: Scalar>(state: &State<T>, refines: bool, depth: usize) -> Scales {
    let (trace, tol, n) = (state.domain.trace(), state.settings.tol, state.constants.n as f64);
    let cost_norm = positive_or(state.constants.gradient_scale, 1.0);
    // X is off by the gradient over the eigengap. That of a graph is at least about 1/(n depth), and
    // the factor 0.01 allows for unequal weights.
    let refined =
        (0.01 * tol / (n * depth as f64)).max(2.0 * f64::EPSILON) * cost_norm * trace.sqrt();
    Scales {
        trace,
        cost_norm,
        floor: 1e-6 * positive_or(state.constants.value_scale, 1.0),
        refined_gradient: if refines { refined } else { f64::INFINITY },
    }
}

/// Random rows. They are only a little noise beside x if `warm`, and beside the phases along a tree if
/// the problem asks for angles.
fn fill<T: Scalar>(
    iteration: &mut Iteration<T>,
    state: &mut State<T>,
    width: usize,
    warm: bool,
) -> Result<()> {
    iteration.reserve(width)?;
    let trace = iteration.scales.trace;
    // A bound on the trace may be far too large, so X starts at the size that the constraints give it.
    let size = if warm { state.x.trace() } else { iteration.size_of_targets().min(0.5 * trace) };
    let lagrangian = &mut iteration.lagrangian;
    lagrangian.layout.width = width;
    let (layout, n) = (lagrangian.layout, lagrangian.n);
    let factor = &mut lagrangian.factor[..n * layout.stride()];
    fill_random(factor, u64::MAX / 4 + width as u64);
    factor.chunks_exact_mut(layout.stride()).for_each(|row| row[width..].fill(T::ZERO));
    if layout.rows > n {
        scale(factor, (size / dot(factor, factor)).sqrt());
        lagrangian.set_slack_row((trace - size).max(1e-4 * size).sqrt());
    } else {
        lagrangian.retract();
    }
    let form = state.problem.saddle_mut().linear_form().filter(|form| form.refines);
    if warm {
        scale(&mut lagrangian.factor[..n * layout.stride()], 1e-4);
        state.factor.set_from(&state.x)?;
        layout.add_columns((n, 0), state.factor.columns(), &mut lagrangian.factor);
    } else if let Some(cost) = form.as_ref().and_then(|form| form.cost.row_cost()) {
        let factor = &mut lagrangian.factor[..n * layout.stride()];
        scale(factor, TREE_NOISE);
        follow_tree(&cost, &mut iteration.queue, factor);
    }
    lagrangian.retract();
    Ok(())
}
