//! Line charts as SVG.

use std::io;
use std::ops::Range;
use std::path::Path;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use spectraprox::formats::write_atomic;

const PANEL_WIDTH: u32 = 520;
const AXES_HEIGHT: u32 = 360;
/// What the title and the labels leave of that width and height.
const PLOT_AREA: (f64, f64) = (402.0, 272.0);
const LEGEND_ROW: u32 = 18;
/// Legend entries beyond this many are counted, not named.
const MAX_LEGEND: usize = 40;
/// A curve with at most this many points shows each as a dot.
const MAX_DOTTED: usize = 24;
const FONT: &str = "sans-serif";

/// Okabe and Ito's palette for colour-blind readers, with grey in place of its yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
    RGBColor(140, 140, 140),
];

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
    /// Whether both axes have one scale. Lines are then thin, and break at a point that is left out.
    pub is_map: bool,
    pub series: Vec<Series>,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

/// Writes the panels, `columns` to a row, atomically.
pub fn write_svg(path: &Path, panels: &[Panel], columns: usize) -> spectraprox::Result<()> {
    write_atomic(path, |out| {
        let mut svg = String::new();
        draw(&mut svg, panels, columns).map_err(|error| io::Error::other(error.to_string()))?;
        out.write_all(svg.as_bytes())
    })
}

fn draw(svg: &mut String, panels: &[Panel], columns: usize) -> Drawn {
    let columns = columns.clamp(1, panels.len().max(1));
    let rows = panels.len().div_ceil(columns).max(1);
    let legend_rows = panels.iter().map(|panel| Legend::of(panel).rows()).max().unwrap_or(0);
    let height = AXES_HEIGHT + LEGEND_ROW * legend_rows as u32 + 8;
    let size = (PANEL_WIDTH * columns as u32, height * rows as u32);
    let page = SVGBackend::with_string(svg, size).into_drawing_area();
    page.fill(&WHITE)?;
    for (area, panel) in page.split_evenly((rows, columns)).iter().zip(panels) {
        let (axes, legend) = area.split_vertically(AXES_HEIGHT);
        draw_axes(&axes, panel)?;
        Legend::of(panel).draw(&legend)?;
    }
    page.present()
}

fn draw_axes(area: &Area, panel: &Panel) -> Drawn {
    let place = |value: f64, log: bool| if log { value.log10() } else { value };
    let is_finite = |(x, y): &(f64, f64)| x.is_finite() && y.is_finite();
    let curves: Vec<Vec<(f64, f64)>> = (panel.series.iter())
        .map(|series| {
            (series.points.iter())
                .map(|&(x, y)| (place(x, panel.log_x), place(y, panel.log_y)))
                .filter(|point| panel.is_map || is_finite(point))
                .collect()
        })
        .collect();
    let points = curves.iter().flatten().filter(|point| is_finite(point));
    let mut x_axis = Axis::around(points.clone().map(|point| point.0), panel.log_x);
    let mut y_axis = Axis::around(points.map(|point| point.1), panel.log_y);
    if panel.is_map {
        let per_pixel = (x_axis.width() / PLOT_AREA.0).max(y_axis.width() / PLOT_AREA.1);
        (x_axis, y_axis) =
            (x_axis.widened(per_pixel * PLOT_AREA.0), y_axis.widened(per_pixel * PLOT_AREA.1));
    }

    let mut chart = ChartBuilder::on(area)
        .caption(printable(&panel.title), (FONT, 17))
        .margin(10)
        .margin_right(24)
        .x_label_area_size(42)
        .y_label_area_size(84)
        .build_cartesian_2d(x_axis, y_axis)?;
    (chart.configure_mesh())
        .x_desc(printable(&panel.x_label))
        .y_desc(printable(&panel.y_label))
        .label_style((FONT, 14))
        .axis_desc_style((FONT, 15))
        .light_line_style(TRANSPARENT)
        .bold_line_style(RGBColor(225, 225, 225))
        .draw()?;

    let page = area.strip_coord_spec();
    let origin = page.get_base_pixel();
    let pieces = curves.iter().enumerate().flat_map(|(index, curve)| {
        curve.split(|point| !is_finite(point)).map(move |piece| (index, curve.len(), piece))
    });
    for (index, len, piece) in pieces {
        let mut pixels: Vec<_> = (piece.iter())
            .map(|point| chart.backend_coord(point))
            .map(|(x, y)| (x - origin.0, y - origin.1))
            .collect();
        pixels.dedup();
        if len <= MAX_DOTTED {
            for &pixel in &pixels {
                page.draw(&Circle::new(pixel, 3, colour(index).filled()))?;
            }
        }
        let thin = colour(index).mix(if index == 0 { 1.0 } else { 0.4 }).stroke_width(1);
        page.draw(&PathElement::new(
            pixels,
            if panel.is_map { thin } else { stroke(index, curves.len()) },
        ))?;
    }
    Ok(())
}

