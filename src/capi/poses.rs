//! Rotations and poses from measurements of their differences.

use std::ffi::c_int;

use super::arguments::{input, offer, output, size};
use super::error::{Outcome, refuse};
use super::handle;
use super::options::{OptionsHandle, settings};
use super::results::copy_of_factor;
use super::solver::{Measured, SolverHandle, State, with_solver};
use crate::data::{Pose, PoseEdge, PoseGraph};
use crate::error::Result;
use crate::estimators::{Poses, RobustRotations};
use crate::memory;
use crate::problem::Problem;

/// The caller's arrays, with an item for each edge.
struct Edges {
    count: i64,
    ends: [*const i64; 2],
    rotations: *const f64,
    translations: Option<*const f64>,
    /// κ and τ. Null stands for 1 on every edge.
    weights: [*const f64; 2],
}

/// How many doubles make a rotation.
fn rotation_len(dimension: usize) -> usize {
    if dimension == 2 { 1 } else { 4 }
}

impl Edges {
    unsafe fn into_graph(self, dimension: c_int, nodes: i64) -> Outcome<PoseGraph> {
        let d @ 2..=3 = dimension as usize else {
            refuse!(
                SPECTRAPROX_ERROR_SIZE,
                "the dimension is {dimension}; give 2 for the plane, or 3 for space"
            )
        };
        let count = size(self.count, "count")?;
        let read =
            |array, each: usize, name| unsafe { input(array, count.saturating_mul(each), name) };
        let (from, to) =
            unsafe { (input(self.ends[0], count, "from")?, input(self.ends[1], count, "to")?) };
        let rotations = read(self.rotations, rotation_len(d), "rotations")?;
        let translations =
            self.translations.map(|array| read(array, d, "translations")).transpose()?;
        let [kappa, tau] =
            self.weights.map(|array| read(array, usize::from(!array.is_null()), "weights"));
        let (kappa, tau, mut edges) = (kappa?, tau?, memory::with_capacity(count)?);
        for (index, rotation) in rotations.chunks_exact(rotation_len(d)).enumerate() {
            let mut translation = [0.0; 3];
            translations
                .iter()
                .for_each(|all| translation[..d].copy_from_slice(&all[d * index..][..d]));
            let relative = match *rotation {
                [x, y, z, w] => Pose::from_quaternion([x, y, z, w]),
                _ => Pose::from_angle(rotation[0]),
            };
            let weight = |weights: &[f64]| weights.get(index).copied().unwrap_or(1.0);
            edges.push(PoseEdge {
                from: size(from[index], "a node")?,
                to: size(to[index], "a node")?,
                relative: relative
                    .and_then(|pose| pose.at(translation))
                    .map_err(|error| error.within(format!("edge {index}")))?,
                rotation_weight: weight(kappa),
                translation_weight: translations.map_or(0.0, |_| weight(tau)),
            });
        }
        Ok(PoseGraph::new(d, size(nodes, "nodes")?, edges)?)
    }
}

unsafe fn create(
    solver: *mut *mut SolverHandle,
    options: *const OptionsHandle,
    graph: impl FnOnce() -> Outcome<PoseGraph>,
    pose: fn(PoseGraph) -> Result<Problem>,
    is_robust: bool,
) -> c_int {
    let make = || {
        let (settings, graph) = (unsafe { settings(options) }?, graph()?);
        Ok(SolverHandle::new(pose(graph.clone())?, settings, None)?
            .measuring(Measured { graph, is_robust }))
    };
    unsafe { handle::create(solver, make) }
}

/// Rotation synchronisation: min of the sum of `w |R_j - R_i M|^2` over `count` edges. If `robust` is
/// not 0 the norms are not squared, which resists wrong measurements.
///
/// An edge goes `from` node i `to` node j, both counted from 0, and measures `M = R_i' R_j`. In
/// `dimension` 2, `rotations` holds an angle in radians for each edge. In 3 it holds a quaternion
/// x, y, z, w. Null `weights` are all 1. The arrays are copied, and cannot be updated.
///
/// On noisy data, a robust solve ends as `SPECTRAPROX_STATUS_STALLED` once its bound has stopped rising.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_rotation_sync(
    solver: *mut *mut SolverHandle,
    dimension: c_int,
    nodes: i64,
    count: i64,
    from: *const i64,
    to: *const i64,
    rotations: *const f64,
    weights: *const f64,
    robust: c_int,
    options: *const OptionsHandle,
) -> c_int {
    let edges =
        Edges { count, ends: [from, to], rotations, translations: None, weights: [weights; 2] };
    let pose = if robust != 0 { Problem::robust_rotation_sync } else { Problem::rotation_sync };
    unsafe { create(solver, options, || edges.into_graph(dimension, nodes), pose, robust != 0) }
}

