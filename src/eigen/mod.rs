//! Hermitian operators and their extreme eigenpairs.

mod blocks;
mod lanczos;
mod lobpcg;
mod operator;
mod orthonormal;
mod pairs;
mod path;
mod rough_sum;
mod solver;

pub use blocks::{Blocks, Place, blocked_len};
pub use lanczos::{Extremes, Lanczos};
pub use lobpcg::Goal;
pub use operator::{
    CHUNK, LowRankPlus, Negated, Operator, OuterProducts, Packed, apply_outer, inner_product,
    is_thin, write_dense,
};
pub use orthonormal::Orthonormaliser;
pub use pairs::{Pairs, fill_random};
pub use path::{ORDER_PER_PAIR, Path, PathChoice, THREADED_ORDER, block_size};
pub use solver::Eigensolver;
