//! Fitting the iteration to the problem as it stands, and its first point.

use super::iteration::{Iteration, Scales};
use super::schedule::Schedule;
use crate::data::triangle::padded;
use crate::eigen::fill_random;
use crate::error::Result;
use crate::kernels::{RowCost, dot, scale};
use crate::phases::state::State;
use crate::saddle::{LinearForm, positive_or};
use crate::scalar::Scalar;

/// The real columns to start with: for sparse data, and for data whose products cost n² a column.
pub const SPARSE_WIDTH: usize = 24;
const DENSE_WIDTH: usize = 2;

/// With dense data a round costs more than a stiffer one does, so the penalty starts higher.
const DENSE_PENALTY: f64 = 30.0;

/// The first penalty of a face, over the root mean square eigenvalue of C.
const FACE_PENALTY: f64 = 10.0;

/// Beside a tree's phases, the length of the other columns, which let the descent pass local minima.
const TREE_NOISE: f64 = 0.1;

/// Takes b, λ and τ. False if the spheres cannot have that trace.
pub fn fit<T: Scalar>(iteration: &mut Iteration<T>, state: &mut State<T>) -> bool {
    let Some(form) = state.problem.saddle_mut().linear_form() else { return false };
    let own = &mut iteration.lagrangian;
    own.multipliers.read(&form);
    let fixed = own.spheres.read_targets(form.rhs);
    if state.domain.bounded().is_some_and(|set| !set.is_slack_at(fixed)) {
        state.move_bound(|set| set.fitted_to(fixed));
    }
    let fits = own.spheres.set_trace(state.domain.trace());
    set_scales(iteration, state);
    fits
}

/// After a bound on the trace has moved, lets the last row take up the difference.
pub fn follow_bound<T: Scalar>(iteration: &mut Iteration<T>, state: &mut State<T>) {
    fit(iteration, state);
    let own = &mut iteration.lagrangian;
    let (rows, last) = own.factor[..own.layout.entries()].split_at_mut(own.n * own.layout.stride());
    last.fill(T::ZERO);
    last[0] = T::real((state.domain.trace() - dot(rows, rows)).max(0.0).sqrt());
    own.retract();
    state.problem.saddle_mut().linear_form().into_iter().for_each(|form| own.linearise(form.cost));
}

/// Follows [`fit`]. A `warm` start takes the state's x and y.
pub fn begin<T: Scalar>(
    iteration: &mut Iteration<T>,
    state: &mut State<T>,
    warm: bool,
) -> Result<()> {
    let n = state.constants.n;
    let Some(form) = state.problem.saddle_mut().linear_form() else { return Ok(()) };
    let frobenius = positive_or(form.cost.scales(1.0).multiplier_scale, 1.0);
    let stiffness = if is_sparse(&form) { 1.0 } else { DENSE_PENALTY };
    let first = first_width(iteration, &form);
    fill(iteration, state, if warm { (state.x.rank() + 1).min(n) } else { first }, warm)?;
    read_dual(iteration, &state.y[..state.constants.dual_len]);
    let sigma = stiffness * frobenius / iteration.size_of_targets();
    iteration.lagrangian.multipliers.begin(sigma);
    iteration.lagrangian.face.sigma = FACE_PENALTY * frobenius / (n as f64).sqrt();
    iteration.face_multiple = 100.0 * iteration.scales.cost_norm;
    iteration.descent.radius = 0.3 * iteration.scales.trace.sqrt();
    (iteration.preconditioner.factorises, iteration.preconditioner.shift) = (false, 0.0);
    (iteration.schedule, iteration.step_cost) = (Schedule::new(state.settings.tol), 0.0);
    (iteration.had_spare, iteration.face_is_coarse) = (false, false);
    state.prox.restart(n, &[])?;
    let form = state.problem.saddle_mut().linear_form();
    form.into_iter().for_each(|form| iteration.lagrangian.linearise(form.cost));
    Ok(())
}

fn is_sparse<T: Scalar>(form: &LinearForm<T>) -> bool {
    form.cost.row_cost().is_some() && form.map.list_entries(&mut |_| {})
}

fn first_width<T: Scalar>(iteration: &Iteration<T>, form: &LinearForm<T>) -> usize {
    let width = match (is_sparse(form), form.refines) {
        (true, false) => SPARSE_WIDTH / T::PARTS,
        (true, true) => padded(1),
        (false, _) => DENSE_WIDTH,
    };
    // Some optimum has a rank below √(2m) (Barvinok and Pataki).
    width.min(padded((2 * form.rhs.len()).isqrt() + 2)).min(iteration.lagrangian.n)
}

