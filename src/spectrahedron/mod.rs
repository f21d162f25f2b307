//! Steps that stay on the spectrahedron, from a few top eigenpairs, and their certificates.

mod entropy;
mod geometry;
mod point;
mod simplex;

pub use entropy::move_inside;
pub use geometry::{Distance, Geometry};
pub use point::Point;

use crate::Result;
use crate::archive::Archive;
use crate::data::triangle::padded;
use crate::eigen::{
    Eigensolver, Goal, ORDER_PER_PAIR, Operator, OuterProducts, Pairs, Path, Stepped,
};
use crate::kernels::LowRank;
use crate::scalar::Scalar;

/// The rank that the first steps are truncated to. Early iterates can have a rank hundreds of
/// times the final one, and the final gap does not depend on the path.
const FIRST_RANK_LIMIT: usize = 6;

/// How eigenvalues become weights.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    Euclidean,
    /// See [`entropy::write_weights`].
    Entropic {
        epsilon: f64,
        depth: f64,
    },
}

/// Which ranks a step may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    /// At most this, as in the paper; the entropic step takes exactly this.
    Fixed(usize),
    /// What the certificate asks for, up to a limit that rises when it keeps binding.
    Limited,
    /// What the certificate asks for.
    Free,
}

/// How to choose a [`Path`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Policy {
    #[default]
    Fastest,
    FastestDense,
    Always(Path),
}

impl Policy {
    pub fn path(self, n: usize, count: usize) -> Path {
        match self {
            Self::Fastest => Path::fastest(n, count),
            Self::FastestDense => Path::fastest_dense(n, count),
            Self::Always(path) => path,
        }
    }
}

/// One step to take.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub rule: Rule,
    pub rank: Rank,
    pub trace: f64,
    /// The error in X that the iterative path may leave.
    pub accuracy: f64,
    pub max_rounds: usize,
}

/// Where a spectrum was cut.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub rank: usize,
    /// The level that eigenvalue `rank` + 1 must not pass.
    pub threshold: f64,
    /// It does not, so the low-rank step stands for the exact one.
    pub certified: bool,
    /// The eigenvalues are LAPACK's, so none was missed.
    pub exact: bool,
}

impl Request {
    fn cut(&self, values: &[f64], n: usize) -> Cut {
        let (least, most) = match self.rank {
            Rank::Fixed(rank) => (rank.min(values.len()), rank.min(values.len())),
            _ => (1, values.len()),
        };
        let cut = match self.rule {
            Rule::Euclidean => simplex::cut(values, self.trace, most),
            Rule::Entropic { epsilon, .. } => entropy::cut(values, n, epsilon, least, most),
        };
        Cut { certified: cut.certified || cut.rank == n, ..cut }
    }

    /// The residual that each Ritz pair may have.
    fn tolerances(&self, values: &[f64], n: usize, tolerances: &mut [f64]) {
        let Cut { rank, threshold, .. } = self.cut(values, n);
        let unit = if matches!(self.rule, Rule::Euclidean) { 1.0 } else { self.trace };
        let accuracy = self.accuracy / unit;
        tolerances.fill(f64::INFINITY);
        for (tolerance, &value) in tolerances.iter_mut().zip(&values[..rank]) {
            // A residual turns the vector by about residual / gap, and moves the value by
            // residual² / gap.
            let gap = value - values[values.len() - 1];
            let weight = if matches!(self.rule, Rule::Euclidean) { value - threshold } else { 1.0 };
            *tolerance = (accuracy * gap / weight).min((accuracy * gap).sqrt()).max(accuracy);
        }
        // The first pair left out only has to be clearly on one side of the threshold.
        if let Some(next) = values.get(rank) {
            tolerances[rank] = (threshold - next).abs().max(accuracy);
        }
    }
}

/// The block that follows a rank: one pair to certify, and spare ones to see a new direction come.
pub fn block_size(n: usize, rank: usize) -> usize {
    rank.saturating_add(2 + rank / 16).min(n)
}

/// Takes steps, each warm-started from the eigenvectors of the last.
#[derive(Default)]
pub struct Stepper<T> {
    pub policy: Policy,
    pub pairs: Pairs<T>,
    pub eigen: Eigensolver<T>,
    pub outer: OuterProducts<T>,
    n: usize,
    /// The largest order for which the dense paths are reserved.
    dense_order: usize,
    rank_limit: usize,
    /// Whether the limit truncated the last step.
    limited: bool,
}

