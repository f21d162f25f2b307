//! What a fit pays for a residual.

/// What a fit pays for each residual r.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// r²/2.
    Squared,
    /// r²/2 up to a threshold δ, and δ|r| − δ²/2 beyond. Without a δ, the model takes one from its data.
    Huber(Option<f64>),
    /// |r|.
    L1,
}

impl Loss {
    pub(crate) const NAMES: [&str; 3] = ["squared", "huber", "l1"];

    /// Its place among [`Self::NAMES`].
    pub(crate) fn index(self) -> usize {
        match self {
            Self::Squared => 0,
            Self::Huber(_) => 1,
            Self::L1 => 2,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self.index()]
    }
}
