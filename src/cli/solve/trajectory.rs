//! The map of a solved pose graph.

use std::path::Path;

use spectraprox::{Pose, PoseGraph, Result};

use crate::plot::{Panel, Series, write_svg};

/// More loop closures than this would only fill the map, so an even share of them is drawn.
const MAX_CLOSURES: usize = 5000;

/// Draws the positions from above, and in space from the side too. The trajectory follows the edges
/// between consecutive nodes, and the other edges close loops.
pub fn draw(path: &Path, graph: &PoseGraph, poses: &[Pose]) -> Result<()> {
    let ends = graph.edges().iter().map(|edge| (edge.from.min(edge.to), edge.from.max(edge.to)));
    let (mut steps, closures): (Vec<_>, Vec<_>) =
        ends.partition(|(first, second)| first + 1 == *second);
    steps.sort_unstable();
    let closures: Vec<_> =
        closures.iter().step_by(closures.len() / MAX_CLOSURES + 1).copied().collect();
    let view = |(axis, label, title): &(usize, &str, &str)| {
        let point = |node: usize| (poses[node].translation()[0], poses[node].translation()[*axis]);
        let series = |name: &str, edges: &[(usize, usize)]| {
            let runs = edges.chunk_by(|before, after| before.1 == after.0).flat_map(|run| {
                let later = run.iter().map(|edge| point(edge.1));
                [(f64::NAN, f64::NAN), point(run[0].0)].into_iter().chain(later)
            });
            Series { name: name.into(), points: runs.collect() }
        };
        Panel {
            title: format!("pose-graph: {title}"),
            x_label: "x".into(),
            y_label: (*label).into(),
            is_map: true,
            series: vec![series("trajectory", &steps), series("loop closures", &closures)],
            ..Panel::default()
        }
    };
    let views = [(1, "y", "from above"), (2, "z", "from the side")];
    write_svg(path, &views[..graph.dimension() - 1].iter().map(view).collect::<Vec<_>>(), 2)
}
