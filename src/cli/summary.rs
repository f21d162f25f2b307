//! A result in words.

use std::path::Path;

use serde_json::Value;
use spectraprox::workflows::{Answer, Component, Inputs, Outcome, Outliers};
use spectraprox::{Diagnostics, ModelKind, Partition, Proof, Smoothness, Status};

/// The most entries of a list that a summary shows.
const SHOWN: usize = 20;

/// What was read, file by file.
pub fn inputs(inputs: &Inputs) -> String {
    let files = inputs.sources.iter().map(|source| {
        let stdin = source.path == Path::new("-");
        let name = if stdin { "standard input".into() } else { source.path.to_string_lossy() };
        format!("{name}: {}", source.notes.join("\n  "))
    });
    files.collect::<Vec<_>>().join("\n")
}

/// The answer, the figures, the warnings and, if `stored`, where the result went.
pub fn outcome(outcome: &Outcome, stored: Option<(&Path, &Value)>) -> String {
    let wrote = stored.map(|(folder, report)| {
        let files = report["files"].as_object().into_iter().flat_map(|files| files.keys());
        let files: Vec<_> = files.map(String::as_str).collect();
        format!("Wrote report.json, {} to {}.", files.join(", "), folder.display())
    });
    let parts = [
        answer(outcome),
        figures(outcome),
        outcome.diagnostics.as_ref().map(diagnostics).unwrap_or_default(),
        outcome.warnings.iter().map(|text| format!("warning: {text}")).collect(),
        wrote.into_iter().collect(),
    ];
    let parts = parts.iter().filter(|lines| !lines.is_empty());
    parts.map(|lines| format!("\n{}", lines.join("\n"))).collect::<Vec<_>>().join("\n")
}

/// A number with at most `digits` significant digits, in the shorter notation.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let plain = rounded == 0.0 || (1e-3..1e10).contains(&rounded.abs());
    if plain { (rounded + 0.0).to_string() } else { format!("{rounded:e}") }
}

/// A line of a two-column list.
pub fn field(name: &str, value: impl std::fmt::Display) -> String {
    format!("{name:<12}{value}")
}

pub fn proof(proof: Proof) -> String {
    match proof {
        Proof::Probabilistic { failure_probability } => {
            format!("probabilistic: wrong with probability at most {failure_probability:.0e}")
        }
        _ => "proved".into(),
    }
}

