//! An imputation in words, and in the report's fields.

use crate::data::Loss;
use crate::error::Result;
use crate::estimators::impute::Strictness;
use crate::estimators::{Imputation, Job};
use crate::models::answer::{Field, Names};
use crate::models::table_warnings::{warn_of_codes, warn_of_gaps};
use crate::models::wording::{count, inline, number};
use crate::report::Solution;

/// How many outliers the summary lists.
const SHOWN: usize = 5;

/// A pattern is worth using if it leaves less than this share of the error of the column means.
const WORTHWHILE: f64 = 0.97;

fn missing(found: &Imputation) -> u64 {
    found.table.rows() as u64 * found.table.columns() as u64 - found.table.observed() as u64
}

pub fn warn(job: &mut Job, found: &Imputation, names: &Names) -> Result<()> {
    let (table, scales) = (&found.table, &found.filler.scales);
    let of_empty = [
        "so the gaps there get each column's typical value",
        "so the gaps there get about the median of the whole table, which means little unless all \
         columns have one unit",
    ];
    warn_of_gaps(job, table, names, of_empty)?;
    let constant = (0..scales.len()).filter(|&j| scales[j].scale == 0.0 && scales[j].observed > 0);
    if let len @ 1.. = constant.clone().count() {
        let listed = inline(constant.map(|column| names.get(column).into()), len);
        job.warn(format!(
            "There is only one value in {} ({listed}), so any gaps there get that value.",
            count(len, "column")
        ));
    }
    if found.validation.as_ref().is_some_and(|held| held.error >= WORTHWHILE * held.mean_error) {
        job.warn(
            "The table has no pattern worth using: the held-out cells are predicted hardly better \
             than by the column means.",
        );
    }
    warn_of_codes(job, table, names)
}

pub fn lines(found: &Imputation, names: &Names) -> Vec<String> {
    let (table, outliers) = (&found.table, &found.outliers);
    let cells = table.rows() as u64 * table.columns() as u64;
    let mut lines = vec![format!("{} of the {cells} cells are gaps.", missing(found))];
    lines.extend(found.validation.as_ref().map(|held| {
        format!(
            "A filled cell is expected to be off by {} times its column's scale, and a column mean \
             by {}. That is measured on {} held-out cells, outliers aside.",
            number(held.error, 3),
            number(held.mean_error, 3),
            held.cells
        )
    }));
    let loss = match found.loss {
        Loss::Huber(Some(threshold)) => format!("Huber's loss from {}", number(threshold, 3)),
        loss => format!("the {} loss", loss.name()),
    };
    let effects = if found.row_effects { "row and column" } else { "column" };
    lines.push(format!(
        "The low-rank fit has rank {}, {effects} effects and {loss}.",
        found.report.rank
    ));
    lines.push(match (&found.validation, found.refit_share > 0.0) {
        (Some(held), true) => format!(
            "That fit alone is off by {}, so {}% of each filled value comes from a refit. The bound \
             below is proved for the fit; the refit and the choice of the model are only validated.",
            number(held.low_rank_error, 3),
            100.0 * found.refit_share
        ),
        _ => "It fills the gaps. The bound below is proved for this model, but does not show that the \
              model is the right one."
            .into(),
    });
    lines.push(format!(
        "{} of the {} observed cells are outliers on their column's scale. The filled table keeps them.",
        outliers.len(),
        table.observed()
    ));
    lines.extend(outliers.iter().take(SHOWN).map(|outlier| {
        let (row, column) = (names.row(outlier.row as usize), names.get(outlier.column as usize));
        let (observed, expected) = (number(outlier.observed, 6), number(outlier.low_rank, 4));
        format!("  row {row}, column {column}: {observed}, where {expected} is expected")
    }));
    lines
}

pub fn fields(found: &Imputation, solution: &Solution) -> Vec<(&'static str, Field)> {
    let held = found.validation.as_ref();
    let refit = match &found.filler.refit {
        Some(refit) if refit.strictness == Strictness::Robust => "robust",
        Some(_) => "plain",
        None => "none",
    };
    let threshold = if let Loss::Huber(threshold) = found.loss { threshold } else { None };
    let halves = solution.factor.eigenvalues().take(found.report.rank).map(|value| 0.5 * value);
    vec![
        ("rows", found.table.rows().into()),
        ("columns", found.table.columns().into()),
        ("missing", Field::Count(missing(found))),
        ("validation_error", Field::Number(found.validation_error)),
        ("column_mean_error", Field::Number(found.column_mean_error)),
        ("low_rank_error", Field::Number(held.map(|held| held.low_rank_error))),
        ("held_out", held.map_or(0, |held| held.cells).into()),
        ("validation_steps", Field::Count(held.map_or(0, |held| held.steps))),
        ("loss", Field::Text(found.loss.name().into())),
        ("huber_threshold", Field::Number(threshold)),
        ("effects", Field::Text(if found.row_effects { "both" } else { "columns" }.into())),
        ("refit", Field::Text(refit.into())),
        ("refit_share", found.refit_share.into()),
        ("singular_values", halves.collect()),
        ("outliers", found.outliers.len().into()),
    ]
}
