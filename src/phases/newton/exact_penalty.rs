//! A start for a norm of rows that spheres could hold.
//!
//! A norm is an exact penalty: once its weight exceeds the norm of the multipliers, the optimum meets its
//! rows. Steps on spheres find that point in one round. Under the penalty they are stiffer, and take several rounds.

use super::iteration::Iteration;
use super::lagrangian::Tools;
use super::rank::DIRECTIONS;
use super::start::{DENSE_WIDTH, begin, fit};
use crate::clock::Deadline;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::{norm, scale};
use crate::phases::first_order::CLIMBING_ORDER;
use crate::phases::state::State;
use crate::saddle::{LinearForm, Penalty};
use crate::scalar::Scalar;

/// A start takes no further step after so many products. No check or observer sees those steps.
const MOST_PRODUCTS: u64 = 50;

/// The iteration that meets every row exactly, if spheres can and the trace is fixed. With a sparse cost, a
/// round is often too long for a start.
pub fn on_spheres<T: Scalar>(
    form: LinearForm<T>,
    rows: usize,
) -> Result<Option<Box<Iteration<T>>>> {
    let n = form.cost.dimension();
    let is_dense = form.cost.row_cost().is_none() && n >= CLIMBING_ORDER;
    let is_norm = matches!(form.penalty, Penalty::Norm(_)) && form.map.list_entries(&mut |_| {});
    if !(is_dense && is_norm && rows == n && form.rhs.len() <= n) {
        return Ok(None);
    }
    let mut held = Iteration::new(&LinearForm { penalty: Penalty::Hard, ..form }, rows)?;
    held.reserve(DENSE_WIDTH + DIRECTIONS)?;
    Ok((!held.lagrangian.has_penalised_rows()).then(|| Box::new(held)))
}

/// Makes x the point after a round on the spheres, and y its multipliers over λ. Gives up, with y = 0, if the
/// spheres cannot have the trace or the multipliers exceed λ.
pub fn start_held<T: Scalar>(
    held: &mut Iteration<T>,
    state: &mut State<T>,
    deadline: Deadline,
) -> Result<bool> {
    let penalty = state.problem.saddle_mut().linear_form().map(|form| form.penalty);
    let Some(Penalty::Norm(lambda)) = penalty else { return Ok(false) };
    if lambda == 0.0 || !fit(held, state) {
        return Ok(false);
    }
    begin(held, state, false, deadline)?;
    let Some(form) = state.problem.saddle_mut().linear_form() else { return Ok(false) };
    let (prox, prover) = (&mut state.prox, &mut *state.prover);
    let tools = &mut Tools { cost: form.cost, prox, prover, deadline };
    let y = &mut state.y[..state.constants.dual_len];
    loop {
        held.step(tools)?;
        held.lagrangian.spheres.centre_multipliers();
        held.lagrangian.spheres.write_dual(y);
        if norm(y) > lambda {
            y.fill(0.0);
            return Ok(false);
        }
        let is_over = held.schedule.steps == 0 || held.schedule.products >= MOST_PRODUCTS;
        if is_over || deadline.has_passed() {
            break;
        }
    }
    held.write_point(state)?;
    scale(&mut state.y[..state.constants.dual_len], lambda.recip());
    Ok(true)
}
