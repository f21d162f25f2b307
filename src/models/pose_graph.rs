//! Poses from measurements of their differences, in the plane or in space.

use super::answer::{Answer, Solved};
use super::entry::{Entry, Input};
use super::pose_answer::{POSES, POSES_G2O, footprint, least_squares, poses_table, rounded};
use crate::data::PoseGraph;
use crate::error::Result;
use crate::estimators::Job;
use crate::problem::Problem;
use crate::{fail, memory};

pub const ENTRY: Entry = Entry {
    name: "pose-graph",
    objective: "min sum of kappa |R_j - R_i R_ij|^2 + tau |t_j - t_i - R_i t_ij|^2, relaxed, and rounded poses",
    example: "sphere2500.g2o --out result",
    input: Input::Poses,
    tables: &[POSES, POSES_G2O],
    footprint: |sizes| footprint(sizes, true),
    pose: |data, _| Problem::pose_graph(data.poses()?),
    answer,
    ..Entry::USUAL
};

impl Problem {
    /// The relaxation of min Σ κ‖Rⱼ − RᵢR̃‖² + τ‖tⱼ − tᵢ − Rᵢt̃‖² over rotations and translations.
    ///
    /// It is [`Self::rotation_sync`], with one more row of the factor after each node's rotation, for its
    /// translation. [`Poses::new`](crate::estimators::Poses::new) rounds a solution.
    pub fn pose_graph(graph: PoseGraph) -> Result<Self> {
        if !graph.has_translations() {
            fail!(
                Input,
                "the edges measure no translations; give each a positive weight for it, or use rotation-sync"
            );
        }
        least_squares(graph, true)
    }
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let (answer, poses) = rounded(job, solved, "pose")?;
    let tables = vec![poses_table(&solved.data.poses()?, memory::collect(poses.iter().copied())?)];
    Ok(Answer { tables, poses: Some(poses), ..answer })
}
