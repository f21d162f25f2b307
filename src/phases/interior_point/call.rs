//! One call of Clarabel: without its log, stoppable, and on a thread of its own so that a panic ends there.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};

use super::cost::COSTLIEST_ITERATION;
use crate::clock::Deadline;
use crate::lapack::as_blas_call;

const POLLING: Duration = Duration::from_millis(10);

/// min ⟨`cost`, x⟩ with `offset` − `matrix` x in the cones.
pub struct Conic {
    pub cost: Vec<f64>,
    pub matrix: CscMatrix<f64>,
    pub offset: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

/// What a solve gave, in our terms: Clarabel's x is our dual, and its z our primal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// Of whatever accuracy.
    Point,
    /// x says that the program is infeasible.
    DualRay,
    /// z says that it is unbounded, if it is feasible.
    PrimalRay,
    Stopped,
    #[default]
    Failed,
}

#[derive(Default)]
pub struct Answer {
    pub ending: Ending,
    pub x: Vec<f64>,
    pub z: Vec<f64>,
}

fn settings() -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        max_iter: 100,
        // Its last iterates lose feasibility if it aims for more.
        tol_gap_abs: 1e-9,
        tol_gap_rel: 1e-9,
        tol_feas: 1e-9,
        tol_infeas_rel: 1e-11,
        // The default of 1e-8 leaves residuals of 1e-3 on SDPLIB's control problems.
        static_regularization_constant: 1e-11,
        // The data comes scaled, and in its blocks.
        equilibrate_enable: false,
        presolve_enable: false,
        chordal_decomposition_enable: false,
        direct_solve_method: "qdldl".into(),
        ..DefaultSettings::default()
    }
}

impl Conic {
    pub fn solve(&self, deadline: Deadline) -> Answer {
        let mut numbers = self.cost.iter().chain(&self.offset).chain(&self.matrix.nzval);
        if self.offset.is_empty() || !numbers.all(|number| number.is_finite()) {
            return Answer::default();
        }
        let (stop, (alive, ended)) = (Arc::new(AtomicBool::new(false)), mpsc::channel::<()>());
        let work = || {
            let _alive = { alive };
            as_blas_call(|| self.run(stop.clone()))
        };
        thread::scope(|scope| {
            let worker = thread::Builder::new().spawn_scoped(scope, work).ok()?;
            while ended.recv_timeout(POLLING) == Err(mpsc::RecvTimeoutError::Timeout) {
                stop.store(deadline.has_passed(), Ordering::Relaxed);
            }
            worker.join().ok()?
        })
        .unwrap_or_default()
    }

    fn run(&self, stop: Arc<AtomicBool>) -> Option<Answer> {
        let Self { cost, matrix, offset, cones } = self;
        let quadratic = CscMatrix::zeros((cost.len(), cost.len()));
        let mut solver =
            DefaultSolver::new(&quadratic, cost, matrix, offset, cones, settings()).ok()?;
        // Its ordering may fill in more than the cost model expects. A factor of e entries and
        // order n takes at least e²/n multiplications.
        let entries = solver.info.linsolver.nnzL as f64;
        if entries * entries > 2.0 * COSTLIEST_ITERATION * (cost.len() + offset.len()) as f64 {
            return None;
        }
        let asked = stop.clone();
        // It would panic in LAPACK on an iterate that has overflowed.
        solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
            asked.load(Ordering::Relaxed)
                || !(info.mu + info.res_primal + info.res_dual).is_finite()
        });
        solver.solve();
        let solution = solver.solution;
        let ending = match solution.status {
            SolverStatus::CallbackTerminated if stop.load(Ordering::Relaxed) => Ending::Stopped,
            // Squares of these must not overflow either.
            _ if !solution.x.iter().chain(&solution.z).all(|entry| entry.abs() < 1e50) => {
                Ending::Failed
            }
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Ending::DualRay,
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                Ending::PrimalRay
            }
            _ => Ending::Point,
        };
        Some(Answer { ending, x: solution.x, z: solution.z })
    }
}