impl<T: Scalar> Stepper<T> {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { outer: OuterProducts::new(n)?, ..Self::default() })
    }

    /// Makes room for all ranks up to `rank`, in any dimension up to `n`. Returns the most pairs
    /// that a step can then give.
    pub fn reserve(&mut self, policy: Policy, n: usize, rank: usize) -> Result<usize> {
        // A failed certificate doubles the block.
        let count = (2 * block_size(n, rank)).min(n);
        if policy.path(n, 1) == Path::Iterative {
            let widest =
                if policy == Policy::Fastest { count.min(n / ORDER_PER_PAIR) } else { count };
            self.eigen.reserve(Path::Iterative, n, widest)?;
        }
        // Screening can shrink a problem until a dense path is the fastest.
        let dense_order = match policy {
            Policy::Always(Path::Iterative) => 0,
            Policy::Fastest => n.min(ORDER_PER_PAIR * count),
            _ => n,
        };
        self.eigen.reserve(Path::Partial, dense_order, count)?;
        self.eigen.reserve(Path::Full, dense_order, count)?;
        self.dense_order = dense_order;
        let mut pairs = std::mem::take(&mut self.pairs);
        let reserved = self.reserve_pairs(&mut pairs, n, count);
        self.pairs = pairs;
        reserved.map(|()| if policy.path(n, count) == Path::Full { n } else { count })
    }

    /// Makes room in `pairs` for `count` of order `n`, and for all that the full path can give.
    pub fn reserve_pairs(&self, pairs: &mut Pairs<T>, n: usize, count: usize) -> Result<()> {
        pairs.reserve(n, count)?;
        pairs.reserve(self.dense_order, self.dense_order)
    }

    /// Forgets the last step. The next starts from these vectors of length `n`, if any.
    pub fn restart(&mut self, n: usize, vectors: &[T]) -> Result<()> {
        let rank = vectors.len() / padded(n);
        (self.n, self.rank_limit, self.limited) = (n, FIRST_RANK_LIMIT.max(rank), false);
        self.pairs.reset(n);
        self.pairs.extend(vectors)?;
        self.pairs.resize(block_size(n, rank.max(1)))
    }

    /// Doubles the rank limit if it truncated the last step.
    pub fn review_rank_limit(&mut self) {
        if self.limited {
            self.rank_limit = (2 * self.rank_limit).min(self.n);
        }
    }

    /// Writes the point that `request` makes of `point − step gradient` to `out`.
    pub fn step(
        &mut self,
        point: LowRank<T>,
        step: f64,
        gradient: &mut dyn Operator<T>,
        request: Request,
        out: &mut Point<T>,
    ) -> Result<Cut> {
        let n = self.n;
        let operator = &mut Stepped { point, step, gradient, outer: &mut self.outer };
        let goal = Goal {
            tolerances: &|values, out| request.tolerances(values, n, out),
            max_rounds: request.max_rounds,
        };
        let widest = match request.rank {
            Rank::Fixed(rank) => block_size(n, rank),
            Rank::Limited => block_size(n, self.rank_limit).max(self.pairs.count()),
            Rank::Free => n,
        };
        if let Rank::Fixed(rank) = request.rank {
            let iterative = self.policy.path(n, widest) == Path::Iterative;
            self.pairs.resize(if iterative {
                widest.max(self.pairs.count())
            } else {
                widest.min(rank.saturating_add(1))
            })?;
        }
        let cut = loop {
            let count = self.pairs.count();
            let path = self.policy.path(n, count);
            self.eigen.top(path, operator, goal, &mut self.pairs)?;
            let cut = Cut { exact: path != Path::Iterative, ..request.cut(self.pairs.values(), n) };
            if cut.certified || count >= widest || matches!(request.rank, Rank::Fixed(_)) {
                break cut;
            }
            self.pairs.resize((2 * count).min(widest))?;
        };

        self.limited = !cut.certified && request.rank == Rank::Limited;
        out.reshape(n, cut.rank)?;
        out.parts_mut().0.copy_from_slice(&self.pairs.vectors()[..padded(n) * cut.rank]);
        match request.rule {
            Rule::Euclidean => simplex::write_weights(self.pairs.values(), request.trace, out),
            Rule::Entropic { epsilon, depth } => {
                entropy::write_weights(self.pairs.values(), request.trace, epsilon, depth, out)
            }
        }
        let next =
            if matches!(request.rank, Rank::Fixed(_)) { widest } else { block_size(n, cut.rank) };
        self.pairs.resize(next.min(if cut.certified { n } else { self.pairs.count() }))?;
        Ok(cut)
    }

    /// Hands the next step a direction that the block solver missed.
    pub fn add_direction(&mut self, vector: &[T]) -> Result<()> {
        self.pairs.extend(vector)
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.size("block.rank_limit", &mut self.rank_limit, self.n.max(FIRST_RANK_LIMIT))?;
        archive.flag("block.limited", &mut self.limited)?;
        self.pairs.archive(archive)
    }
}
