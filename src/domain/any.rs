//! The list of domains.

use std::ops::Deref;

use super::bounded_trace::BoundedTrace;
use super::fantope::Fantope;
use super::fixed_trace::FixedTrace;
use super::penalised_trace::PenalisedTrace;
use super::set::SpectralSet;

/// Any [`SpectralSet`], as a plain value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    FixedTrace(FixedTrace),
    BoundedTrace(BoundedTrace),
    PenalisedTrace(PenalisedTrace),
    Fantope(Fantope),
}

impl Domain {
    pub fn fixed_trace(trace: f64) -> Self {
        Self::FixedTrace(FixedTrace { trace })
    }

    /// Present if τ is a bound that the solver finds.
    pub fn bounded(self) -> Option<BoundedTrace> {
        if let Self::BoundedTrace(set) = self { Some(set) } else { None }
    }

    /// The domain in which a point of this trace is judged.
    pub fn around(self, trace: f64) -> Self {
        match self {
            Self::FixedTrace(_) | Self::BoundedTrace(_) | Self::Fantope(_) => self,
            Self::PenalisedTrace(set) => Self::PenalisedTrace(PenalisedTrace { trace, ..set }),
        }
    }
}

impl Deref for Domain {
    type Target = dyn SpectralSet;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::FixedTrace(set) => set,
            Self::BoundedTrace(set) => set,
            Self::PenalisedTrace(set) => set,
            Self::Fantope(set) => set,
        }
    }
}