fn count(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn figures(outcome: &Outcome) -> Vec<String> {
    let (request, report) = (outcome.request, &outcome.solution.report);
    let meaning = match report.status {
        Status::IterationLimit => ": raise --max-iters or --tol",
        Status::TimeLimit => ": raise --time-limit or --tol",
        Status::Stalled => ": no further progress was made; the gap below still holds",
        Status::Infeasible => ": the dual proves that no X of this trace meets the constraints",
        _ => "",
    };
    let mut posed =
        format!("{}, n = {}", request.model.name(), outcome.solution.factor.dimension());
    posed.extend(outcome.lambda.map(|lambda| format!(", lambda = {}", number(lambda, 6))));
    let relation = if report.trace_bound_active.is_some() { "<=" } else { "=" };
    posed += &format!(", trace {relation} {}", number(report.trace, 6));
    if matches!(&outcome.answer, Answer::Components(all) if all.len() > 1) {
        posed += " (objective, bound, gap and rank are component 1's)";
    }
    let mut lines =
        vec![field("problem", posed), field("status", report.status.name().to_owned() + meaning)];
    if report.status != Status::Infeasible {
        let side = if request.model.maximises() { "upper" } else { "lower" };
        let bound = format!("{} ({side} bound, {})", number(report.bound, 9), proof(report.proof));
        lines.push(field("objective", number(report.objective, 9)));
        lines.push(field("bound", bound));
        lines.push(field("gap", number(report.gap, 2)));
        lines.extend(report.residual.map(|residual| field("residual", number(residual, 2))));
        let eigengap = number(report.eigengap, 3);
        lines.push(field("rank", format!("{} (eigengap {eigengap})", report.rank)));
    }
    let mut work = format!("{} of {}", count(report.iterations, "iteration"), report.method.name());
    work += &format!(" in {} s", number(report.seconds, 2));
    if report.work.row_sweeps > 0 {
        work += &format!("; {} of row updates", count(report.work.row_sweeps, "sweep"));
    }
    if report.work.failed_certificates > 0 {
        work += &format!("; {}", count(report.work.failed_certificates, "failed certificate"));
    }
    lines.push(field("work", work));
    lines
}

fn answer(outcome: &Outcome) -> Vec<String> {
    let (inputs, factor) = (outcome.inputs, &outcome.solution.factor);
    let n = factor.dimension();
    let eigenvalues = || {
        let values = factor.eigenvalues().map(|value| number(value, 4));
        format!(
            "X has rank {}; its eigenvalues are {}.",
            factor.rank(),
            inline(values, factor.rank())
        )
    };
    match &outcome.answer {
        Answer::Components(all) => components(outcome, all),
        Answer::Support(support) => {
            let names = inline(support.iter().map(|&i| inputs.name(i).into()), support.len());
            vec![eigenvalues(), format!("It involves {} of {n} variables: {names}.", support.len())]
        }
        Answer::Outliers(Outliers { places, threshold, observed }) => vec![
            eigenvalues(),
            format!("{} of the {} entries were treated as missing.", inputs.missing, n * n),
            format!(
                "{} of the {observed} observed entries on or below the diagonal are outliers: \
                 further than {} from X.",
                places.len(),
                number(*threshold, 3)
            ),
        ],
        Answer::Angles(angles) => {
            let title = format!("Angles in radians, relative to node {}:", inputs.name(0));
            let rows = angles.iter().copied().enumerate();
            [title].into_iter().chain(table(inputs, rows, "angles.csv")).collect()
        }
        Answer::Partition(partition) => groups(outcome, partition),
        Answer::Matrix => Vec::new(),
    }
}

fn components(outcome: &Outcome, all: &[Component]) -> Vec<String> {
    let (n, options) = (outcome.solution.factor.dimension(), &outcome.request.problem);
    let mut lines = Vec::new();
    for (index, component) in all.iter().enumerate() {
        let share =
            component.explained.map(|share| format!(" ({:.1}% of the total)", 100.0 * share));
        lines.push(format!(
            "Component {}: {} of {n} variables at lambda = {}; {}variance explained {}{}",
            index + 1,
            component.loadings.len(),
            number(component.lambda, 6),
            if index > 0 { "further " } else { "" },
            number(component.variance, 4),
            share.unwrap_or_default()
        ));
        lines.extend(table(outcome.inputs, component.loadings.iter().copied(), "loadings.csv"));
    }
    let together = all.iter().map(|component| component.explained).sum::<Option<f64>>();
    if let Some(share) = together.filter(|_| all.len() > 1) {
        lines.push(format!(
            "Together they explain {:.1}% of the variance, adjusted for their correlation.",
            100.0 * share
        ));
    }
    let screened = outcome.solution.report.screened;
    if screened > 0 {
        lines.push(format!("Screened out {} that cannot matter.", count(screened, "variable")));
    }
    if options.lambda.is_none() && options.nonzeros.is_none() {
        lines.push(format!(
            "By default lambda is halfway from 0 (every variable) to {} (one variable).\nSet it \
             with --lambda, or ask for K variables with --nonzeros K.",
            number(all[0].lambda_max, 6)
        ));
    }
    lines
}

fn groups(outcome: &Outcome, partition: &Partition) -> Vec<String> {
    let (cut, bound) = (number(partition.cut, 9), outcome.solution.report.bound);
    let mut lines = vec![match outcome.request.model {
        ModelKind::MaxCut => {
            format!("Found a cut of weight {cut}. No cut can exceed {}.", number(bound, 9))
        }
        _ if !partition.labels.contains(&1) => "No split into two communities was found.".into(),
        _ => format!("Two communities, with edges of total weight {cut} between them."),
    }];
    for label in [0, 1] {
        let members = (0..partition.labels.len()).filter(|&node| partition.labels[node] == label);
        let size = members.clone().count();
        let names = inline(members.map(|node| outcome.inputs.name(node).into()), size);
        let colon = if size > 0 { ": " } else { "" };
        lines.push(format!("  label {label}, {}{colon}{names}", count(size, "node")));
    }
    lines
}

fn diagnostics(found: &Diagnostics) -> Vec<String> {
    let Smoothness { x, y, xy, yx } = found.smoothness;
    let [x, y, xy, yx, extragradient, entropic] =
        [x, y, xy, yx, found.extragradient_step, found.entropic_step].map(|v| number(v, 4));
    let mut lines = vec![
        format!("Smoothness constants: X {x}, y {y}, Xy {xy}, yX {yx}."),
        format!("The theorems' steps: extragradient {extragradient}, entropic {entropic}."),
        format!("The gradient's smallest eigenvalue has multiplicity {}.", found.multiplicity),
        format!("  {:>6}  {:>12}  {:>18}", "rank r", "gap delta(r)", "start radius R0(r)"),
    ];
    let ranks = found.ranks.clone().zip(found.eigengaps.iter().zip(&found.warm_start_radii));
    lines.extend(ranks.map(|(rank, (&gap, &radius))| {
        format!("  {rank:>6}  {:>12}  {:>18}", number(gap, 4), number(radius, 4))
    }));
    lines
}

/// The first of `len` items on one line.
fn inline(items: impl Iterator<Item = String>, len: usize) -> String {
    let shown = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    if len > SHOWN { format!("{shown} and {} more", len - SHOWN) } else { shown }
}

/// The first names and values in two columns. `file` holds them all.
fn table(
    inputs: &Inputs,
    rows: impl ExactSizeIterator<Item = (usize, f64)>,
    file: &str,
) -> Vec<String> {
    let more = rows.len().saturating_sub(SHOWN);
    let rows: Vec<_> = rows.take(SHOWN).map(|(i, value)| (inputs.name(i), value)).collect();
    let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or_default();
    let lines = rows.iter().map(|(name, value)| format!("  {name:<width$}  {value:>7.4}"));
    lines
        .chain((more > 0).then(|| format!("  and {more} more; --out writes all to {file}")))
        .collect()
}