/// A pose graph: min of the sum of `kappa |R_j - R_i M|^2 + tau |t_j - t_i - R_i m|^2`.
///
/// The edges are as for `spectraprox_rotation_sync`, and `translations` holds the `dimension` entries of
/// m for each. A null `kappa` or `tau` is 1 on every edge.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_pose_graph(
    solver: *mut *mut SolverHandle,
    dimension: c_int,
    nodes: i64,
    count: i64,
    from: *const i64,
    to: *const i64,
    rotations: *const f64,
    translations: *const f64,
    kappa: *const f64,
    tau: *const f64,
    options: *const OptionsHandle,
) -> c_int {
    let edges = Edges {
        count,
        ends: [from, to],
        rotations,
        translations: Some(translations),
        weights: [kappa, tau],
    };
    unsafe {
        create(solver, options, || edges.into_graph(dimension, nodes), Problem::pose_graph, false)
    }
}

fn measured(state: &State) -> Outcome<&Measured> {
    match &state.measured {
        Some(measured) => Ok(measured),
        None => refuse!(
            SPECTRAPROX_ERROR_INPUT,
            "only spectraprox_rotation_sync and spectraprox_pose_graph have poses"
        ),
    }
}

/// Rounds the result to a pose for each node, with the first node of each connected part at the origin.
///
/// The arrays have room for `len` nodes, and are laid out as the measurements were. `translations` may
/// be null. Stores the cost in `value` unless that is null; no poses cost less than the figure "bound".
/// It allocates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_poses(
    solver: *const SolverHandle,
    rotations: *mut f64,
    translations: *mut f64,
    len: i64,
    value: *mut f64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let (Measured { graph, is_robust }, factor) =
                (measured(state)?, copy_of_factor(state)?);
            let d = graph.dimension();
            let array = |array, each: usize, name| {
                output(array, len.saturating_mul(each as i64), graph.nodes() * each, name)
            };
            let rotations = array(rotations, rotation_len(d), "rotations")?;
            let translations =
                array(translations, if translations.is_null() { 0 } else { d }, "translations")?;
            let (poses, cost) = match is_robust {
                true => {
                    RobustRotations::new(graph, &factor).map(|found| (found.rotations, found.value))
                }
                false => Poses::new(graph, &factor).map(|found| (found.poses, found.value)),
            }?;
            let numbers = poses.iter().flat_map(|pose| pose.coordinates(d).skip(d));
            rotations.iter_mut().zip(numbers).for_each(|(target, number)| *target = number);
            let numbers = poses.iter().flat_map(|pose| pose.coordinates(d).take(d));
            translations.iter_mut().zip(numbers).for_each(|(target, number)| *target = number);
            offer(value, cost);
            Ok(())
        })
    }
}

/// For a robust `spectraprox_rotation_sync`, writes the angle in radians between each edge's measurement
/// and the answer. The edges in doubt are those above `threshold`, which may be null. It allocates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn spectraprox_get_edge_errors(
    solver: *const SolverHandle,
    errors: *mut f64,
    len: i64,
    threshold: *mut f64,
) -> c_int {
    unsafe {
        with_solver(solver, |state| {
            let Measured { graph, is_robust: true } = measured(state)? else {
                refuse!(
                    SPECTRAPROX_ERROR_INPUT,
                    "least squares hides wrong edges; create a robust solver"
                )
            };
            let errors = output(errors, len, graph.edges().len(), "errors")?;
            let found = RobustRotations::new(graph, &copy_of_factor(state)?)?;
            errors.copy_from_slice(&found.errors);
            offer(threshold, found.threshold);
            Ok(())
        })
    }
}