fn colour(index: usize) -> RGBColor {
    COLOURS[index % COLOURS.len()]
}

/// Of two or three curves the earlier are wider, so that coinciding ones all show. Among many, the
/// width tells apart those that share a colour.
fn stroke(index: usize, count: usize) -> ShapeStyle {
    let width = match count {
        2 | 3 if index == 0 => 4,
        _ => [2, 1, 3][index / COLOURS.len() % 3],
    };
    colour(index).stroke_width(width)
}

/// The backend escapes markup, but XML has no way to hold control characters.
fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || "\u{fffe}\u{ffff}".contains(letter), " ")
}

/// The names of a panel's curves. They stand below the axes, where they hide no data.
struct Legend {
    names: Vec<String>,
    columns: usize,
    curves: usize,
}

impl Legend {
    const LEFT: usize = 40;
    const WIDTH: usize = PANEL_WIDTH as usize - Self::LEFT;
    const SWATCH: usize = 26;
    /// The width of an average letter; the viewer's font is unknown.
    const LETTER: usize = 7;

    fn of(panel: &Panel) -> Self {
        let curves = panel.series.len();
        let mut names: Vec<_> = panel.series.iter().map(|series| printable(&series.name)).collect();
        if curves > MAX_LEGEND {
            names.truncate(MAX_LEGEND);
            names.push(format!("and {} more", curves - MAX_LEGEND));
        } else if names == [""] || names == [panel.y_label.as_str()] {
            names.clear();
        }
        let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let columns = (Self::WIDTH / (Self::SWATCH + Self::LETTER * (longest + 1))).clamp(1, 4);
        Self { names, columns, curves }
    }

    fn rows(&self) -> usize {
        self.names.len().div_ceil(self.columns)
    }

    fn draw(&self, area: &Area) -> Drawn {
        for (index, name) in self.names.iter().enumerate() {
            let x = (Self::LEFT + index / self.rows() * (Self::WIDTH / self.columns)) as i32;
            let y = (index % self.rows()) as i32 * LEGEND_ROW as i32;
            if index < MAX_LEGEND {
                let swatch = [(x, y + 5), (x + 20, y + 5)];
                area.draw(&PathElement::new(swatch, stroke(index, self.curves)))?;
            }
            area.draw(&Text::new(name.as_str(), (x + Self::SWATCH as i32, y), (FONT, 15)))?;
        }
        Ok(())
    }
}

/// An axis with round ticks. A logarithmic one holds exponents, so that any range of doubles fits.
struct Axis {
    span: Range<f64>,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    fn around(values: impl Iterator<Item = f64> + Clone, log: bool) -> Self {
        let low = values.clone().reduce(f64::min).unwrap_or(0.0).max(-f64::MAX / 4.0);
        let high = values.clone().reduce(f64::max).unwrap_or(1.0).min(f64::MAX / 4.0);
        let whole = !log && values.clone().all(|value| value.fract() == 0.0);
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            width if width > (1e-12 * size).max(1e-200) => 0.03 * width,
            _ if log || whole || size < 1e-200 => (1e-9 * size).max(1.0),
            _ => 0.1 * size,
        };
        let span = low - margin..high + margin;
        let ticks = if log { log_ticks(&span) } else { linear_ticks(&span, whole) };
        Self { span, ticks }
    }

    fn width(&self) -> f64 {
        self.span.end - self.span.start
    }

    /// A linear axis of this `width`, with the same middle.
    fn widened(self, width: f64) -> Self {
        let margin = 0.5 * (width - self.width());
        let span = self.span.start - margin..self.span.end + margin;
        Self { ticks: linear_ticks(&span, false), span }
    }
}

