//! Rotations from measurements of their differences, in the plane or in space.

use super::answer::{Answer, Solved};
use super::entry::{Entry, Input};
use super::parts::OUTLIERS;
use super::pose_answer::{ROTATIONS, footprint, least_squares, rotations_table, rounded};
use super::robust_answer::{self, ROBUST};
use crate::data::PoseGraph;
use crate::error::Result;
use crate::estimators::Job;
use crate::problem::Problem;

pub const ENTRY: Entry = Entry {
    name: "rotation-sync",
    objective: "min sum of w |R_j - R_i R_ij|^2 over rotations, relaxed, and rounded rotations",
    example: "cameras.csv --out result",
    input: Input::Rotations,
    options: &[ROBUST],
    tables: &[ROTATIONS, OUTLIERS],
    footprint: |sizes| footprint(sizes, false),
    pose: |data, given| match given.is_on(ROBUST) {
        true => Problem::robust_rotation_sync(data.poses()?),
        false => Problem::rotation_sync(data.poses()?),
    },
    answer,
    ..Entry::USUAL
};

impl Problem {
    /// The relaxation of min Σ κ‖Rⱼ − RᵢR̃‖² over rotations. Any translations of the graph are ignored.
    ///
    /// In space the factor has three real rows for each node, which stand for Rᵀ, and in the plane one
    /// complex row. The dual holds the multipliers that keep those rows orthonormal, 3 × 3 or one for
    /// each node. The objective and the bound are in the units of the cost.
    /// [`Poses::new`](crate::estimators::Poses::new) rounds a solution.
    pub fn rotation_sync(graph: PoseGraph) -> Result<Self> {
        least_squares(graph, false)
    }
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    let (mut answer, rotations) = match solved.parameters.is_on(ROBUST) {
        true => robust_answer::polished(job, solved, &solved.data.poses()?, "rotation")?,
        false => rounded(job, solved, "rotation")?,
    };
    answer.tables.insert(0, rotations_table(rotations));
    Ok(answer)
}
