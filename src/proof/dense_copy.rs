//! The entries of an operator, written out when a proof first needs them.

use crate::eigen::{Blocks, Operator, write_dense};
use crate::scalar::Scalar;

pub(super) struct DenseCopy<'a, T> {
    pub operator: &'a mut dyn Operator<T>,
    pub blocks: Blocks<'a, T>,
    /// Present while the blocks hold the operator: a bound on the Frobenius norm of their error.
    error: Option<f64>,
}

impl<'a, T: Scalar> DenseCopy<'a, T> {
    pub fn new(operator: &'a mut dyn Operator<T>, blocks: Blocks<'a, T>) -> Self {
        Self { operator, blocks, error: None }
    }

    /// Fills the blocks in the quickest way, and returns their error.
    pub fn write(&mut self) -> f64 {
        *self.error.get_or_insert_with(|| {
            self.operator.write_roughly(&mut self.blocks).unwrap_or_else(|| {
                write_dense(self.operator, &mut self.blocks);
                0.0
            })
        })
    }

    /// Follows [`Self::write`], for a caller that overwrites the blocks.
    pub fn take(&mut self) -> Blocks<'_, T> {
        self.error = None;
        Blocks { values: &mut *self.blocks.values, ..self.blocks }
    }

    /// The entries in double precision, to overwrite.
    pub fn take_exact(&mut self) -> Blocks<'_, T> {
        if self.error != Some(0.0) {
            write_dense(self.operator, &mut self.blocks);
        }
        self.take()
    }
}
