//! Running a request: the warm start, the checkpoints and the solves.

use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Instant;

use serde_json::{Map, Value};

use super::checkpoint::{self, Identity};
use super::{Answer, Checkpoints, Inputs, Request, StoredResult, components, inputs, search};
use crate::{
    Control, Diagnostics, Error, ModelKind, Problem, Progress, Report, Result, Settings, Solution,
    Solver, Status, fail,
};

/// What a running job tells its observer.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// An iteration is about to be taken. Only the answer to this event counts.
    Progress(&'a Progress),
    /// A sentence for a log: a checkpoint was saved, or a λ was tried.
    Note(&'a str),
}

/// Follows a job, and may stop it.
pub type Observer<'a> = &'a mut (dyn FnMut(Event<'_>) -> Control + Send);

/// A finished job.
#[derive(Debug)]
pub struct Outcome<'a> {
    /// What was asked.
    pub request: &'a Request,
    /// What it was asked of.
    pub inputs: &'a Inputs,
    /// The point, with the dual as it is stored. After several solves it is the first component's,
    /// and the iterations, seconds and work are those of all.
    pub solution: Solution,
    /// Whether the dual is n × n.
    pub square_dual: bool,
    /// The λ of the point, whether given, the default or found.
    pub lambda: Option<f64>,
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

/// Solves a request on the inputs that were loaded for it.
pub fn run<'a>(
    request: &'a Request,
    inputs: &'a Inputs,
    checkpoints: &Checkpoints,
    observer: Observer<'_>,
) -> Result<Outcome<'a>> {
    let (began, problem) = (Instant::now(), inputs.pose(request)?);
    let several = request.problem.nonzeros.is_some() || request.problem.components > Some(1);
    if several && (checkpoints.save_to.is_some() || checkpoints.resume_from.is_some()) {
        fail!(
            Option,
            "a checkpoint holds a single solve, but --nonzeros and --components take several; \
             give --lambda for one component, or leave out the checkpoint"
        );
    }
    let covariance = inputs.matrix().filter(|_| request.model == ModelKind::SparsePca);
    if let Some(matrix) = covariance {
        components::check(&request.problem, matrix.dimension())?;
    }

    let n = problem.dimension();
    let mut job = Job { request, observer, began: Instant::now(), total: None, warnings: vec![] };
    let mut solver = job.start(problem, inputs, checkpoints)?;
    let mut lambda = request.problem.lambda.or_else(|| covariance.map(inputs::default_lambda));
    let (mut report, checkpoint_error) = match (covariance, &checkpoints.save_to) {
        (Some(matrix), _) if request.problem.nonzeros.is_some() => {
            let (report, found) = search::search(&mut job, &mut solver, matrix)?;
            lambda = Some(found);
            (report, None)
        }
        (_, Some(path)) => {
            checkpoint::check_target(path, checkpoints.resume_from.as_deref())?;
            job.solve_saving(&mut solver, path, checkpoints, &Identity::new(request, inputs))?
        }
        _ => (job.solve(&mut solver)?, None),
    };
    let diagnostics = request.problem.diagnostics.then(|| solver.diagnostics()).and_then(|found| {
        found.map_err(|error| job.warnings.push(format!("No diagnostics: {error}."))).ok()
    });
    let square_dual = solver.dual_shape() == (n, n) && (n > 1 || has_square_dual(request, inputs));
    let mut solution = solver.into_solution()?;
    let (dual, spread) = inputs.stored_dual(std::mem::take(&mut solution.dual))?;
    solution.dual = dual;
    solution.report = report;

    let answer = match covariance.zip(lambda) {
        Some((matrix, lambda)) => {
            Answer::Components(components::extract(&mut job, matrix, &solution, lambda)?)
        }
        None => Answer::new(request, inputs, &solution, &mut job.warnings)?,
    };
    if report.status == Status::Optimal
        && report.objective.abs().max(report.bound.abs()) < report.gap_floor
    {
        job.warnings.push(format!(
            "The optimum is nearly 0 on the scale of the data, so the gap is relative to that \
             scale. The optimum is known to within {:.1e}.",
            (report.objective - report.bound).abs()
        ));
    }
    if report.status == Status::Infeasible && report.trace_bound_active.is_some() {
        let text = "The proof covers every X within the trace bound. Beyond it there may be a \
                    feasible one; a larger --trace will tell.";
        job.warnings.push(text.into());
    }
    if let Some(total) = job.total {
        report = Report { iterations: total.iterations, work: total.work, ..report };
    }
    if several {
        report.seconds = began.elapsed().as_secs_f64();
    }
    if let Answer::Components(all) = &answer {
        let unfinished = all.iter().map(|one| one.report.status).find(|&s| s != Status::Optimal);
        report.status = unfinished.unwrap_or(report.status);
    }
    solution.report = report;
    Ok(Outcome {
        request,
        inputs,
        solution,
        square_dual: square_dual || spread,
        lambda,
        answer,
        diagnostics,
        warnings: job.warnings,
        checkpoint_error,
        extras: Map::new(),
    })
}

/// At n = 1 the solver's shape does not tell a matrix from a vector.
fn has_square_dual(request: &Request, inputs: &Inputs) -> bool {
    use ModelKind::*;
    matches!(request.model, SparsePca | SparseLowRank | LeastSquares)
        || request.model == RobustPca && !inputs.coordinates
}

/// The solves of one request, which share its observer and its time limit.
pub(super) struct Job<'a, 'b> {
    pub request: &'a Request,
    pub warnings: Vec<String>,
    observer: Observer<'b>,
    began: Instant,
    /// The sums over the solves so far.
    total: Option<Report>,
}

impl Job<'_, '_> {
    pub fn note(&mut self, text: &str) {
        (self.observer)(Event::Note(text));
    }

    /// A solver at the checkpoint, the warm start or the model's own start.
    fn start(&mut self, problem: Problem, inputs: &Inputs, from: &Checkpoints) -> Result<Solver> {
        let mut settings = self.request.settings;
        if from.save_to.is_some() {
            // The solve must be paused, and saved, before this limit ends it.
            settings.time_limit = None;
        }
        let n = problem.dimension();
        let mut solver = Solver::new(problem, settings)?;
        if let Some(path) = &from.resume_from {
            checkpoint::load(path, &Identity::new(self.request, inputs))
                .and_then(|snapshot| solver.restore(&snapshot))
                .map_err(|error| error.within(path.display()))?;
        } else if let Some(folder) = &self.request.problem.warm_start {
            let earlier = StoredResult::read(folder)?;
            let size = earlier.factor.dimension();
            if size != n {
                fail!(Input, "the warm start {} has n = {size}, not {n}", folder.display());
            }
            let (dual, _) = inputs.solver_dual(earlier.dual);
            let (rows, columns) = solver.dual_shape();
            // A penalty's dual and a constraint's multipliers have one shape but two scales.
            let penalised =
                self.request.problem.lambda.is_some() || self.request.model == ModelKind::SparsePca;
            let fits = dual.len() == rows * columns
                && earlier.report["model"] == self.request.model.name()
                && earlier.report["lambda"].is_number() == penalised
                && earlier.report["status"] != Status::Infeasible.name();
            if !fits {
                let text = "The warm start's dual is of another problem, so only X was used.";
                self.warnings.push(text.into());
            }
            // The dual belongs to the earlier λ, and changing λ fits it to this one.
            let change =
                earlier.report["lambda"].as_f64().zip(self.request.problem.lambda).filter(|_| fits);
            change.map_or(Ok(()), |(then, _)| solver.set_lambda(then))?;
            solver
                .warm_start(&earlier.factor, fits.then_some(&dual))
                .map_err(|error| error.within(folder.display()))?;
            change.map_or(Ok(()), |(_, now)| solver.set_lambda(now))?;
        }
        self.began = Instant::now();
        Ok(solver)
    }

    /// Solves within what is left of the time limit.
    pub fn solve(&mut self, solver: &mut Solver) -> Result<Report> {
        let settings = self.request.settings;
        if let Some(limit) = settings.time_limit.filter(|_| self.total.is_some()) {
            let left = (limit - self.began.elapsed().as_secs_f64()).max(0.0);
            solver.set_settings(Settings { time_limit: Some(left), ..settings })?;
        }
        let mut observe = |progress: &Progress| (self.observer)(Event::Progress(progress));
        let report = match solver.advance(&mut observe)? {
            Some(report) => report,
            None => solver.interrupt()?,
        };
        self.total = Some(self.total.map_or(report, |total| sum(total, &report)));
        Ok(report)
    }

    /// Solves, with a pause for each checkpoint. A save that fails ends the solve.
    fn solve_saving(
        &mut self,
        solver: &mut Solver,
        path: &Path,
        plan: &Checkpoints,
        identity: &Identity,
    ) -> Result<(Report, Option<Error>)> {
        let Settings { max_iters, time_limit, .. } = self.request.settings;
        loop {
            let (since, mut ending, mut iteration) = (Instant::now(), None, 0);
            let finished = solver.advance(|progress| {
                iteration = progress.iteration;
                if (self.observer)(Event::Progress(progress)) == Control::Stop {
                    ending = Some(Status::Interrupted);
                } else if time_limit.is_some_and(|t| self.began.elapsed().as_secs_f64() >= t) {
                    ending = Some(Status::TimeLimit);
                }
                // The solver asks once more before the iteration limit ends the solve.
                let last = iteration >= max_iters;
                let due = since.elapsed().as_secs_f64() >= plan.every;
                let pause = plan.demand.swap(false, Ordering::Relaxed) || last || due;
                if pause || ending.is_some() { Control::Stop } else { Control::Continue }
            })?;
            if let Some(report) = finished {
                return Ok((report, None));
            }
            let saved =
                solver.snapshot().and_then(|state| checkpoint::save(path, identity, &state));
            if saved.is_ok() {
                self.note(&format!("Saved iteration {iteration} to {}.", path.display()));
            }
            if ending.is_some() || saved.is_err() {
                let mut report = solver.interrupt()?;
                if report.status == Status::Interrupted {
                    report.status = ending.unwrap_or(Status::Interrupted);
                }
                return Ok((report, saved.err()));
            }
        }
    }
}

fn sum(mut total: Report, more: &Report) -> Report {
    total.iterations += more.iterations;
    let (work, more) = (&mut total.work, &more.work);
    work.projections += more.projections;
    work.failed_certificates += more.failed_certificates;
    work.block_products += more.block_products;
    work.decompositions += more.decompositions;
    work.factorizations += more.factorizations;
    work.row_sweeps += more.row_sweeps;
    work.max_rank = work.max_rank.max(more.max_rank);
    total
}
