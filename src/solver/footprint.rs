//! How much memory a solve takes: the sum of what each part declares beside its own `reserve`.

use num_complex::Complex64;

use super::poses::PoseEngine;
use super::table::TableEngine;
use crate::eigen::block_size;
use crate::phases::{Sequence, State};
use crate::point::Point;
use crate::problem::Footprint;
use crate::proof::{Lift, Prover};
use crate::scalar::Scalar;
use crate::settings::Settings;

fn bytes<T: Scalar>(footprint: Footprint, settings: &Settings) -> f64 {
    let Footprint { n, saddle, dual, sparse_entries, spectrum, least_rank, .. } = footprint;
    let settings = &Settings { reserve_rank: settings.reserve_rank.max(least_rank), ..*settings };
    let width = block_size(n, settings.rank.unwrap_or(settings.reserve_rank));
    let entries = saddle
        + State::<T>::workspace(n, dual, spectrum, settings)
        + Sequence::<T>::workspace(n, dual, settings)
        + Prover::<T>::workspace(n, sparse_entries)
        + Lift::<T>::workspace(n, least_rank)
        // The probe's pairs, and the point held.
        + 2.0 * Point::<T>::workspace(n, width);
    entries * size_of::<T>() as f64
}

impl Footprint {
    /// Roughly the peak bytes of a solve, data included.
    pub fn bytes(self, settings: &Settings) -> f64 {
        if let Some(short) = self.short_side {
            return 8.0
                * TableEngine::workspace((self.n - short, short), self.sparse_entries, settings);
        }
        if let Some(height) = self.rows_per_node {
            let (nodes, edges) = (self.n / height, self.sparse_entries.unwrap_or(0));
            return match self.complex {
                true => PoseEngine::<Complex64, 1>::bytes(nodes, height, edges, settings),
                false => PoseEngine::<f64, 3>::bytes(nodes, height, edges, settings),
            };
        }
        if self.complex { bytes::<Complex64>(self, settings) } else { bytes::<f64>(self, settings) }
    }
}
