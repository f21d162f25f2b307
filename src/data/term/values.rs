//! Reading offsets and weights. Those for all entries go straight into one triangle.

use num_complex::Complex64;

use crate::data::checks::check_value;
use crate::data::triangle::{TILE, Triangle, position, stored_len};
use crate::error::Result;
use crate::scalar::Scalar;
use crate::{fail, memory};

/// Mirrored values may differ by this share of the largest, which is rounding.
const ASYMMETRY: f64 = 1e-12;

pub enum Values<T> {
    Listed(Vec<T>),
    Packed(Triangle<T>),
}

/// A check of the entries of the array of this `name`, given their index.
pub fn check_finite(name: &str) -> impl Fn(usize, Complex64) -> Result<()> {
    move |index, value| check_value(value, || format!("entry {} of {name}", index + 1))
}

impl<T: Scalar> Values<T> {
    /// If there is an `order`, more than one value are a Hermitian matrix of it, column by column.
    pub fn read(
        order: Option<usize>,
        name: &str,
        values: impl Iterator<Item = T>,
        check: impl Fn(usize, T) -> Result<()>,
    ) -> Result<Self> {
        let mut fault = Ok(());
        let mut values = values
            .enumerate()
            .map_while(|(index, value)| {
                fault = check(index, value);
                fault.is_ok().then_some(value)
            })
            .fuse()
            .peekable();
        let first = values.next();
        let read = match order.filter(|_| values.peek().is_some()) {
            Some(n) => pack(n, name, first.into_iter().chain(values)).map(Self::Packed),
            None => memory::collect(first.into_iter().chain(values)).map(Self::Listed),
        };
        fault.and(read)
    }
}

fn pack<T: Scalar>(
    n: usize,
    name: &str,
    mut values: impl Iterator<Item = T>,
) -> Result<Triangle<T>> {
    memory::require(stored_len(n) as f64 * size_of::<T>() as f64, "a term on all entries")?;
    let mut packed = Triangle::<T>::zeros(n)?;
    let (mut count, mut largest, mut asymmetry, mut worst) = (0, 0f64, 0.0, (0, 0));
    let places = (0..n).flat_map(|column| (0..n).map(move |row| (row, column)));
    for ((row, column), value) in places.zip(&mut values) {
        (count, largest) = (count + 1, largest.max(value.abs2()));
        let lower = &mut packed.values[position(n, row.max(column), row.min(column))];
        if row >= column {
            *lower = value;
        }
        // An entry above the diagonal comes after its mirror image.
        if row <= column {
            let difference = (*lower - value.conj()).abs2();
            if difference > asymmetry {
                (asymmetry, worst) = (difference, (column, row));
            }
            let mean = (*lower + value.conj()) * 0.5;
            *lower = mean;
            if row / TILE == column / TILE {
                packed.values[position(n, row, column)] = mean.conj();
            }
        }
    }
    count += values.count();
    if count != n * n {
        fail!(Size, "it has {count} {name}s for {} entries; give one, or one for each", n * n);
    }
    if asymmetry.sqrt() > ASYMMETRY * largest.sqrt() {
        let (i, j) = worst;
        fail!(
            Input,
            "its {name} at ({i}, {j}), counted from 0, is not the conjugate of that at ({j}, {i}); make it Hermitian, or list the entries"
        );
    }
    Ok(packed)
}
