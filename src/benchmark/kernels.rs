//! Each kernel beside the plain loop that does the same, for timing and for counting instructions.

use crate::data::sparse::Sparse;
use crate::data::triangle::{self, padded, stored_len};
use crate::eigen::fill_random;
use crate::error::Result;
use crate::fail;
use crate::kernels::{
    self, BoxPass, Held, LowRank, Multiplier, PANEL, RowSweep, Smooth, Split, UnitPanels,
};
use crate::memory::Aligned;

/// The vectors of a block product: a rank of one, and two more.
const WIDTH: usize = 3;
const STEP: f64 = 1e-3;
const RELAXATION: f64 = 1.5;
/// The samples of a variable in the sieve, and the columns of the factor in a sweep.
const LENGTH: usize = 32;
/// The product of two of those unit vectors that passes the sieve.
const LEVEL: f64 = 0.6;

/// A hand-vectorised kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// The dual update of an ℓ1 penalty.
    BoxUpdate,
    /// The dual update of an ℓ2 penalty.
    BallUpdate,
    /// The fused pass of sparse PCA at rank one.
    FusedPass,
    /// The symmetric product with three vectors.
    BlockProduct,
    /// The step of `pcp` on each cell.
    TableStep,
    /// The Gram matrix in single precision that sieves samples.
    Sieve,
    /// A sweep of row updates on a factor.
    RowSweep,
}

impl Kernel {
    /// Every kernel, with its name.
    pub const ALL: [(&str, Self); 7] = [
        ("l1-update", Self::BoxUpdate),
        ("l2-update", Self::BallUpdate),
        ("fused-pass", Self::FusedPass),
        ("block-product", Self::BlockProduct),
        ("table-step", Self::TableStep),
        ("sieve", Self::Sieve),
        ("row-sweep", Self::RowSweep),
    ];
}

impl std::str::FromStr for Kernel {
    type Err = crate::Error;

    fn from_str(name: &str) -> Result<Self> {
        match Self::ALL.iter().find(|kernel| kernel.0 == name) {
            Some(kernel) => Ok(kernel.1),
            None => fail!(
                Option,
                "there is no kernel `{name}`; choose from {}",
                Self::ALL.map(|kernel| kernel.0).join(", ")
            ),
        }
    }
}

/// The arrays of one step of order n. The updates and the table's step run on vectors of length n.
pub struct Workload {
    n: usize,
    data: Aligned<f64>,
    dual: Aligned<f64>,
    gradient: Aligned<f64>,
    block: Aligned<f64>,
    out: Aligned<f64>,
    /// n unit vectors of `LENGTH`, and the same for the sieve.
    rows: Aligned<f64>,
    panels: UnitPanels,
    graph: Sparse<f64>,
    radii: Vec<f64>,
}

impl Workload {
    /// Random data.
    pub fn new(n: usize) -> Result<Self> {
        let (triangle, vectors) =
            (|| Aligned::streamed(stored_len(n)), || Aligned::zeros(WIDTH * padded(n)));
        let (mut data, mut block) = (triangle()?, vectors()?);
        block
            .chunks_mut(padded(n))
            .zip(0..)
            .for_each(|(vector, seed)| fill_random(&mut vector[..n], seed));
        triangle::fill(n, &mut data, |row, column| block[row] * block[column]);
        let mut rows = Aligned::zeros(n * LENGTH)?;
        fill_random(&mut rows, 1);
        rows.chunks_mut(LENGTH).for_each(|row| kernels::scale(row, 1.0 / kernels::norm(row)));
        let panels = UnitPanels::new(LENGTH, rows.chunks(LENGTH))?;
        let edges = (1..n as u32).flat_map(|row| [1, 7, 31].map(|k| (row, k * 7919 % row, 1.0)));
        let (graph, radii) = (Sparse::from_lower(n, edges.collect())?, vec![1.0; n]);
        let (dual, gradient, out) = (triangle()?, triangle()?, vectors()?);
        Ok(Self { n, data, dual, gradient, block, out, rows, panels, graph, radii })
    }

