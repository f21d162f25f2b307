//! What is known of one point.

use std::fmt;

use serde_json::Value;

use super::grid;

/// One point of a grid, with its figures if it has been solved. It displays as
/// `point 3 (lambda=0.1 seed=2)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub(super) index: usize,
    pub(super) values: Vec<(String, Value)>,
    pub(super) state: State,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum State {
    /// It has no record, or one that cannot be used for this reason.
    Missing(Option<String>),
    Failed(String),
    Solved(Vec<(String, Value)>),
}

impl State {
    /// The single values of a report, and its short lists as text.
    pub fn solved(report: &Value) -> Self {
        let parts = [report, &report["answer"], &report["diagnostics"]];
        let fields = parts.into_iter().filter_map(Value::as_object).flatten();
        let mut figures: Vec<_> = fields
            .filter(|(name, _)| !["format_version", "diagnostics"].contains(&name.as_str()))
            .filter(|(_, value)| !value.is_object() && !value.is_array())
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect();
        // The name `gap` is taken by that of the relaxation.
        figures.extend(report["answer"].get("gap").map(|gap| ("answer_gap".into(), gap.clone())));
        let variables = &report["answer"]["components"][0]["variables"];
        for (name, list, gap) in
            [("variables", variables, ", "), ("warnings", &report["warnings"], " ")]
        {
            let Some(items) = list.as_array() else { continue };
            let text = items.iter().map(grid::text).collect::<Vec<_>>().join(gap);
            figures.push((name.into(), Some(text).filter(|text| !text.is_empty()).into()));
        }
        Self::Solved(figures)
    }
}

impl Point {
    /// Its place in the grid, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Its value of a key of the grid, as it would be typed on the command line.
    pub fn value(&self, key: &str) -> Option<String> {
        let named = |pair: &&(String, Value)| grid::option_name(&pair.0) == grid::option_name(key);
        self.values.iter().find(named).map(|pair| grid::text(&pair.1))
    }

    /// The [name](crate::Status::name) of its solve's status, or `failed`, or `missing`.
    pub fn status(&self) -> &str {
        match &self.state {
            State::Missing(_) => "missing",
            State::Failed(_) => "failed",
            State::Solved(figures) => find(figures, "status").and_then(Value::as_str).unwrap_or(""),
        }
    }

    /// A number from its report, such as `objective`, `gap` or `recovery_error`.
    pub fn figure(&self, name: &str) -> Option<f64> {
        find(self.figures(), name)?.as_f64()
    }

    /// Why it failed, or why its record counts as missing.
    pub fn error(&self) -> Option<&str> {
        match &self.state {
            State::Failed(error) | State::Missing(Some(error)) => Some(error),
            _ => None,
        }
    }

    pub(super) fn figures(&self) -> &[(String, Value)] {
        match &self.state {
            State::Solved(figures) => figures,
            _ => &[],
        }
    }
}

pub(super) fn find<'a>(pairs: &'a [(String, Value)], name: &str) -> Option<&'a Value> {
    pairs.iter().find(|pair| pair.0 == name).map(|pair| &pair.1)
}

impl fmt::Display for Point {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "point {}", self.index)?;
        match self.values.is_empty() {
            true => Ok(()),
            false => write!(formatter, " ({})", grid::label(&self.values)),
        }
    }
}

/// How many points are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Those with a valid result, whatever its status.
    pub solved: usize,
    /// Those of the solved whose status is `optimal`.
    pub optimal: usize,
    /// Those that ended in an error. The next run tries them again.
    pub failed: usize,
    /// Those that have not run to their end.
    pub missing: usize,
}

impl Tally {
    pub(super) fn add(&mut self, point: &Point) {
        self.optimal += usize::from(point.status() == crate::Status::Optimal.name());
        match point.state {
            State::Missing(_) => self.missing += 1,
            State::Failed(_) => self.failed += 1,
            State::Solved(_) => self.solved += 1,
        }
    }
}
