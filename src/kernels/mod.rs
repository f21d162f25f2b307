//! Hand-vectorised kernels, dispatched at run time.
//!
//! A block of vectors is column-major, and each vector is padded with zeros to whole tiles.

mod box_pass;
mod product;
mod row_sweep;
mod sparse_product;
#[cfg(test)]
mod tests;
mod vector;

use bytemuck::Pod;
use pulp::Arch;

pub use box_pass::{BoxPass, BoxSums, Smooth};
pub use product::Multiplier;
pub use row_sweep::RowSweep;
pub use sparse_product::sparse_product;
pub use vector::{add_scaled, ball_update, box_update, dot, norm, scale};

use crate::data::triangle;

/// V diag(weights) Vᴴ + floor I.
#[derive(Clone, Copy)]
pub struct LowRank<'a, T> {
    pub vectors: &'a [T],
    pub weights: &'a [f64],
    pub floor: f64,
}

impl<T> LowRank<'_, T> {
    pub const ZERO: Self = Self { vectors: &[], weights: &[], floor: 0.0 };
}

/// The instruction set that the kernels run on.
pub fn simd_level() -> &'static str {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "NEON",
        _ => "scalar",
    }
}

/// Asks for huge pages under a large array. The prefetcher stops at every page boundary, and each
/// small page costs a fault when first written.
#[allow(unsafe_code)]
pub(crate) fn advise_huge_pages(bytes: &mut [u8]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = bytes.as_ptr().align_offset(HUGE_PAGE).min(bytes.len());
    let pages = bytes[start..].as_chunks_mut::<HUGE_PAGE>().0;
    #[cfg(target_os = "linux")]
    if !pages.is_empty() {
        const MADV_HUGEPAGE: std::ffi::c_int = 14;
        unsafe extern "C" {
            fn madvise(
                start: *mut std::ffi::c_void,
                len: usize,
                advice: std::ffi::c_int,
            ) -> std::ffi::c_int;
        }
        // SAFETY: the range is ours and page-aligned, and this advice leaves its contents alone.
        unsafe { madvise(pages.as_mut_ptr().cast(), size_of_val(pages), MADV_HUGEPAGE) };
    }
    #[cfg(not(target_os = "linux"))]
    let _ = pages;
}

/// Below this many entries a thread takes longer to wake than to do its share.
const ENTRIES_PER_THREAD: usize = 250_000;

/// How many of `threads` are worth using on a sweep over `entries`.
fn useful_threads(threads: usize, entries: usize) -> usize {
    threads.min(entries / ENTRIES_PER_THREAD).max(1)
}

/// The first panel of share `part` when a triangle is cut into `parts` of about equal area.
fn first_panel(n: usize, part: usize, parts: usize) -> usize {
    let panels = n.div_ceil(triangle::TILE) as f64;
    (panels * (1.0 - (1.0 - part as f64 / parts as f64).sqrt())).round() as usize
}

/// Starts to fetch the tile that a sweep will reach a few tiles from now. The hardware prefetcher
/// alone keeps too few lines in flight for one stream to fill the bus.
#[inline(always)]
#[allow(unsafe_code)]
fn prefetch_ahead<T>(tile: &[T; triangle::TILE_LEN]) {
    const BYTES_AHEAD: usize = 16384;
    #[cfg(target_arch = "x86_64")]
    for line in 0..size_of_val(tile) / 64 {
        use std::arch::x86_64::{_MM_HINT_T2, _mm_prefetch};
        // SAFETY: a prefetch reads nothing, and cannot fault at any address.
        unsafe {
            _mm_prefetch::<_MM_HINT_T2>(
                tile.as_ptr().cast::<i8>().wrapping_add(BYTES_AHEAD + 64 * line),
            )
        };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (tile, BYTES_AHEAD);
}

/// How many `T` one register `V` holds.
const fn lanes<V, T>() -> usize {
    size_of::<V>() / size_of::<T>()
}

#[inline(always)]
fn load<V: Pod, T: Pod>(values: &[T], start: usize) -> V {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[start..start + lanes::<V, T>()]))
}

#[inline(always)]
fn store<V: Pod, T: Pod>(values: &mut [T], start: usize, register: V) {
    bytemuck::cast_slice_mut(&mut values[start..start + lanes::<V, T>()])
        .copy_from_slice(bytemuck::bytes_of(&register));
}