fn set_scales<T: Scalar>(iteration: &mut Iteration<T>, state: &mut State<T>) {
    let (trace, tol, n) = (state.domain.trace(), state.settings.tol, state.constants.n as f64);
    let cost_norm = positive_or(state.constants.gradient_scale, 1.0);
    // The eigengap of a chain is of order 1/n², and its weights may differ besides.
    let refined = (0.01 * tol / (n * n)).max(2.0 * f64::EPSILON) * cost_norm * trace.sqrt();
    let refines = state.problem.saddle_mut().linear_form().is_some_and(|form| form.refines);
    iteration.scales = Scales {
        trace,
        cost_norm,
        floor: 1e-6 * positive_or(state.constants.value_scale, 1.0),
        tol,
        refined_gradient: if refines { refined } else { f64::INFINITY },
    };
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
    let own = &mut iteration.lagrangian;
    own.layout.width = width;
    let (layout, n) = (own.layout, own.n);
    let factor = &mut own.factor[..layout.entries()];
    fill_random(factor, u64::MAX / 4 + width as u64);
    factor.chunks_exact_mut(layout.stride()).for_each(|row| row[width..].fill(T::ZERO));
    let own_trace = if warm { state.x.trace() } else { iteration.scales.trace };
    if layout.rows > n {
        // A bound may be far too large, so X starts at the size that the constraints give it.
        let size = if warm { own_trace } else { iteration.size_of_targets().min(0.5 * own_trace) };
        let factor = &mut iteration.lagrangian.factor[..layout.entries()];
        factor[n * layout.stride()..].fill(T::ZERO);
        scale(factor, (size / dot(factor, factor)).sqrt());
        let unused = (iteration.scales.trace - size).max(1e-4 * size).sqrt();
        factor[n * layout.stride()] = T::real(unused);
    } else {
        iteration.lagrangian.retract();
    }
    let own = &mut iteration.lagrangian;
    let form = state.problem.saddle_mut().linear_form().filter(|form| form.refines);
    if warm {
        scale(&mut own.factor[..n * layout.stride()], 1e-4);
        state.factor.set_from(&state.x)?;
        layout.add_columns((n, 0), state.factor.columns(), &mut own.factor);
    } else if let Some(cost) = form.as_ref().and_then(|form| form.cost.row_cost()) {
        let factor = &mut own.factor[..n * layout.stride()];
        scale(factor, TREE_NOISE);
        follow_tree(&cost, &mut iteration.queue, factor);
    }
    own.retract();
    Ok(())
}

/// Sets the first column to the phases that are best on the edges of a breadth-first tree. Descent from
/// random phases would take long to unwind a chain.
fn follow_tree<T: Scalar>(cost: &RowCost<T>, queue: &mut Vec<u32>, factor: &mut [T]) {
    let (n, mut next) = (cost.sparse.n, 0);
    let stride = factor.len() / n;
    factor.iter_mut().step_by(stride).for_each(|entry| *entry = T::ZERO);
    queue.clear();
    for root in 0..n {
        if factor[root * stride] == T::ZERO {
            factor[root * stride] = T::real(1.0);
            queue.push(root as u32);
        }
        while let Some(&node) = queue.get(next) {
            next += 1;
            for (other, value) in cost.sparse.row(node as usize) {
                let pull = value.conj() * factor[node as usize * stride] * -cost.scale;
                if factor[other * stride] == T::ZERO && pull.abs2().is_normal() {
                    factor[other * stride] = pull * pull.abs2().sqrt().recip();
                    queue.push(other as u32);
                }
            }
        }
    }
}

/// Takes y from the state, less its part along the face's z, which may be huge.
fn read_dual<T: Scalar>(iteration: &mut Iteration<T>, y: &[f64]) {
    let own = &mut iteration.lagrangian;
    let (z, rows) = (&own.face.face.combination, &mut own.multipliers);
    let along = own.face.face.multiple_in(y);
    for index in 0..if rows.moves() { rows.rows.len() } else { 0 } {
        let row = rows.rows[index].0;
        rows.y[index] = (y[row] - along * z.get(row).unwrap_or(&0.0)) / rows.unit(index);
    }
    own.face.y.fill(0.0);
}
