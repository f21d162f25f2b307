//! Saving and restoring the state of a solve. One function per struct serves both directions, so
//! the two cannot drift apart.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::scalar::Scalar;
use crate::{fail, memory};

/// Everything that decides how a paused solve goes on, as named arrays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot(pub BTreeMap<String, Vec<f64>>);

pub(crate) enum Archive<'a> {
    Save(&'a mut Snapshot),
    Load(&'a Snapshot),
}

impl Archive<'_> {
    pub fn array<T: Scalar>(&mut self, name: &str, values: &mut [T]) -> Result<()> {
        let parts: &mut [f64] = bytemuck::cast_slice_mut(values);
        match self {
            Self::Save(snapshot) => {
                drop(snapshot.0.insert(name.into(), memory::collect(parts.iter().copied())?))
            }
            Self::Load(snapshot) => match snapshot.0.get(name) {
                Some(stored) if stored.len() == parts.len() => parts.copy_from_slice(stored),
                _ => return misfit(name),
            },
        }
        Ok(())
    }

    pub fn number(&mut self, name: &str, value: &mut f64) -> Result<()> {
        self.array(name, std::slice::from_mut(value))
    }

    /// Saves or restores a number that release 1 did not save, and for which `absent` then stands.
    pub fn number_or(&mut self, name: &str, mut value: f64, absent: f64) -> Result<f64> {
        match self {
            Self::Load(snapshot) if !snapshot.0.contains_key(name) => Ok(absent),
            _ => self.number(name, &mut value).map(|()| value),
        }
    }

    /// A number that is never negative, and may be missing.
    pub fn optional(&mut self, name: &str, value: &mut Option<f64>) -> Result<()> {
        let number = self.number_or(name, value.unwrap_or(-1.0), -1.0)?;
        *value = (number >= 0.0).then_some(number);
        Ok(())
    }

    pub fn optional_count(&mut self, name: &str, value: &mut Option<u64>) -> Result<()> {
        let mut number = value.map(|count| count as f64);
        self.optional(name, &mut number)?;
        *value = number.map(|number| number as u64);
        Ok(())
    }

    pub fn count(&mut self, name: &str, value: &mut u64) -> Result<()> {
        let mut number = *value as f64;
        self.number(name, &mut number)?;
        *value = number as u64;
        Ok(())
    }

    /// A count that memory is then reserved for.
    pub fn size(&mut self, name: &str, value: &mut usize, most: usize) -> Result<()> {
        let mut count = *value as u64;
        self.count(name, &mut count)?;
        if count > most as u64 {
            return misfit(name);
        }
        *value = count as usize;
        Ok(())
    }

    pub fn flag(&mut self, name: &str, value: &mut bool) -> Result<()> {
        let mut count = u64::from(*value);
        self.count(name, &mut count)?;
        *value = count != 0;
        Ok(())
    }
}

pub(crate) fn misfit(name: &str) -> Result<()> {
    fail!(
        Input,
        "the saved state does not fit this problem and these settings (at `{name}`); start afresh"
    )
}
