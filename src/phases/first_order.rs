//! What the first-order methods share: their start, the step in X, and adapting to a check.

use super::phase::{Feedback, Origin, Review};
use super::state::State;
use super::step_sizes::Check;
use crate::clock::Deadline;
use crate::domain::{Domain, Mirror, ProxStep, RankRule};
use crate::error::Result;
use crate::kernels::LowRank;
use crate::saddle::{Ascent, Start};
use crate::scalar::Scalar;

/// The steps between checks. A check costs about as much as a step.
const CHECK_INTERVAL: u64 = 10;
/// Within this factor of the tolerance, a solve of fewer steps than these also checks in between.
const NEAR: f64 = 10.0;
const SHORT_SOLVE: u64 = 100;

/// The error that the block solver may leave in a step, as a share of the last step's length.
const ACCURACY: f64 = 0.08;
/// The same with a fixed step, where the run stands for the exact algorithm.
const FIXED_STEP_ACCURACY: f64 = 1e-4;
/// The most block products that a step may take. The next step goes on from its vectors, so more rounds
/// are better spent there.
const MAX_ROUNDS: usize = 3;
/// The same for the first point, and with a fixed step.
const THOROUGH_ROUNDS: usize = 24;

/// Below this order a solve is too short for a special start to matter.
pub const CLIMBING_ORDER: usize = 300;

