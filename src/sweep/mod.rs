//! Grids of solves.
