//! Maps from the user's problem to the one that is iterated on, and of X and y back.

mod implied_trace;
mod inequalities;
mod map;
mod scaling;
mod screening;
mod slack;
mod vanishing;

pub use implied_trace::ImpliedTrace;
pub use inequalities::{Inequalities, Slacks};
pub use map::{Reduction, Unreduced};
pub use scaling::{ScaledVariables, Units};
pub use screening::Screening;
pub use slack::SlackRow;
pub use vanishing::{Vanishing, WithoutVanishing};
