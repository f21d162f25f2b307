//! Phase synchronisation.

use super::answer::{Answer, Cell, Solved, Table};
use super::dataset::{Dataset, LAMBDA, Sizes, TRACE};
use super::entry::{Entry, Input};
use super::parts::{OUTLIERS, unit_diagonal_footprint};
use super::robust_answer::{self, ROBUST};
use super::wording::table;
use crate::data::{Matrix, PoseGraph, Storage, Stored};
use crate::error::Result;
use crate::estimators::angle_error::AngleError;
use crate::estimators::resolution::{accuracy, leading_share};
use crate::estimators::{Angles, Job};
use crate::problem::{Instance, Problem, Setup};
use crate::report::Status;
use crate::saddle::{Cost, Form, Terms};
use crate::scalar::Scalar;
use crate::{fail, memory};

const ANGLES: &str = "angles.csv";

/// An estimated error of the angles from which the summary warns.
const NOTABLE_DEGREES: f64 = 0.01;

pub const ENTRY: Entry = Entry {
    name: "phase-sync",
    objective: "min -<M, X> + lambda |diag X - 1|_2, or with diag X = 1",
    example: "offsets.mtx --out result",
    input: Input::Angles,
    options: &[LAMBDA, TRACE, ROBUST],
    tables: &[ANGLES, OUTLIERS],
    check: |given| {
        if given.is_on(ROBUST) && given.number(LAMBDA).or(given.number(TRACE)).is_some() {
            fail!(Option, "--robust holds diag X = 1 exactly; leave out --lambda and --trace");
        }
        Ok(())
    },
    footprint: unit_diagonal_footprint,
    pose: |data, given| match given.is_on(ROBUST) {
        true => Problem::robust_rotation_sync(measured_angles(data)?),
        false => Problem::phase_sync(data.matrix()?, given.number(LAMBDA)),
    },
    answer,
    ..Entry::USUAL
};

impl Problem {
    /// Phase synchronisation: min −⟨M, X⟩ + λ‖diag X − 1‖₂, or with diag X = 1 exactly when
    /// `lambda` is `None`. By default τ = n.
    pub fn phase_sync(m: Matrix, lambda: Option<f64>) -> Result<Self> {
        Self::new(unit_diagonal_footprint(Sizes::of(&m)), lambda, move |setup| match &m.storage {
            Storage::Real(m) => build(m, lambda, setup).map(Into::into),
            Storage::Complex(m) => build(m, lambda, setup).map(Into::into),
        })
    }
}

fn build<T: Scalar>(m: &Stored<T>, lambda: Option<f64>, setup: Setup) -> Result<Instance<T>> {
    let saddle = Terms::unit_diagonal(Cost::new(m.clone(), Form::Negated)?, lambda)?.refining();
    Ok(Instance::new(saddle, setup.trace.unwrap_or(m.dimension() as f64)))
}

/// Each measurement on its own if a file lists them, and otherwise the entries of the matrix.
fn measured_angles(data: &Dataset) -> Result<PoseGraph> {
    data.poses().or_else(|_| PoseGraph::of_phases(&data.matrix()?))
}

fn answer(job: &mut Job, solved: &Solved) -> Result<Answer> {
    if !solved.parameters.is_on(ROBUST) {
        return Ok(with_angles(solved, least_squares(job, solved)?, Answer::default()));
    }
    let (answer, rotations) =
        robust_answer::polished(job, solved, &measured_angles(solved.data)?, "angle")?;
    Ok(with_angles(solved, memory::collect(rotations.iter().map(|pose| pose.radians()))?, answer))
}

fn least_squares(job: &mut Job, solved: &Solved) -> Result<Vec<f64>> {
    let factor = &solved.solution.factor;
    let measurements = solved.data.matrix()?;
    let Angles { radians, groups } = Angles::new(&measurements, factor)?;
    let share = leading_share(factor);
    if groups > 1 {
        job.warn(format!(
            "The measurements form {groups} groups with none between them. Angles compare only \
             within a group, and each group's first node is at 0."
        ));
    } else if 1.0 - share > accuracy(&solved.solution.report, job.settings.tol) {
        job.warn(format!(
            "The relaxation is not rank one: the angles are those of its leading eigenvector, \
             which holds {:.1}% of the trace.",
            100.0 * share
        ));
    } else if measurements.is_complex() && radians.len() > 1 {
        let error = AngleError::new(&measurements, factor, &solved.solution.report)?;
        if error.radians.to_degrees() > NOTABLE_DEGREES {
            let refines = solved.lambda.is_none() && job.settings.is_open();
            job.warn(loose_angles(error, refines, solved.solution.report.status));
        }
    }
    Ok(radians)
}

/// Puts the angles before the `rest` of an answer.
fn with_angles(solved: &Solved, radians: Vec<f64>, mut rest: Answer) -> Answer {
    let mut summary = vec![format!("Angles in radians, relative to node {}:", solved.names.get(0))];
    summary.extend(table(solved.names, radians.iter().copied().enumerate(), ANGLES));
    let header = ["radians", "degrees"].map(String::from);
    let angles = Table::by_variable((ANGLES, "node"), header, radians.len(), move |node| {
        [radians[node], radians[node].to_degrees()].map(Cell::Number)
    });
    summary.append(&mut rest.summary);
    rest.tables.insert(0, angles);
    Answer { summary, ..rest }
}

/// `refines` tells that the solve could refine the angles beyond what the gap asks.
fn loose_angles(error: AngleError, refines: bool, status: Status) -> String {
    let AngleError { radians, eigengap } = error;
    let amount = match radians.to_degrees() {
        degrees if degrees < 0.1 => format!("about {degrees:.2} degrees"),
        degrees if degrees < 90.0 => format!("about {degrees:.1} degrees"),
        _ => "any amount".into(),
    };
    let cure = match refines {
        true if matches!(status, Status::Optimal | Status::Stalled) => {
            "Add measurements between parts that are weakly linked."
        }
        true => "Let the solve run to its end.",
        false => {
            "Lower --tol, or leave out --lambda and the choice of method, so that Newton steps refine them."
        }
    };
    format!(
        "The eigengap, about {eigengap:.0e}, is too small to pin the angles down: they may be off by \
         {amount}. {cure}"
    )
}
