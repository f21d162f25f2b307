//! The structure of a sparse Cholesky factor, as runs of columns that share their rows.
//!
//! Such a supernode is stored as one dense panel, so that most of the work is matrix products (Ng
//! and Peyton, 1993). The elimination tree and its row subtrees are those of Liu (1990).

use std::ops::Range;

use crate::clock::Deadline;
use crate::data::sparse::Sparse;
use crate::error::Result;
use crate::memory;

/// Wide enough to repay the packing in a BLAS call, and narrow enough to factorise on one thread.
const WIDEST: usize = 192;

/// A panel may store this many zeros, and this share of its entries, to be wider.
const FREE_ZEROS: f64 = 4.0;
const ZERO_SHARE: f64 = 0.15;

/// The rows between two looks at the deadline.
const ROWS_PER_LOOK: usize = 64;

const NONE: u32 = u32::MAX;

/// The most that a factor may take.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub entries: usize,
    pub multiply_adds: f64,
}

/// Where a supernode begins in each array. The next one's are its ends.
#[derive(Clone, Copy, Default)]
struct Starts {
    column: usize,
    row: usize,
    value: usize,
    update: usize,
}

/// An earlier supernode that has entries in the rows that are a later one's columns.
#[derive(Clone, Copy)]
pub struct Update {
    pub source: u32,
    /// How many of the source's rows come before those.
    pub skipped: u32,
}

/// One supernode. Its panel is column-major, and what lies above the diagonal means nothing.
pub struct Supernode<'a> {
    pub columns: Range<usize>,
    /// Increasing, and its own columns first.
    pub rows: &'a [u32],
    pub values: Range<usize>,
    pub updates: &'a [Update],
}

pub struct Supernodes {
    starts: Vec<Starts>,
    rows: Vec<u32>,
    updates: Vec<Update>,
    /// The supernode of each column.
    owners: Vec<u32>,
    /// The most nonzeros in one row of the factor.
    pub longest_row: usize,
    pub multiply_adds: f64,
}

/// A symmetric pattern in the order of elimination.
pub struct Ordered<'a> {
    pub pattern: &'a Sparse<f64>,
    /// Where each row of the pattern goes.
    pub places: &'a [u32],
    /// Whether one full row follows those of the pattern.
    pub bordered: bool,
    /// The rows of the matrix that one row of the pattern stands for.
    pub block: usize,
}

impl Ordered<'_> {
    fn order(&self) -> usize {
        self.pattern.n + usize::from(self.bordered)
    }

    /// Gives `visit` each row in turn, with its columns before the diagonal, until it returns false.
    fn all_rows(&self, mut visit: impl FnMut(usize, &[u32]) -> bool) -> Result<bool> {
        let n = self.pattern.n;
        let (mut origins, mut columns) = (memory::zeros::<u32>(n)?, memory::with_capacity(n)?);
        (0..n).for_each(|row| origins[self.places[row] as usize] = row as u32);
        Ok((0..self.order()).all(|row| {
            columns.clear();
            match origins.get(row) {
                Some(&origin) => {
                    let all = self.pattern.row(origin as usize).map(|entry| self.places[entry.0]);
                    columns.extend(all.filter(|&column| column < row as u32));
                }
                None => columns.extend(0..n as u32),
            }
            visit(row, &columns)
        }))
    }
}

/// The elimination tree, and the entries below the diagonal in each column of the factor.
struct Tree {
    parents: Vec<u32>,
    counts: Vec<u32>,
    longest_row: usize,
}

impl Tree {
    fn new(matrix: &Ordered, most_entries: usize, deadline: Deadline) -> Result<Option<Self>> {
        let order = matrix.order();
        let mut parents = memory::collect((0..order).map(|_| NONE))?;
        let (mut marks, mut counts) = (memory::zeros::<u32>(order)?, memory::zeros::<u32>(order)?);
        let (mut total, mut longest_row) = (0, 0);
        let fits = matrix.all_rows(|row, columns| {
            let before = total;
            marks[row] = row as u32;
            for mut node in columns.iter().map(|&column| column as usize) {
                while marks[node] != row as u32 {
                    if parents[node] == NONE {
                        parents[node] = row as u32;
                    }
                    (marks[node], counts[node], total) = (row as u32, counts[node] + 1, total + 1);
                    node = parents[node] as usize;
                }
            }
            longest_row = longest_row.max(total - before + 1);
            total <= most_entries && !(row.is_multiple_of(ROWS_PER_LOOK) && deadline.has_passed())
        })?;
        Ok(fits.then_some(Self { parents, counts, longest_row }))
    }