/// About six round values, with just the digits that tell them apart.
fn linear_ticks(span: &Range<f64>, whole: bool) -> Vec<(f64, String)> {
    let rough = ((span.end - span.start) / 7.0).max(if whole { 1.0 } else { 0.0 });
    let decade = 10f64.powf(rough.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= rough).unwrap_or(10.0);
    let last_digit = (step * 1.001).log10().floor();
    let first_digit = span.start.abs().max(span.end.abs()).log10().floor();
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (-4.0..6.0).contains(&first_digit) => format!("{value:.*}", -last_digit as usize),
        _ => format!("{value:.*e}", (first_digit - last_digit) as usize),
    };
    let multiples = (span.start / step).ceil() as i64..=(span.end / step).floor() as i64;
    multiples.map(|multiple| multiple as f64 * step).map(|value| (value, label(value))).collect()
}

/// Powers of ten; over a short span also their doubles and halves, or plain round values.
fn log_ticks(span: &Range<f64>) -> Vec<(f64, String)> {
    let decades = span.end - span.start;
    if decades < 1.0 && span.start.abs() < 300.0 {
        let ticks = linear_ticks(&(10f64.powf(span.start)..10f64.powf(span.end)), false);
        return ticks.into_iter().map(|(value, label)| (value.log10(), label)).collect();
    }
    let mantissas: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let stride = (decades / 8.0).ceil().max(1.0) as i32;
    let plain = span.start > -4.0 && span.end < 6.0;
    let label = |mantissa: f64, power: i32| match plain {
        true => format!("{:.*}", (-power).max(0) as usize, mantissa * 10f64.powi(power)),
        false => format!("{mantissa}e{power}"),
    };
    (span.start.floor() as i32..=span.end.floor() as i32)
        .filter(|power| power % stride == 0)
        .flat_map(|power| {
            mantissas.iter().map(move |&m| (f64::from(power) + m.log10(), label(m, power)))
        })
        .filter(|tick| span.contains(&tick.0))
        .collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.span.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map_or(String::new(), |tick| tick.1.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], log: bool) -> Vec<String> {
        Axis::around(values.iter().copied(), log).ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(labels(&[1.0, 3.0], false), ["1", "2", "3"]);
        assert_eq!(labels(&[-0.1, 0.35], false), ["-0.1", "0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(&[-12.0, 0.0], true)[..3], ["1e-12", "1e-10", "1e-8"]);
        assert_eq!(labels(&[-1.0, 0.0], true), ["0.1", "0.2", "0.5", "1"]);
    }

    #[test]
    fn odd_data_draws_and_names_stay_text() {
        let odd = [0.0, -1.0, 5e-324, 1.0, 1.0 + f64::EPSILON, f64::MAX, f64::MIN, f64::NAN];
        for (log, &first, &second) in
            odd.iter().flat_map(|a| odd.iter().flat_map(move |b| [(true, a, b), (false, a, b)]))
        {
            let points = vec![(first, first), (second, second)];
            let series = vec![Series { name: "a<b>&\u{1}".into(), points }];
            let mut svg = String::new();
            draw(&mut svg, &[Panel { log_x: log, log_y: log, series, ..Panel::default() }], 0)
                .unwrap();
            assert!(svg.contains("a&lt;b&gt;&amp; ") && !svg.contains("NaN"), "{first} {second}");
        }
    }
}
