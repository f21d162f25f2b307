//! What a run gives.

use serde_json::{Map, Value};

use super::inputs::Inputs;
use super::request::Request;
use crate::error::Error;
use crate::estimators::working_set::CompactDual;
use crate::models::{Answer, Parameters};
use crate::report::Solution;
use crate::saddle::DualLayout;
use crate::theory::Diagnostics;

/// A finished job.
pub struct Outcome<'a> {
    /// What was asked.
    pub request: &'a Request,
    /// What it was asked of.
    pub inputs: &'a Inputs,
    /// The point, with the dual as it is stored. After several solves it is the first component's,
    /// and the iterations, seconds and work are those of all.
    pub solution: Solution,
    /// In place of that dual, its small form, and whether it is to be stored so.
    pub compact_dual: Option<(CompactDual, bool)>,
    /// How that dual is laid out.
    pub dual_layout: DualLayout,
    /// Whether the bound lies above the optimum.
    pub maximises: bool,
    /// The λ of the point, whether given, the default or found.
    pub lambda: Option<f64>,
    /// The options that the model chose from the data.
    pub chosen: Parameters,
    /// The point in the user's terms.
    pub answer: Answer,
    /// The theory's figures, if they were asked for.
    pub diagnostics: Option<Diagnostics>,
    /// Sentences on what the user should not overlook.
    pub warnings: Vec<String>,
    /// Why a checkpoint could not be saved. The solve ended there, on a valid point.
    pub checkpoint_error: Option<Error>,
    /// Further fields of the report, which a caller may add.
    pub extras: Map<String, Value>,
}

impl<'a> Outcome<'a> {
    pub(super) fn new(
        request: &'a Request,
        inputs: &'a Inputs,
        solution: Solution,
        dual_layout: DualLayout,
        answer: Answer,
    ) -> Self {
        Self {
            request,
            inputs,
            solution,
            compact_dual: None,
            dual_layout,
            maximises: false,
            lambda: None,
            chosen: Parameters::default(),
            answer,
            diagnostics: None,
            warnings: Vec::new(),
            checkpoint_error: None,
            extras: Map::new(),
        }
    }
}
