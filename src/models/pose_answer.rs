//! What `rotation-sync` and `pose-graph` share: their problem, and their answer.

use super::answer::{Answer, Cell, Field, Solved, Table};
use super::dataset::Sizes;
use super::wording::{count, number};
use crate::data::{Pose, PoseGraph};
use crate::error::Result;
use crate::estimators::{Job, Poses};
use crate::fail;
use crate::poses::PoseFit;
use crate::problem::{AnyInstance, Footprint, Problem};
use crate::report::Status;

pub const ROTATIONS: &str = "rotations.csv";
pub const POSES: &str = "poses.csv";
pub const POSES_G2O: &str = "poses.g2o";

/// For `n` nodes, and as many edges as there are entries. Planar graphs are complex.
pub fn footprint(Sizes { n, entries, complex, .. }: Sizes, translations: bool) -> Footprint {
    let height = if complex { 1 } else { 3 } + usize::from(translations);
    let (sparse_entries, rows_per_node) = (entries.or(Some(n * n / 2)), Some(height));
    Footprint { n: n * height, complex, sparse_entries, rows_per_node, ..Footprint::default() }
}

pub fn least_squares(graph: PoseGraph, translations: bool) -> Result<Problem> {
    let (entries, complex) = (Some(graph.edges().len()), graph.dimension() == 2);
    let sizes = Sizes { n: graph.nodes(), entries, vectors: 0, complex };
    Problem::new(footprint(sizes, translations), None, move |setup| {
        if setup.trace.is_some() {
            fail!(Option, "a problem of rotations or poses has no trace to set; leave it out");
        }
        Ok(AnyInstance::Poses(PoseFit { graph: graph.clone(), translations }))
    })
}

/// The answer without its tables, and the poses for those. `noun` names one of them.
pub fn rounded(job: &mut Job, solved: &Solved, noun: &str) -> Result<(Answer, Vec<Pose>)> {
    let (graph, report) = (solved.data.poses()?, &solved.solution.report);
    let found = Poses::until(&graph, &solved.solution.factor, job.clock().final_deadline())?;
    let (gap, is_optimal) = (found.gap(report), found.is_optimal(report, job.settings.tol));
    let mut summary = vec![format!(
        "Found {} that cost {}. No answer can cost less than {}.",
        count(graph.nodes(), noun),
        number(found.value, 9),
        number(report.bound, 9)
    )];
    let share = format!("{}%", number(100.0 * gap, 2));
    summary.push(match report.status {
        _ if is_optimal => "The relaxation is tight, so they are the global optimum.".into(),
        Status::Optimal => format!(
            "The relaxation is not tight, so they are a local optimum, within {share} of the global one. \
             Large noise or wrong measurements cause that."
        ),
        _ => format!("Their cost is within {share} of the global optimum."),
    });
    warn_of_parts(job, &graph, noun);
    let fields = fields(&graph, found.value, gap, is_optimal);
    Ok((Answer { summary, fields, ..Answer::default() }, found.poses))
}

pub fn warn_of_parts(job: &mut Job, graph: &PoseGraph, noun: &str) {
    if graph.parts() > 1 {
        job.warn(format!(
            "The measurements form {} parts with none between them. The {noun}s compare only within a \
             part, and each part starts from its own fixed or first node.",
            graph.parts()
        ));
    }
}

pub fn fields(
    graph: &PoseGraph,
    value: f64,
    gap: f64,
    is_optimal: bool,
) -> Vec<(&'static str, Field)> {
    vec![
        ("value", value.into()),
        ("gap", gap.into()),
        ("global_optimum", Field::Flag(is_optimal)),
        ("nodes", graph.nodes().into()),
        ("edges", graph.edges().len().into()),
        ("parts", graph.parts().into()),
    ]
}

/// `node,qx,qy,qz,qw`, in the plane too.
pub fn rotations_table(poses: Vec<Pose>) -> Table {
    let header = ["qx", "qy", "qz", "qw"].map(String::from);
    Table::by_variable((ROTATIONS, "node"), header, poses.len(), move |node| {
        poses[node].quaternion().map(Cell::Number)
    })
}

/// `node,x,y,z,qx,qy,qz,qw`, or `node,x,y,radians` in the plane.
pub fn poses_table(graph: &PoseGraph, poses: Vec<Pose>) -> Table {
    let dimension = graph.dimension();
    let header = if dimension == 2 { "x,y,radians" } else { "x,y,z,qx,qy,qz,qw" };
    let row = move |pose: &Pose| pose.coordinates(dimension).map(Cell::Number);
    Table::by_variable(
        (POSES, "node"),
        header.split(',').map(String::from),
        poses.len(),
        move |node| row(&poses[node]),
    )
}
