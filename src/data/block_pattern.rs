//! The diagonal blocks of a program: the connected components of its data's pattern.

use super::forest::Forest;
use super::sdp::Sdp;
use crate::error::Result;
use crate::memory;

pub struct BlockPattern {
    /// The rows of X, block by block and ascending in each.
    rows: Vec<usize>,
    /// Where each block begins in `rows`, and where the last ends.
    starts: Vec<usize>,
    /// The block of each row of X, and its place there.
    places: Vec<(usize, usize)>,
}

impl BlockPattern {
    pub fn new(program: &Sdp) -> Result<Self> {
        let mut forest = Forest::new(program.n)?;
        program.entries.iter().for_each(|&(_, i, j, _)| forest.join(i as usize, j as usize));
        let roots = memory::collect((0..program.n).map(|row| forest.root(row)))?;
        let mut rows = memory::collect(0..program.n)?;
        rows.sort_unstable_by_key(|&row| (roots[row], row));
        let mut starts = memory::with_capacity(forest.count + 1)?;
        let mut places = memory::collect((0..program.n).map(|_| (0, 0)))?;
        starts.push(0);
        for (block, members) in rows.chunk_by(|&a, &b| roots[a] == roots[b]).enumerate() {
            members.iter().enumerate().for_each(|(place, &row)| places[row] = (block, place));
            starts.push(starts[block] + members.len());
        }
        Ok(Self { rows, starts, places })
    }

    /// The rows of each block.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[usize]> + Clone {
        self.starts.windows(2).map(|ends| &self.rows[ends[0]..ends[1]])
    }

    /// The order of the largest block.
    pub fn largest(&self) -> usize {
        self.iter().map(<[usize]>::len).max().unwrap_or(0)
    }

    /// The block of a row of X, and its place there.
    pub fn locate(&self, row: usize) -> (usize, usize) {
        self.places[row]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_of_any_matrix_join_rows() {
        let entries = [(0, 4, 0, 1.0), (1, 2, 4, 1.0), (1, 1, 1, 1.0)];
        let blocks = BlockPattern::new(&Sdp::new(5, &[1.0], entries).unwrap()).unwrap();
        assert_eq!(blocks.iter().collect::<Vec<_>>(), [&[0, 2, 4][..], &[1], &[3]]);
        assert_eq!((blocks.locate(4), blocks.locate(3), blocks.largest()), ((0, 2), (2, 0), 3));
    }
}
