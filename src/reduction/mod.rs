//! Maps from the user's problem to the one that is iterated on, and of X and y back.

mod inequalities;
mod map;
mod scaling;
mod screening;
mod slack;

pub use inequalities::{Inequalities, Slacks};
pub use map::{Reduction, Unreduced};
pub use scaling::{ScaledVariables, Units};
pub use screening::Screening;
pub use slack::SlackRow;