    /// The end of the supernode that begins at `first`. A column's rows are among its parent's, so
    /// a chain of parents can share those of the last.
    fn end_of_run(&self, first: usize, block: usize) -> usize {
        let (mut end, mut zeros, free_zeros) = (first + 1, 0.0, FREE_ZEROS / block.pow(2) as f64);
        while self.parents[end - 1] == end as u32 && end - first < WIDEST / block {
            let (width, below) = ((end - first) as f64, f64::from(self.counts[end]));
            zeros += width * (below + 1.0 - f64::from(self.counts[end - 1]));
            if zeros > free_zeros + ZERO_SHARE * (width + 1.0) * (below + 0.5 * width) {
                break;
            }
            end += 1;
        }
        end
    }
}

impl Supernodes {
    /// `None` if the factor is beyond `allowance`, or if `deadline` passes.
    pub fn new(matrix: &Ordered, allowance: Allowance, deadline: Deadline) -> Result<Option<Self>> {
        let Some(tree) = Tree::new(matrix, allowance.entries, deadline)? else { return Ok(None) };
        let multiply_adds =
            tree.counts.iter().map(|&count| 0.5 * f64::from(count + 1).powi(2)).sum();
        if multiply_adds > allowance.multiply_adds {
            return Ok(None);
        }
        let order = matrix.order();
        let (mut starts, mut owners) = (memory::with_capacity(order + 1)?, memory::zeros(order)?);
        let mut next = Starts::default();
        while next.column < order {
            let end = tree.end_of_run(next.column, matrix.block);
            owners[next.column..end].fill(starts.len() as u32);
            starts.push(next);
            let width = end - next.column;
            let height = width + tree.counts[end - 1] as usize;
            next = Starts {
                column: end,
                row: next.row + height,
                value: next.value + height * width,
                update: 0,
            };
        }
        starts.push(next);
        let (rows, updates) = (memory::zeros(next.row)?, memory::with_capacity(next.row - order)?);
        let mut structure =
            Self { starts, rows, updates, owners, longest_row: tree.longest_row, multiply_adds };
        structure.list_rows(matrix, &tree.parents)?;
        Ok(Some(structure))
    }

    /// Walks each row's subtree again, now by supernodes.
    fn list_rows(&mut self, matrix: &Ordered, parents: &[u32]) -> Result<()> {
        let Self { starts, rows, updates, owners, .. } = self;
        let mut ends = memory::collect(starts.iter().map(|start| start.row))?;
        matrix.all_rows(|row, columns| {
            let target = owners[row] as usize;
            rows[ends[target]] = row as u32;
            ends[target] += 1;
            for mut node in columns.iter().map(|&column| owners[column as usize] as usize) {
                while rows[ends[node] - 1] != row as u32 {
                    if (rows[ends[node] - 1] as usize) < starts[target].column {
                        let skipped = (ends[node] - starts[node].row) as u32;
                        updates.push(Update { source: node as u32, skipped });
                    }
                    rows[ends[node]] = row as u32;
                    ends[node] += 1;
                    node = owners[parents[starts[node + 1].column - 1] as usize] as usize;
                }
            }
            starts[target + 1].update = updates.len();
            true
        })?;
        Ok(())
    }

    /// The structure in which every entry has become a square of this side.
    pub fn expanded(&self, side: usize) -> Result<Self> {
        let factor = side as u32;
        let starts = self.starts.iter().map(|start| Starts {
            column: side * start.column,
            row: side * start.row,
            value: side * side * start.value,
            update: start.update,
        });
        let updates = self
            .updates
            .iter()
            .map(|&update| Update { skipped: factor * update.skipped, ..update });
        let row = |at: usize| factor * self.rows[at / side] + (at % side) as u32;
        Ok(Self {
            starts: memory::collect(starts)?,
            rows: memory::collect((0..side * self.rows.len()).map(row))?,
            updates: memory::collect(updates)?,
            owners: memory::collect((0..side * self.order()).map(|at| self.owners[at / side]))?,
            longest_row: side * self.longest_row,
            multiply_adds: side.pow(3) as f64 * self.multiply_adds,
        })
    }

    pub fn order(&self) -> usize {
        self.owners.len()
    }

    /// The values in all panels.
    pub fn stored(&self) -> usize {
        self.starts[self.starts.len() - 1].value
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Supernode<'_> {
        let (start, end) = (self.starts[index], self.starts[index + 1]);
        Supernode {
            columns: start.column..end.column,
            rows: &self.rows[start.row..end.row],
            values: start.value..end.value,
            updates: &self.updates[start.update..end.update],
        }
    }

    #[inline(always)]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Supernode<'_>> {
        (0..self.starts.len() - 1).map(|index| self.get(index))
    }

    /// Where an entry on or below the diagonal is stored, if it is.
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        self.locate(row, column).map(|(position, _)| position)
    }

    /// The same, with the distance to that row's entry in the supernode's next column.
    pub fn locate(&self, row: usize, column: usize) -> Option<(usize, usize)> {
        let node = self.get(self.owners[column] as usize);
        let (offset, height) = (node.rows.binary_search(&(row as u32)).ok()?, node.rows.len());
        Some((node.values.start + (column - node.columns.start) * height + offset, height))
    }
}
