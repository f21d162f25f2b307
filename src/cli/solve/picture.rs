//! A table, its low-rank part and its outliers, side by side in a PNG file.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use flate2::write::ZlibEncoder;
use flate2::{Compression, Crc};
use spectraprox::formats::write_atomic;
use spectraprox::models::{Cell, Field, OUTLIERS};
use spectraprox::workflows::Outcome;
use spectraprox::{Factor, Observations, Result, fail};

/// A panel has about this many pixels on its longer side, and as many rows as fit if it shows frames.
const SIDE: usize = 480;
const FRAMES: usize = 3;
const GUTTER: usize = 12;

type Colour = [u8; 3];
const PAPER: Colour = [255; 3];
const BORDER: Colour = [225, 228, 235];
const MISSING: Colour = [250, 225, 150];
const ABOVE: Colour = [200, 30, 30];
const BELOW: Colour = [25, 80, 200];

/// Which cell of the table each pixel of a panel shows.
struct View {
    width: usize,
    cells: Vec<Option<(usize, usize)>>,
}

impl View {
    /// The table itself. If it is too large, evenly spaced rows and columns stand for it.
    fn whole((m, n): (usize, usize)) -> Self {
        let pixels = |count: usize| if count < SIDE { SIDE / count * count } else { SIDE };
        let (height, width) = (pixels(m), pixels(n));
        let cell = |at: usize| Some((at / width * m / height, at % width * n / width));
        Self { width, cells: (0..width * height).map(cell).collect() }
    }

    /// A few columns, evenly spaced, each as an image with rows of `across` pixels. If that does not
    /// divide a column, or if the table is wide and it divides a row, the frames are the rows.
    fn frames((m, n): (usize, usize), across: usize) -> Self {
        let by_row = n.is_multiple_of(across) && (n > m || !m.is_multiple_of(across));
        let (len, count) = if by_row { (n, m) } else { (m, n) };
        let (down, shown) = (len / across, FRAMES.min(count));
        let fit = |size: usize| match across.max(down) {
            longer @ ..=SIDE => SIDE / longer * size,
            longer => (size * SIDE / longer).max(1),
        };
        let (width, height) = (fit(across), fit(down));
        let cell = |at: usize| {
            let (frame, y, x) =
                (at / width / (height + GUTTER), at / width % (height + GUTTER), at % width);
            let pixel = y * down / height * across + x * across / width;
            let frame = (2 * frame + 1) * count / (2 * shown);
            (y < height).then_some(if by_row { (frame, pixel) } else { (pixel, frame) })
        };
        Self { width, cells: (0..width * (shown * (height + GUTTER) - GUTTER)).map(cell).collect() }
    }
}

/// Runs before the solve.
pub fn check(table: Option<&Observations>, frame_width: Option<usize>) -> Result<()> {
    let Some(table) = table else {
        fail!(Option, "--picture applies only to pcp and impute; leave it out")
    };
    let (m, n) = (table.rows(), table.columns());
    if let Some(width) = frame_width.filter(|&w| !m.is_multiple_of(w) && !n.is_multiple_of(w)) {
        fail!(
            Option,
            "--frame-width {width} divides neither the {m} rows nor the {n} columns; give the pixels in one row of a frame"
        );
    }
    Ok(())
}

pub fn draw(path: &Path, outcome: &Outcome, frame_width: Option<usize>) -> Result<()> {
    let (factor, scaled) = (&outcome.solution.factor, outcome.answer.scaled.clone());
    let table = scaled.map_or_else(|| outcome.inputs.data.table(), Ok)?;
    let shape = (table.rows(), table.columns());
    let view = frame_width.map_or_else(|| View::whole(shape), |width| View::frames(shape, width));
    let threshold = outcome.answer.fields.iter().find_map(|field| match field {
        ("outlier_threshold", Field::Number(threshold)) => *threshold,
        _ => None,
    });
    let panels = panels(&table, factor, &view, &outliers(outcome), threshold.unwrap_or(0.0));
    let margin = vec![BORDER; GUTTER * (3 * view.width + 4 * GUTTER)];
    let rows = panels.chunks(view.width).flat_map(|row| {
        let panel =
            move |side: usize| row.iter().map(move |pixel| pixel[side]).chain([BORDER; GUTTER]);
        [BORDER; GUTTER].into_iter().chain((0..3).flat_map(panel))
    });
    let pixels: Vec<Colour> =
        margin.iter().copied().chain(rows).chain(margin.iter().copied()).collect();
    write_atomic(path, |file| write_png(file, &pixels, 3 * view.width + 4 * GUTTER))
}

