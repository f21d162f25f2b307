//! The first point of a problem that asks for angles.

use super::iteration::Iteration;
use crate::clock::Deadline;
use crate::kernels::RowCost;
use crate::phases::state::State;
use crate::scalar::Scalar;

/// The cosine of the largest misfit of an edge at which the start counts as near an optimum of rank one.
const NEAR: f64 = 0.5;

/// The share of its diagonal that keeps the Laplacian of exact measurements definite.
const REGULARISATION: f64 = 1e-13;

/// Sets the first column to the phases that are best on the edges of a breadth-first tree. Descent from
/// random phases would take long to unwind a chain.
pub fn follow_tree<T: Scalar>(cost: &RowCost<T>, queue: &mut Vec<u32>, factor: &mut [T]) {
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
                let phase = value.conj() * factor[node as usize * stride] * -cost.scale;
                if factor[other * stride] == T::ZERO && phase.abs2().is_normal() {
                    factor[other * stride] = phase * phase.abs2().sqrt().recip();
                    queue.push(other as u32);
                }
            }
        }
    }
}

/// Follows [`follow_tree`], where the angles are complex and a factorisation is cheap. It finds the chordal
/// start: the phases of the best vector with each tree's root held. If that fits every edge, it becomes the
/// factor's only column, and the steps factorise from the first.
pub fn start_chordal<T: Scalar>(
    iteration: &mut Iteration<T>,
    state: &mut State<T>,
    deadline: Deadline,
) {
    let Some(form) = state.problem.saddle_mut().linear_form() else { return };
    if T::PARTS == 1
        || iteration.queue.is_empty()
        || !iteration.is_factor_cheap(form.cost, &state.prover)
    {
        return;
    }
    let Some(RowCost { sparse, scale, diagonal, .. }) = form.cost.row_cost() else { return };
    let lagrangian = &mut iteration.lagrangian;
    let (n, stride) = (lagrangian.n, lagrangian.layout.stride());
    if lagrangian.spheres.constraints.len() < n {
        return;
    }
    // These multipliers make S the connection Laplacian. The second column marks the nodes that the search
    // has reached, and a root has no neighbour among them.
    let solved = &mut iteration.descent.image[..n * stride];
    solved.fill(T::ZERO);
    for &node in &iteration.queue {
        let node = node as usize;
        let others = sparse.row(node).filter(|entry| entry.0 != node);
        let degree = others
            .map(|entry| (entry.1 * scale).abs2().sqrt())
            .sum::<f64>()
            .max(f64::MIN_POSITIVE.sqrt());
        let on_diagonal = scale * sparse.get(node, node).re() + diagonal.get(node).unwrap_or(&0.0);
        let group = lagrangian.spheres.groups[node] as usize;
        lagrangian.spheres.multipliers[group] = on_diagonal - (1.0 + REGULARISATION) * degree;
        let is_reached =
            |(other, value): (usize, T)| value != T::ZERO && solved[other * stride + 1] != T::ZERO;
        if !sparse.row(node).any(is_reached) {
            solved[node * stride] = T::real(degree);
        }
        solved[node * stride + 1] = T::ONE;
    }
    state.prox.eigen.work.factorizations += 1;
    if !state.prover.factorise_for_solves(&lagrangian.slack(form.cost), 0.0, deadline) {
        return;
    }
    state.prover.solve_rows(solved, stride);
    solved.iter_mut().step_by(stride).for_each(|entry| *entry *= entry.abs().recip());
    let fits = |(i, j, value): (usize, usize, T)| {
        let gain = solved[i * stride].conj() * value * solved[j * stride] * -scale;
        i == j || gain.re() >= NEAR * gain.abs2().sqrt()
    };
    let is_finite = solved.iter().step_by(stride).all(|entry| entry.re().is_finite());
    if is_finite && form.cost.row_cost().is_some_and(|cost| cost.sparse.lower().all(fits)) {
        lagrangian.layout.width = 1;
        let rows = lagrangian.factor[..lagrangian.layout.entries()]
            .chunks_exact_mut(lagrangian.layout.stride());
        for (row, &phase) in rows.zip(solved.iter().step_by(stride)) {
            row.fill(T::ZERO);
            row[0] = phase;
        }
        lagrangian.retract();
        (iteration.preconditioner.factorises, iteration.had_spare) = (true, true);
    }
}
