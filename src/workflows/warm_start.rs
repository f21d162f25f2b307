//! Starting from a stored result.

use std::path::Path;

use serde_json::Value;

use super::dual_files::{DualRows, read_compact};
use super::held_start::members_in_use;
use super::inputs::Inputs;
use super::request::Request;
use super::stored::{StoredResult, read_factor, read_report};
use crate::data::Factor;
use crate::error::Result;
use crate::estimators::Job;
use crate::estimators::working_set::CompactDual;
use crate::fail;
use crate::models::WarmStart;
use crate::report::Status;
use crate::solver::Solver;

const ONLY_X: &str = "The warm start's dual is of another problem, so only X was used.";

fn check_size(folder: &Path, factor: &Factor, n: usize) -> Result<()> {
    if factor.dimension() != n {
        fail!(Input, "the warm start {} has n = {}, not {n}", folder.display(), factor.dimension());
    }
    Ok(())
}

/// Whether the dual of the result with this report is one of the same problem. A penalty's dual and a
/// constraint's multipliers have one shape but two scales.
fn dual_fits(report: &Value, request: &Request, penalised: bool) -> bool {
    report["model"] == request.model.name()
        && report["lambda"].is_number() == penalised
        && report["status"] != Status::Infeasible.name()
}

/// For a working set: the dual among the variables in use, unless it is wanted `whole`.
pub fn read(job: &mut Job, request: &Request, n: usize, whole: bool) -> Result<Option<WarmStart>> {
    let Some(folder) = &request.problem.warm_start else { return Ok(None) };
    let (report, factor) = match &request.held_start {
        Some(held) => (held.report.clone(), held.factor.clone()),
        None => (read_report(folder)?, read_factor(folder)?),
    };
    check_size(folder, &factor, n)?;
    if factor.as_real().is_none() {
        fail!(
            Input,
            "the warm start {} is complex; use a result of the same problem",
            folder.display()
        );
    }
    let Some(lambda) = report["lambda"].as_f64().filter(|_| dual_fits(&report, request, true))
    else {
        job.warn(ONLY_X);
        return Ok(Some((factor, None)));
    };
    if let Some(held) = &request.held_start {
        return Ok(Some((factor, held.compact_dual(lambda, whole)?)));
    }
    if let Some(dual) = read_compact(folder, &report, n)? {
        return Ok(Some((factor, Some(dual))));
    }
    let members = members_in_use(&report, &factor, whole)?;
    let block = DualRows::open(folder, n)?.block(&members)?;
    let dual = CompactDual::new(lambda, members, block);
    dual.check(n)?;
    Ok(Some((factor, Some(dual))))
}

/// Puts the solver, whose problem has this `lambda`, at the result in `folder`.
pub fn apply(
    job: &mut Job,
    solver: &mut Solver,
    folder: &Path,
    request: &Request,
    inputs: &Inputs,
    lambda: Option<f64>,
) -> Result<()> {
    let earlier = match &request.held_start {
        Some(held) => StoredResult {
            report: held.report.clone(),
            factor: held.factor.clone(),
            dual: held.dual.whole(held.factor.dimension(), &inputs.data)?,
        },
        None => StoredResult::read(folder, &inputs.data)?,
    };
    check_size(folder, &earlier.factor, solver.dimension())?;
    if let Some(table) =
        inputs.data.table.as_ref().filter(|table| earlier.report["answer"]["rows"] != table.rows())
    {
        let (folder, rows) = (folder.display(), table.rows());
        fail!(Input, "the warm start {folder} is not a result on a table of {rows} rows");
    }
    let (dual, _) = inputs.solver_dual(earlier.dual);
    let fits = dual.len() == solver.dual_layout().doubles()
        && dual_fits(&earlier.report, request, lambda.is_some());
    if !fits {
        job.warn(ONLY_X);
    }
    // The dual belongs to the earlier λ, and changing λ fits it to this one. Where λ cannot change, the dual
    // is only moved into its set.
    let both = earlier.report["lambda"].as_f64().zip(lambda);
    let change = both.filter(|&(then, now)| fits && now > 0.0 && solver.set_lambda(then).is_ok());
    solver
        .warm_start(&earlier.factor, fits.then_some(&dual))
        .map_err(|error| error.within(folder.display()))?;
    change.map_or(Ok(()), |(_, now)| solver.set_lambda(now))
}
