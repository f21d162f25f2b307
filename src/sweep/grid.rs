//! The points of a plan, as a sweep's folder stores them.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Result, fail};

/// Each point is a file, and shared file systems slow down in larger folders.
pub(super) const MAX_POINTS: usize = 100_000;

/// One key of the grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Axis {
    pub key: String,
    pub values: Vec<Value>,
}

/// Every combination of the axes' values, with the last axis changing fastest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Grid {
    pub model: Option<String>,
    pub experiment: Option<String>,
    /// What all points share, `input` included.
    pub options: BTreeMap<String, Value>,
    pub axes: Vec<Axis>,
    pub keep_solutions: bool,
}

/// A value as it would be typed on the command line.
pub(super) fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// Such as `lambda=0.1 seed=2`.
pub(super) fn label(values: &[(String, Value)]) -> String {
    let pairs = values.iter().map(|(key, value)| format!("{key}={}", text(value)));
    pairs.collect::<Vec<_>>().join(" ")
}

impl Grid {
    pub fn check_size(&self) -> Result<()> {
        if let Some(Axis { key, .. }) = self.axes.iter().find(|axis| axis.values.is_empty()) {
            fail!(Option, "`{key}` in [grid] is empty; give it a value or leave it out");
        }
        if self.len() > MAX_POINTS {
            let sizes = self.axes.iter().map(|axis| format!("{} {}", axis.values.len(), axis.key));
            fail!(
                Size,
                "the grid has {} points, but a sweep holds at most {MAX_POINTS}; split the plan",
                sizes.collect::<Vec<_>>().join(" x ")
            );
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.axes.iter().fold(1, |count, axis| count.saturating_mul(axis.values.len()))
    }

    /// The keys of the grid, with their values at one point.
    pub fn values(&self, index: usize) -> Vec<(String, Value)> {
        let mut stride = self.len();
        let pick = |Axis { key, values }: &Axis| {
            stride /= values.len();
            (key.clone(), values[index / stride % values.len()].clone())
        };
        self.axes.iter().map(pick).collect()
    }

    /// The first key on which a plan disagrees with this stored one, as part of a sentence.
    pub fn difference(&self, plan: &Self) -> Option<String> {
        let (stored, given) = (self.entries(), plan.entries());
        let keys: BTreeSet<_> = stored.keys().chain(given.keys()).collect();
        let key = keys.into_iter().find(|&key| stored.get(key) != given.get(key))?;
        let show = |value: Option<&Value>| match value {
            None | Some(Value::Null) => "not set".into(),
            Some(Value::Array(all)) if all.len() > 12 => format!("a list of {}", all.len()),
            Some(value) => value.to_string(),
        };
        Some(format!(
            "`{key}` is {} there and {} here",
            show(stored.get(key)),
            show(given.get(key))
        ))
    }

    fn entries(&self) -> BTreeMap<String, Value> {
        let mut all = self.options.clone();
        all.extend(self.axes.iter().map(|axis| (axis.key.clone(), axis.values.clone().into())));
        all.insert("model".into(), self.model.clone().into());
        all.insert("experiment".into(), self.experiment.clone().into());
        all.insert("keep-solutions".into(), self.keep_solutions.into());
        all
    }
}
