//! Linear systems with the Laplacian of a pose graph, whose weights change from one to the next.

use crate::clock::Deadline;
use crate::data::sparse::{Entries, Sparse};
use crate::error::Result;
use crate::kernels::{ConjugateGradients, dot};
use crate::memory;
use crate::proof::{LANES, SparseCholesky};

/// The most steps of conjugate gradients. A graph whose factor costs more than they do is well
/// connected, and then they are enough.
const MAX_STEPS: usize = 100;

/// They reduce the residual by this factor. The steps around them correct the rest.
const REDUCTION: f64 = 1e-3;

/// This share is added to the diagonal, which keeps weights of very different sizes from making the
/// matrix singular to rounding.
const DAMPING: f64 = 1e-13;

/// A positive definite matrix of a fixed pattern.
pub struct System {
    /// Scaled to a unit diagonal.
    matrix: Sparse<f64>,
    scales: Vec<f64>,
    /// Where each entry and its mirror image are stored.
    places: Vec<[usize; 2]>,
    factor: Option<SparseCholesky<f64>>,
    is_factorised: bool,
}

impl System {
    /// For matrices of order `n` with these `entries` in either triangle, and the whole diagonal.
    pub fn new(n: usize, entries: Entries<f64>, deadline: Deadline) -> Result<Self> {
        let mut count = 0;
        entries(&mut |_, _, _| count += 1);
        let mut lower = memory::with_capacity(count)?;
        entries(&mut |row, column, _| {
            lower.push((row.max(column) as u32, row.min(column) as u32, 0.0))
        });
        let matrix = Sparse::from_lower(n, lower)?;
        let mut places = memory::with_capacity(count)?;
        let place =
            |row, column| matrix.position(row, column).expect("the pattern holds every entry");
        entries(&mut |row, column, _| places.push([place(row, column), place(column, row)]));
        let iterating = (3 * MAX_STEPS * matrix.values.len()) as f64;
        let factor = SparseCholesky::analyse(n, &|visit| visit_lower(&matrix, visit), deadline)?
            .filter(|factor| factor.cost().0 <= iterating);
        Ok(Self { matrix, scales: memory::zeros(n)?, places, factor, is_factorised: false })
    }

    /// Takes new values for the same `entries`.
    pub fn set(&mut self, entries: Entries<f64>, deadline: Deadline) {
        let Self { matrix, scales, .. } = self;
        let mut places = self.places.iter();
        matrix.values.fill(0.0);
        entries(&mut |_, _, value| {
            let &[place, mirror] = places.next().expect("the entries are those of the pattern");
            matrix.values[place] += value * (1.0 + DAMPING * f64::from(place == mirror));
            matrix.values[mirror] = matrix.values[place];
        });
        scales
            .iter_mut()
            .enumerate()
            .for_each(|(row, scale)| *scale = matrix.get(row, row).sqrt().recip());
        for row in 0..matrix.n {
            for place in matrix.span(row) {
                matrix.values[place] *= scales[row] * scales[matrix.columns[place] as usize];
            }
        }
        let entries: Entries<f64> = &|visit| visit_lower(matrix, visit);
        self.is_factorised =
            self.factor.as_mut().is_some_and(|factor| factor.factorise(entries, 0.0, deadline));
    }

    /// Multiplies three columns, given by `rows`, by the inverse.
    pub fn solve(&mut self, rows: &mut [[f64; 3]]) -> Result<()> {
        let mut block = memory::zeros::<[f64; LANES]>(rows.len())?;
        for ((lanes, row), scale) in block.iter_mut().zip(&*rows).zip(&self.scales) {
            lanes[..3].copy_from_slice(&row.map(|entry| entry * scale));
        }
        match self.factor.as_mut().filter(|_| self.is_factorised) {
            Some(factor) => factor.solve_rows(block.as_flattened_mut(), LANES),
            None => (0..3).try_for_each(|column| self.iterate(&mut block, column))?,
        }
        for ((lanes, row), scale) in block.iter().zip(rows).zip(&self.scales) {
            *row = std::array::from_fn(|column| lanes[column] * scale);
        }
        Ok(())
    }

    fn iterate(&self, block: &mut [[f64; LANES]], column: usize) -> Result<()> {
        let zeros = || memory::zeros(block.len());
        let (mut solution, mut direction, mut image) = (zeros()?, zeros()?, zeros()?);
        let mut residual = memory::collect(block.iter().map(|lanes| lanes[column]))?;
        let mut steps = ConjugateGradients::new(&mut solution, &mut residual, &mut direction);
        let target = REDUCTION.powi(2) * steps.squares;
        for _ in 0..MAX_STEPS {
            for (row, entry) in image.iter_mut().enumerate() {
                *entry = self.matrix.row(row).map(|(at, value)| value * steps.direction[at]).sum();
            }
            let curvature = dot(steps.direction, &image);
            if steps.squares <= target || curvature <= 0.0 {
                break;
            }
            steps.step(curvature, &image);
        }
        block.iter_mut().zip(solution).for_each(|(lanes, entry)| lanes[column] = entry);
        Ok(())
    }
}

fn visit_lower(matrix: &Sparse<f64>, visit: &mut dyn FnMut(usize, usize, f64)) {
    matrix.lower().for_each(|(row, column, value)| visit(row, column, value));
}
