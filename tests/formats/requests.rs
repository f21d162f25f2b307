//! Messages that depend on the model for which a file is read.

use spectraprox::workflows::{Inputs, Request};
use spectraprox::{ModelKind, Result};

use crate::support::*;

fn load(model: ModelKind, text: &str) -> Result<Inputs> {
    Inputs::load(&Request::new(model, file(text).path()))
}

#[test]
fn samples_are_suggested_only_to_models_that_take_them() {
    for text in ["1,2.5,3\n4,5.5,6\n", "1,2\n5,1\n"] {
        let suggested = |model| load(model, text).unwrap_err().to_string().contains("--samples");
        assert!(suggested(ModelKind::SparsePca) && !suggested(ModelKind::PhaseSync));
    }
}

#[test]
fn averaging_is_noted_once() {
    let inputs = load(ModelKind::SparsePca, "1,0.3333\n0.3334,1\n").unwrap();
    assert_eq!(inputs.sources[0].notes.iter().filter(|note| note.contains("differ")).count(), 1);
}
