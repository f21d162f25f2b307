//! A model of your own, as a sum of terms: the relaxation of cutting a graph into three parts.
//!
//! It is min ⟨W, X⟩ with diag X = 1 and X ≥ −½, and no cut weighs more than (Σ W − ⟨W, X⟩)/3.
//!
//! Run it with `cargo run --release --example own_model`.

use spectraprox::{Map, Matrix, Penalty, Problem, Settings, Status, Term};

fn main() -> spectraprox::Result<()> {
    // Three colours suffice for a ring of seven nodes, so all of its edges can be cut.
    let n = 7;
    let ring = Matrix::sparse(n, (0..n).map(|i| ((i + 1) % n, i, 1.0)))?;
    let terms = [
        Term::new(Penalty::Equal, Map::diagonal(n)?).with_offset([1.0])?,
        Term::new(Penalty::AtLeast, Map::all_entries(n)?).with_offset([-0.5])?,
    ];
    let report =
        spectraprox::solve(Problem::of_terms(n, false, Some(ring), terms)?, Settings::default())?
            .report;
    let most = (2.0 * n as f64 - report.bound) / 3.0;
    println!("{}: no cut has more than {most:.4} edges", report.status.name());
    assert!(report.status == Status::Optimal && (most - 7.0).abs() < 1e-4);
    Ok(())
}
