//! A solved pose graph in g2o's format.

use std::io::{self, Write};
use std::path::Path;

use crate::data::{Information, Pose, PoseGraph};
use crate::error::Result;
use crate::formats::write::write_atomic;

/// Atomically writes the `poses` as vertices, and then the edges and fixed nodes of the `graph`.
///
/// Nodes keep their `names` if those are numbers that g2o takes, and otherwise count from 0.
pub fn write_g2o(
    path: &Path,
    graph: &PoseGraph,
    poses: &[Pose],
    names: Option<&[String]>,
) -> Result<()> {
    let names = names.filter(|names| names.iter().all(|name| name.parse::<u64>().is_ok()));
    let name = |node: usize| names.map_or_else(|| node.to_string(), |names| names[node].clone());
    let d = graph.dimension();
    let kind = if d == 2 { "SE2" } else { "SE3:QUAT" };
    write_atomic(path, |out| {
        for (node, pose) in poses.iter().enumerate() {
            write!(out, "VERTEX_{kind} {}", name(node))?;
            write_numbers(out, pose.coordinates(d))?;
        }
        for (index, edge) in graph.edges().iter().enumerate() {
            let len = Information::entries(d);
            let information = match &graph.information {
                Some(triangles) => {
                    Information::new(d, &triangles[index * len..][..len]).made_definite()
                }
                None => Information::of_weights(d, edge.rotation_weight, edge.translation_weight),
            };
            write!(out, "EDGE_{kind} {} {}", name(edge.from), name(edge.to))?;
            write_numbers(out, edge.relative.coordinates(d).chain(information.triangle()))?;
        }
        graph.fixed().iter().try_for_each(|&(node, _)| writeln!(out, "FIX {}", name(node)))
    })
}

/// Ends a line with these, each with the fewest digits that give it back.
fn write_numbers(out: &mut dyn Write, mut numbers: impl Iterator<Item = f64>) -> io::Result<()> {
    numbers.try_for_each(|number| write!(out, " {:?}", number + 0.0))?;
    writeln!(out)
}
