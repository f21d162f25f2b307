//! What `--robust` adds to an answer: the value beside its bound, the edges in doubt, and a warning where
//! loops are too few to find them.

use std::f64::consts::FRAC_PI_2;

use super::answer::{Answer, Cell, Solved, Table};
use super::dataset::ModelOption;
use super::parts::OUTLIERS;
use super::pose_answer::{fields, warn_of_parts};
use super::wording::number;
use crate::data::{Pose, PoseGraph};
use crate::error::Result;
use crate::estimators::{Job, RobustRotations};
use crate::memory;
use crate::report::{Report, Status};
use crate::settings::options::Range;

pub const ROBUST: ModelOption = ModelOption {
    name: "robust",
    placeholder: "BOOL",
    range: Range::Switch,
    help: "Sum the residuals' norms unsquared, which resists wrong measurements, and list the edges in doubt",
};

/// The summary shows this many of the edges in doubt.
const SHOWN: usize = 5;

/// From this share of edges that the loops cannot single out, the summary warns.
const NOTABLE_SHARE: f64 = 0.05;

/// The answer without a table of its rotations, and those. `noun` names one of them.
pub fn polished(
    job: &mut Job,
    solved: &Solved,
    graph: &PoseGraph,
    noun: &str,
) -> Result<(Answer, Vec<Pose>)> {
    let found =
        RobustRotations::until(graph, &solved.solution.factor, job.clock().final_deadline())?;
    let mut outliers = memory::collect(found.outliers())?;
    outliers.sort_unstable_by(|&a, &b| found.errors[b].total_cmp(&found.errors[a]).then(a.cmp(&b)));
    let (report, edges) = (&solved.solution.report, graph.edges().len());
    let gap = (found.value - report.bound.max(0.0)).max(0.0) / found.value.max(report.gap_floor);

    let mut summary: Vec<_> =
        verdict(found.value, gap, report, job.settings.tol).lines().map(String::from).collect();
    summary.push(format!(
        "Edges in doubt, which are over {} degrees off: {} of {edges}.",
        number(found.threshold.to_degrees(), 2),
        outliers.len()
    ));
    summary.extend(outliers.iter().take(SHOWN).map(|&index| {
        let edge = &graph.edges()[index];
        let [from, to] = [edge.from, edge.to].map(|node| solved.names.get(node));
        format!("  {from} to {to}: {} degrees", number(found.errors[index].to_degrees(), 3))
    }));
    if outliers.len() > SHOWN {
        summary
            .push(format!("  and {} more; --out writes all to {OUTLIERS}", outliers.len() - SHOWN));
    }
    let unchecked = found.in_series.iter().filter(|&&series| series != 1).count();
    if unchecked as f64 >= NOTABLE_SHARE * edges as f64 {
        job.warn(format!(
            "The graph has too few loops to tell which edge is wrong. Edges that lie on no loop, or on \
             the same loops as another: {unchecked} of {edges}. An error there goes unseen, or is blamed \
             on a neighbour. Add measurements that close more loops."
        ));
    } else if unchecked > 0 {
        summary.push(format!(
            "Edges in which an error would go unseen, or be blamed on a neighbour: {unchecked}."
        ));
    }

    if found.threshold >= FRAC_PI_2 {
        job.warn(
            "Even the better edges are so far off that a wrong one hardly stands out. Check the direction \
             of the edges, and the order and the unit of their numbers.",
        );
    }
    warn_of_parts(job, graph, noun);
    let mut fields = fields(graph, found.value, gap, gap <= job.settings.tol);
    fields.extend([
        ("outliers", outliers.len().into()),
        ("outlier_degrees", found.threshold.to_degrees().into()),
        ("unchecked_edges", unchecked.into()),
    ]);
    let RobustRotations { rotations, errors, in_series, .. } = found;
    let graph = graph.clone();
    let table = Table {
        file: OUTLIERS,
        header: ["i", "j", "degrees", "in_series"].map(String::from).into(),
        len: outliers.len(),
        row: Box::new(move |row| {
            let (index, edge) = (outliers[row], &graph.edges()[outliers[row]]);
            let (degrees, series) = (errors[index].to_degrees(), in_series[index] as i64);
            vec![
                Cell::Variable(edge.from),
                Cell::Variable(edge.to),
                Cell::Number(degrees),
                Cell::Integer(series),
            ]
        }),
    };
    Ok((Answer { summary, fields, tables: vec![table], ..Answer::default() }, rotations))
}

fn verdict(value: f64, gap: f64, report: &Report, tol: f64) -> String {
    let cost = format!("The sum of unsquared errors is {}", number(value, 7));
    if gap <= tol {
        return format!("{cost}. That is the global optimum: it meets the proved bound.");
    }
    let end = match report.status {
        Status::Stalled => {
            "\nThe bound has stopped rising: under noise, the relaxation is not tight."
        }
        _ => "",
    };
    match report.bound > 0.0 {
        true => format!(
            "{cost}. No answer costs under {}, which is {}% less.{end}",
            number(report.bound, 7),
            number(100.0 * gap, 2)
        ),
        false => format!(
            "{cost}. No useful bound was proved: that takes more edges at each node, or more steps."
        ),
    }
}
