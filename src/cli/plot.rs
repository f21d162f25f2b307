//! Line charts as SVG.

use std::path::Path;

/// One curve. Points that are not finite, or not positive on a logarithmic axis, are left out.
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// One pair of axes.
#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    pub series: Vec<Series>,
}

/// Writes the panels, `columns` to a row, atomically.
pub fn write_svg(_path: &Path, _panels: &[Panel], _columns: usize) -> spectraprox::Result<()> {
    todo!()
}