    /// Runs the kernel. Returns a figure that depends on its work.
    #[inline(never)]
    pub fn run_vectorised(&mut self, kernel: Kernel) -> f64 {
        let (n, len) = (self.n, padded(self.n));
        match kernel {
            Kernel::BoxUpdate => kernels::box_update(&mut self.out[..n], STEP, &self.block[..n]),
            Kernel::BallUpdate => kernels::ball_update(&mut self.out[..n], 1.0, &self.block[..n]),
            Kernel::BlockProduct => {
                Multiplier::default().apply(n, &self.data, 1.0, &self.block, &mut self.out)
            }
            Kernel::FusedPass => {
                let point = |index: usize| LowRank {
                    vectors: &self.block[index * len..][..len],
                    weights: &[1.0],
                    floor: 0.0,
                };
                let (next, previous, data) = (point(0), point(1), &self.data);
                let pass = BoxPass {
                    n,
                    smooth: Smooth::Linear,
                    lambda: 0.5,
                    data,
                    next,
                    previous,
                    on_next: 2.0 * STEP,
                    on_previous: -STEP,
                };
                let sums = pass.run(1, &mut self.dual, &mut self.gradient);
                return sums.penalty + sums.smooth + sums.felt_move;
            }
            Kernel::TableStep => {
                let held = Held::Splitting(STEP);
                let split = Split { held, relaxation: RELAXATION, next: STEP, gaps: false };
                self.out[..n].copy_from_slice(&self.block[len..][..n]);
                split.take(&self.block[..n], &mut self.dual[..n], &mut self.out[..n]);
            }
            Kernel::Sieve => {
                let (mut count, row) = (0, |index: usize| &self.rows[index * LENGTH..][..LENGTH]);
                for panels in (0..n.div_ceil(PANEL)).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                    self.panels.for_each_above(panels, LEVEL, |i, j| {
                        let is_new = i > j || (i < j && panels.0 != panels.1);
                        count += u32::from(is_new && kernels::dot(row(i), row(j)).abs() > LEVEL);
                    });
                }
                return count.into();
            }
            Kernel::RowSweep => RowSweep {
                cost: &self.graph,
                scale: 1.0,
                spike: &[],
                radii: &self.radii,
                relaxation: RELAXATION,
                factor: &mut self.rows,
                scratch: &mut self.gradient,
                multipliers: &mut self.out[..n],
            }
            .run(),
        }
        self.out[n / 2]
    }

    /// Runs the plain loop, which the compiler is free to vectorise for the baseline processor.
    #[inline(never)]
    pub fn run_plain(&mut self, kernel: Kernel) -> f64 {
        let (n, len) = (self.n, padded(self.n));
        let (data, block, out) = (&self.data[..], &self.block[..], &mut self.out[..]);
        match kernel {
            Kernel::BoxUpdate => out[..n]
                .iter_mut()
                .zip(block)
                .for_each(|(y, d)| *y = (*y + STEP * d).clamp(-1.0, 1.0)),
            Kernel::BallUpdate => {
                out[..n].iter_mut().zip(block).for_each(|(y, d)| *y += d);
                let shrink = 1.0 / out[..n].iter().map(|y| y * y).sum::<f64>().sqrt().max(1.0);
                out[..n].iter_mut().for_each(|y| *y *= shrink);
            }
            Kernel::BlockProduct => triangle::for_each(n, |position, row, column| {
                for start in (0..WIDTH).map(|vector| vector * len) {
                    out[start + row] += data[position] * block[start + column];
                    if row / triangle::TILE > column / triangle::TILE {
                        out[start + column] += data[position] * block[start + row];
                    }
                }
            }),
            Kernel::FusedPass => {
                let (dual, gradient, mut sum) = (&mut self.dual[..], &mut self.gradient[..], 0.0);
                triangle::for_each(n, |position, row, column| {
                    let (x, previous) =
                        (block[row] * block[column], block[len + row] * block[len + column]);
                    let y = (dual[position] + STEP * (2.0 * x - previous)).clamp(-1.0, 1.0);
                    let felt = if y == dual[position] { 0.0 } else { STEP * (x - previous) };
                    (dual[position], gradient[position]) = (y, 0.5 * y - data[position]);
                    let copies =
                        if row / triangle::TILE > column / triangle::TILE { 2.0 } else { 1.0 };
                    sum += copies * (x.abs() - data[position] * x + felt * felt);
                });
                return sum;
            }
            Kernel::TableStep => {
                let cells = block[..n].iter().zip(&block[len..]);
                for ((m, l), (u, out)) in cells.zip(self.dual.iter_mut().zip(&mut *out)) {
                    *u += RELAXATION * (l - *u - (m - *u).clamp(-STEP, STEP));
                    *out = *u + 2.0 * (m - *u).clamp(-STEP, STEP);
                }
            }
            Kernel::Sieve => {
                let (rows, dot) = (self.rows.chunks(LENGTH), plain_dot);
                let earlier = |(i, own)| rows.clone().take(i).map(move |other| dot(own, other));
                let products = rows.clone().enumerate().flat_map(earlier);
                return products.filter(|product| product.abs() > LEVEL).count() as f64;
            }
            Kernel::RowSweep => {
                for (row, multiplier) in out[..n].iter_mut().enumerate() {
                    let mut pull = [0.0; LENGTH];
                    for (column, weight) in self.graph.row(row) {
                        let other = &self.rows[column * LENGTH..];
                        pull.iter_mut().zip(other).for_each(|(sum, own)| *sum += weight * own);
                    }
                    *multiplier = plain_dot(&pull, &pull).sqrt();
                    let own = &mut self.rows[row * LENGTH..][..LENGTH];
                    for (own, pull) in own.iter_mut().zip(pull) {
                        *own = (1.0 - RELAXATION) * *own - RELAXATION * pull / *multiplier;
                    }
                    let length = plain_dot(own, own).sqrt();
                    own.iter_mut().for_each(|own| *own /= length);
                }
            }
        }
        out[n / 2]
    }
}

fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
