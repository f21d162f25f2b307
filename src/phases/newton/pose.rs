//! Sorting the constraints into spheres, those that a face implies, and those that are penalised.

use super::spheres::Spheres;
use crate::data::Sense;
use crate::eigen::Operator;
use crate::error::Result;
use crate::kernels::norm;
use crate::memory;
use crate::saddle::{FactorMap, LinearForm, MapEntry, Penalty, RowsOnFactor};
use crate::scalar::Scalar;

pub struct Posed<T> {
    pub spheres: Spheres,
    /// The remaining constraints, each multiplied by its scale.
    pub map: Box<dyn FactorMap<T>>,
    /// The number that each has in the problem, and that scale.
    pub penalised: Vec<(usize, f64)>,
    /// The entries of the map, if it is sparse.
    pub entries: Vec<MapEntry>,
}

/// For a factor of so many `rows`: n, or one more that takes up unused trace.
pub fn pose<T: Scalar>(form: &LinearForm<T>, rows: usize) -> Result<Posed<T>> {
    let (n, count) = (form.cost.dimension(), form.rhs.len());
    // A penalty's rows share one scale, which keeps its dual set a ball.
    let typical_norm = norm(form.row_norms) / (count as f64).sqrt();
    let scales = memory::collect(form.row_norms.iter().map(|&row_norm| {
        let length = if form.penalty == Penalty::Hard { row_norm } else { typical_norm };
        if length > 0.0 { 1.0 / length } else { 1.0 }
    }))?;
    if let Some(map) = form.map.dense_factor_map(&scales)? {
        let spheres = Spheres::new(rows, std::iter::empty(), form.rhs)?;
        let penalised = memory::collect(scales.into_iter().enumerate())?;
        return Ok(Posed { spheres, map, penalised, entries: Vec::new() });
    }
    // A row's place among the penalised ones, counted from 1, or 0 once it is known to be none of them.
    let mut places = memory::collect((0..count).map(|_| 1))?;
    form.face.implied.iter().for_each(|&row| places[row] = 0);
    let mut len = 0;
    form.map.list_entries(&mut |entry| len += places[entry.0]);
    let mut entries = memory::with_capacity(len)?;
    form.map.list_entries(&mut |entry| entries.extend(Some(entry).filter(|_| places[entry.0] > 0)));
    if !entries.is_sorted_by_key(|entry| entry.0) {
        entries.sort_unstable_by_key(|entry| (entry.0, entry.1, entry.2));
    }

    let is_equation = |row: usize| form.penalty == Penalty::Hard && form.sense(row) == Sense::Equal;
    let equations = entries.chunk_by(|a, b| a.0 == b.0).filter(|row| is_equation(row[0].0));
    let spheres = Spheres::new(rows, equations, form.rhs)?;
    spheres.constraints.iter().for_each(|&(row, _)| places[row] = 0);
    let penalised =
        memory::collect(scales.iter().copied().enumerate().filter(|&(row, _)| places[row] > 0))?;
    penalised.iter().enumerate().for_each(|(place, &(row, _))| places[row] = place + 1);
    entries.retain(|entry| places[entry.0] > 0);
    for (row, .., value) in &mut entries {
        (*row, *value) = (places[*row] - 1, *value * scales[*row]);
    }
    Ok(Posed { spheres, map: Box::new(RowsOnFactor::new(n, &entries)?), penalised, entries })
}