/// The places that the answer lists.
fn outliers(outcome: &Outcome) -> HashSet<(usize, usize)> {
    let lists = outcome.answer.tables.iter().filter(|table| table.file == OUTLIERS);
    let place = |row: Vec<Cell>| match row[..] {
        [Cell::Row(row), Cell::Variable(column), ..] => Some((row, column)),
        _ => None,
    };
    lists.flat_map(|list| (0..list.len).map(&list.row).filter_map(place)).collect()
}

/// The three colours of each pixel of the view. The low-rank part sets the scale of the greys.
fn panels(
    table: &Observations,
    factor: &Factor,
    view: &View,
    outliers: &HashSet<(usize, usize)>,
    threshold: f64,
) -> Vec<[Colour; 3]> {
    let values = view.cells.iter().map(|cell| {
        let (i, j) = (*cell)?;
        let terms =
            (0..factor.rank()).map(|k| factor.get(i, k).re * factor.get(table.rows() + j, k).re);
        Some((table.get(i, j), terms.sum::<f64>(), outliers.contains(&(i, j))))
    });
    let values: Vec<_> = values.collect();
    let (low, high) = middle_range(values.iter().flatten().map(|value| value.1).collect());
    let residual = |&(observed, fitted, is_outlier): &(Option<f64>, f64, bool)| {
        observed.filter(|_| is_outlier).map(|observed| observed - fitted)
    };
    let (_, largest) =
        middle_range(values.iter().flatten().filter_map(residual).map(f64::abs).collect());
    // A flat low-rank part is mid-grey, and outliers differ from it.
    let spread =
        if high - low > 2.0 * threshold { high - low } else { 2.0 * largest.max(threshold) };
    let grey = |value: f64| {
        let share = (value - 0.5 * (low + high)) / spread.max(f64::MIN_POSITIVE);
        [(127.5 + 235.0 * share) as u8; 3]
    };
    let tint = |residual: f64| {
        let depth = 0.15 + 0.85 * (residual.abs() / largest).min(1.0);
        let colour = if residual > 0.0 { ABOVE } else { BELOW };
        colour.map(|channel| (255.0 - depth * f64::from(255 - channel)) as u8)
    };
    let colours = |value: &(Option<f64>, f64, bool)| {
        [value.0.map_or(MISSING, grey), grey(value.1), residual(value).map_or(PAPER, tint)]
    };
    values.iter().map(|value| value.as_ref().map_or([BORDER; 3], colours)).collect()
}

/// The first and the 99th percentile.
fn middle_range(mut values: Vec<f64>) -> (f64, f64) {
    values.sort_unstable_by(f64::total_cmp);
    let (len, cut) = (values.len(), values.len() / 100);
    if len == 0 { (0.0, 0.0) } else { (values[cut], values[len - 1 - cut]) }
}

/// The plainest form of PNG: 8-bit RGB, and no filter on any row.
fn write_png(file: &mut dyn Write, pixels: &[Colour], width: usize) -> io::Result<()> {
    let mut rows = ZlibEncoder::new(Vec::new(), Compression::default());
    for row in pixels.chunks(width) {
        rows.write_all(&[0])?;
        rows.write_all(row.as_flattened())?;
    }
    let sides = [width, pixels.len() / width].map(|side| (side as u32).to_be_bytes());
    let header = [sides.as_flattened(), &[8, 2, 0, 0, 0]].concat();
    file.write_all(b"\x89PNG\r\n\x1a\n")?;
    for (name, body) in [(b"IHDR", header), (b"IDAT", rows.finish()?), (b"IEND", Vec::new())] {
        let (named, mut checksum) = ([&name[..], &body].concat(), Crc::new());
        checksum.update(&named);
        let [len, sum] = [body.len() as u32, checksum.sum()].map(u32::to_be_bytes);
        file.write_all(&[&len[..], &named, &sum].concat())?;
    }
    Ok(())
}