/// Sets the first X and y.
pub fn start<T: Scalar>(state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<()> {
    match origin {
        Origin::Cold(start) => first_point(state, start, deadline)?,
        _ => state.prox.restart(state.constants.n, state.x.vectors())?,
    }
    if climb(state, origin, deadline)? {
        return Ok(());
    }
    // The paper starts y at the maximiser of f(X, ·). Under hard constraints there is none.
    let maximises = match origin {
        Origin::Cold(_) => state.step_sizes.is_fixed(),
        Origin::Warm { dual } => !dual,
        Origin::HandedOver { error } => {
            state.last_move = error * state.domain.trace();
            false
        }
    };
    if maximises && state.constants.ceiling.is_none() {
        maximise_dual(state);
    }
    Ok(())
}

/// Moves an X that is about of rank one to the best such point nearby, which is often the optimum.
fn climb<T: Scalar>(state: &mut State<T>, origin: Origin, deadline: Deadline) -> Result<bool> {
    let (n, is_fixed) = (state.constants.n, matches!(state.domain, Domain::FixedTrace(_)));
    let trace = state.domain.trace();
    let is_dominant = matches!(origin, Origin::Cold(_))
        && state.x.weights().first().is_some_and(|&weight| weight > 0.5 * trace);
    let is_near = state.x.rank() == 1 || is_dominant;
    if !(state.settings.is_open() && is_fixed && is_near && n >= CLIMBING_ORDER) {
        return Ok(false);
    }
    let (y, warm) =
        (&mut state.y[..state.constants.dual_len], origin == Origin::Warm { dual: true });
    if !state.problem.saddle_mut().climb(trace, state.x.parts_mut().0, y, warm, deadline) {
        return Ok(false);
    }
    state.x.truncate(1);
    state.x.rescale_to(trace);
    state.prox.restart(n, state.x.vectors()).map(|()| true)
}

/// Makes the first X from the gradient that the saddle function's start left.
fn first_point<T: Scalar>(state: &mut State<T>, start: Start, deadline: Deadline) -> Result<()> {
    let (n, domain, as_in_paper) = (state.constants.n, state.domain, state.step_sizes.is_fixed());
    // A start by projection projects the data itself, as an estimate of X. A priced trace would shrink
    // its eigenvalues by an amount in the units of the gradient, so the start fixes the trace.
    let is_priced = domain.optimal_lowest().is_some();
    let of_fixed_trace = if is_priced { Domain::fixed_trace(domain.trace()) } else { domain };
    // A bound on the trace is loose on purpose, so a vertex takes the trace that the data suggests.
    let domain = domain.bounded().map_or(domain, |set| Domain::fixed_trace(set.size));
    let (domain, length, rank) = match start {
        Start::Entry(row) => {
            state.x.set_to_vertex(n, row, domain.trace())?;
            return state.prox.restart(n, state.x.vectors());
        }
        Start::Guess => return state.move_to_guess().map(drop),
        Start::Vertex => {
            let (length, rank) = domain.vertex(state.constants.gradient_scale);
            (domain, length, RankRule::Fixed(rank))
        }
        Start::ExactProjection if as_in_paper => (of_fixed_trace, 1.0, RankRule::Free),
        Start::Projection | Start::ExactProjection => (of_fixed_trace, 1.0, state.rank_rule()),
    };
    let (share, max_rounds) = if as_in_paper { (1e-12, 400) } else { (1e-2, THOROUGH_ROUNDS) };
    let (mirror, accuracy) = (Mirror::Euclidean, share * domain.trace());
    let step = ProxStep { mirror, rank, domain, length, accuracy, max_rounds, deadline };
    state.prox.restart(n, &[])?;
    state.prox.step(LowRank::ZERO, state.problem.saddle_mut(), step, &mut state.x).map(drop)
}

/// Sets `next` to the prox step of this `length` from x, along the gradient that is held.
pub fn descend<T: Scalar>(
    state: &mut State<T>,
    mirror: Mirror,
    length: f64,
    deadline: Deadline,
) -> Result<()> {
    let (share, max_rounds) = match state.step_sizes.is_fixed() {
        true => (FIXED_STEP_ACCURACY, THOROUGH_ROUNDS),
        false => (ACCURACY, MAX_ROUNDS),
    };
    let step = ProxStep {
        mirror,
        rank: state.rank_rule(),
        domain: state.domain,
        length,
        accuracy: share * state.last_move,
        max_rounds,
        deadline,
    };
    let from =
        if matches!(mirror, Mirror::Euclidean) { state.x.view() } else { state.x.log_view() };
    let cut = state.prox.step(from, state.problem.saddle_mut(), step, &mut state.next)?;
    let work = &mut state.prox.eigen.work;
    work.projections += 1;
    work.failed_certificates += u64::from(!cut.certified);
    work.max_rank = work.max_rank.max(cut.rank as u64);
    Ok(())
}

/// Sets y to the maximiser of f(x, ·), which makes G a subgradient of the objective. It is a very
/// long dual step from 0, so entries of A(X) − b at rounding level count as 0.
pub fn maximise_dual<T: Scalar>(state: &mut State<T>) {
    let (x, y) = (state.x.view(), &mut state.y[..state.constants.dual_len]);
    y.fill(0.0);
    let step = 1e14 / (state.step_sizes.coupling_bound() * state.domain.trace());
    state.problem.saddle_mut().advance(x, x, Ascent { step, on_next: 1.0, on_previous: 0.0 }, y);
}

/// Adapts the rank limit and the step sizes to a regular check. Those in between change no iterate.
pub fn review<T: Scalar>(state: &mut State<T>, feedback: Feedback) -> Result<Review> {
    if feedback.stagnating {
        state.step_sizes.grow_cautious();
    }
    let left = CHECK_INTERVAL - state.iteration % CHECK_INTERVAL;
    if left == CHECK_INTERVAL {
        state.prox.review_rank_limit();
        let check = Check {
            iteration: state.iteration,
            gap: feedback.error,
            x: &state.x,
            y: &state.y[..state.constants.dual_len],
            dual_scales: state.problem.saddle().dual_scales(),
        };
        state.step_sizes.review(check, &mut state.geometry, state.prox.eigen.threads)?;
    }
    let is_near = feedback.error < NEAR * state.settings.tol && state.iteration < SHORT_SOLVE;
    let is_early = left > CHECK_INTERVAL / 2;
    Ok(Review::Continue(if is_near && is_early { CHECK_INTERVAL / 3 } else { left }))
}
