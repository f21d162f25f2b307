//! A local optimum of the problem that a sum of terms relaxes, as its start.

use super::Terms;
use crate::data::Factor;
use crate::scalar::Scalar;

/// A feasible point that is nearly optimal, with multipliers to match.
pub struct Guess {
    pub factor: Factor,
    pub dual: Vec<f64>,
    /// Its objective, which is never negative. The relaxation is solved to bring the bound from 0 to near
    /// this, so a solve ends once that distance has stopped falling.
    pub value: f64,
    /// About how far X is from the optimum, which balances the first steps in X and y.
    pub distance: f64,
}

impl<T: Scalar> Terms<T> {
    pub fn with_guess(mut self, guess: Guess) -> Self {
        self.structure.guess = Some(guess);
        self
    }

    pub fn guess(&self) -> Option<&Guess> {
        self.structure.guess.as_ref()
    }
}
