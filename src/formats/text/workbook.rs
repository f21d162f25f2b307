//! A sheet of an `.xlsx` workbook as tab-separated text, so that it is read by the rules for text.
//!
//! Row n of the sheet is line n. Text is quoted, and a number is written so that it reads back
//! exactly.

use std::io::Cursor;
use std::ops::Range;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::lines::Lines;
use super::xml::Xml;
use crate::error::Result;
use crate::fail;
use crate::formats::archive::{Archive, damaged};
use crate::formats::options::{Decimal, ReadOptions};
use crate::formats::reading::{Reading, check_cells, choices, out_of_memory, shown};

type Workbook = Xlsx<Cursor<Vec<u8>>>;

/// Excel's own limit, in bytes of UTF-8.
const MAX_TEXT: usize = 4 * 32_767;
/// Among more sheets than this, the empty ones are not looked for.
const MOST_PROBED: usize = 16;

/// The text of the sheet that `--sheet` names, or of the only one in use.
pub fn sheet_as_text(mut archive: Archive, reading: &mut Reading) -> Result<Vec<u8>> {
    archive.check(memory_per_byte, reading)?;
    let uncalculated = awaits_calculation(&mut archive).map_err(damaged)?;
    let mut workbook = Workbook::new(archive.into_bytes()).map_err(damaged)?;
    let name = choose(&mut workbook, reading)?;
    let text = Cells::read(&mut workbook, &name, uncalculated, reading)?.into_text(reading)?;
    reading.format = format!("the sheet {} of a workbook", shown(&name));
    Ok(text)
}

/// The most that calamine holds for a byte of a part: it keeps all styles and shared strings.
fn memory_per_byte(part: &str) -> usize {
    match part.to_ascii_lowercase() {
        part if part.ends_with("styles.xml") => 64,
        part if part.ends_with("sharedstrings.xml") => 4,
        _ => 1,
    }
}

/// Whether the workbook says that it was saved without calculating its formulas.
fn awaits_calculation(archive: &mut Archive) -> Result<bool> {
    let is_main = |name: &String| name.to_ascii_lowercase().ends_with("workbook.xml");
    let Some(part) = archive.names.iter().position(is_main) else { return Ok(false) };
    let mut lines = Lines::new(Box::new(archive.open(part)?), &[], &ReadOptions::default())?;
    let mut xml = Xml::new(&mut lines);
    xml.child()?;
    while let Some(element) = xml.child()? {
        if element.name() == "calcPr" {
            return Ok(matches!(
                element.attribute("fullCalcOnLoad")?.as_deref(),
                Some("1" | "true")
            ) || matches!(
                element.attribute("calcOnSave")?.as_deref(),
                Some("0" | "false")
            ));
        }
        xml.skip()?;
    }
    Ok(false)
}

/// Whether a value is what a library that cannot calculate stores as a formula's result.
fn is_placeholder(value: &DataRef) -> bool {
    match value {
        DataRef::Float(number) => *number == 0.0,
        DataRef::DateTime(moment) => moment.as_f64() == 0.0,
        DataRef::String(text) => matches!(&**text, "" | "0"),
        _ => false,
    }
}

fn never_calculated<T>(place: (u32, u32)) -> Result<T> {
    fail!(
        Input,
        "the formula in {} was never calculated; open the workbook in a spreadsheet, recalculate \
         all of it and save it, or write the value",
        address(place)
    )
}

fn choose(workbook: &mut Workbook, reading: &mut Reading) -> Result<String> {
    let sheets =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let all: Vec<String> = sheets.clone().map(|sheet| sheet.name.clone()).collect();
    if let Some(wanted) = &reading.options.sheet {
        let named = all.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        return match named.or_else(|| all.get(wanted.parse::<usize>().ok()?.checked_sub(1)?)) {
            Some(name) => Ok(name.clone()),
            None => fail!(
                Option,
                "there is no sheet {}; give {}",
                shown(wanted),
                choices("sheet", &all)
            ),
        };
    }
    let visible = sheets.filter(|sheet| sheet.visible == SheetVisible::Visible);
    let mut used = Vec::new();
    for name in visible.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        if all.len() > MOST_PROBED || has_cells(workbook, &name)? {
            used.push(name);
        }
    }
    if used.len() > 1 {
        fail!(Input, "the workbook has {} sheets; give {}", used.len(), choices("sheet", &used));
    }
    let Some(name) = used.pop() else {
        fail!(
            Input,
            "no visible sheet has a value; check the workbook, or name a hidden one with --sheet"
        );
    };
    reading.tally(all.len() - 1, "Sheets that are empty or hidden, and were not read");
    Ok(name)
}

fn has_cells(workbook: &mut Workbook, name: &str) -> Result<bool> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
        if cell.value != DataRef::Empty || cell.formula.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The cells that hold a value. The sheet's own claim of its extent is not trusted.
#[derive(Default)]
struct Cells {
    /// The row and the column from 0, and the part of `text`.
    places: Vec<((u32, u32), Range<usize>)>,
    text: String,
}

impl Cells {
    /// In a workbook that is `uncalculated`, a formula has a result only if its writer gave one.
    fn read(
        workbook: &mut Workbook,
        name: &str,
        uncalculated: bool,
        reading: &mut Reading,
    ) -> Result<Self> {
        let mut source = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut cells, mut placeholder, mut has_results) = (Self::default(), None, false);
        while let Some(cell) = source.next_cell_with_formula_metadata().map_err(damaged)? {
            match &cell.value {
                _ if cell.formula.is_none() => {}
                DataRef::Empty => return never_calculated(cell.pos),
                value if uncalculated && is_placeholder(value) => {
                    placeholder.get_or_insert(cell.pos);
                }
                _ => has_results = true,
            }
            let (text, start) = (spell(&cell.value, reading.options.decimal), cells.text.len());
            if text.len() > MAX_TEXT {
                fail!(
                    Size,
                    "the cell {} is longer than Excel allows; shorten it",
                    address(cell.pos)
                );
            }
            if !text.is_empty() {
                reading.charge(text.len())?;
                cells.text.try_reserve(text.len()).map_err(out_of_memory)?;
                cells.text += &text;
                reading.push(&mut cells.places, (cell.pos, start..cells.text.len()))?;
            }
        }
        match placeholder {
            Some(place) if !has_results => return never_calculated(place),
            Some(place) => reading.note(format!(
                "The workbook was saved without calculating, so the result in {} may be a \
                 placeholder; if it is, recalculate the workbook in a spreadsheet and save it.",
                address(place)
            )),
            None => {}
        }
        cells.places.sort_by_key(|cell| cell.0);
        if let Some(two) = cells.places.windows(2).find(|two| two[0].0 == two[1].0) {
            return Err(damaged(format!("the cell {} occurs twice", address(two[0].0))));
        }
        Ok(cells)
    }

    fn into_text(self, reading: &mut Reading) -> Result<Vec<u8>> {
        let (Some(&((top, _), _)), Some(&((bottom, _), _))) =
            (self.places.first(), self.places.last())
        else {
            fail!(Input, "the sheet is empty; name another with --sheet");
        };
        let columns = self.places.iter().map(|cell| cell.0.1);
        let (left, right) = (columns.clone().min().unwrap_or(0), columns.max().unwrap_or(0));
        let (height, width) = ((bottom - top) as usize + 1, (right - left) as usize + 1);
        let extent = format!("{}:{}", address((top, left)), address((bottom, right)));
        check_cells(height, width, self.places.len())
            .map_err(|error| error.within(format!("cells {extent}")))?;
        let mut text = Vec::new();
        reading.reserve(&mut text, top as usize + height * width + self.text.len())?;
        text.resize(top as usize, b'\n');
        let mut cells = self.places.into_iter().peekable();
        for place in (top..=bottom).flat_map(|row| (left..=right).map(move |column| (row, column)))
        {
            if let Some((_, part)) = cells.next_if(|cell| cell.0 == place) {
                text.extend_from_slice(self.text[part].as_bytes());
            }
            text.push(if place.1 == right { b'\n' } else { b'\t' });
        }
        if (top, left) != (0, 0) {
            let first = column_name(left);
            reading.note(format!(
                "The cells are {extent}. A line is a row of the sheet, and column 1 is {first}."
            ));
        }
        Ok(text)
    }
}

/// A cell as text. Dates and truth values are words, as they are in a sheet saved as CSV.
fn spell(value: &DataRef, mark: Option<Decimal>) -> String {
    let quoted = |text: &str| {
        // A backslash before a quote would be taken for R's escape.
        let text =
            text.replace(char::is_control, " ").replace("\\\"", "\\ \"").replace('"', "\"\"");
        if text.trim().is_empty() { String::new() } else { format!("\"{text}\"") }
    };
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e17 => {
            number.to_string()
        }
        // The mark is for numbers that were typed as text, and must suit the others too.
        DataRef::Float(number) if mark == Some(Decimal::Comma) => {
            format!("{number:?}").replace('.', ",")
        }
        DataRef::Float(number) => format!("{number:?}"),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::Error(error) => quoted(&error.to_string()),
        DataRef::DateTime(moment)
            if moment.is_duration() || !(1.0..3e6).contains(&moment.as_f64()) =>
        {
            let seconds = (moment.as_f64() * 86_400.0).round() as i64;
            format!(
                "{}:{:02}:{:02}",
                seconds / 3600,
                (seconds / 60 % 60).abs(),
                (seconds % 60).abs()
            )
        }
        DataRef::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
            }
        },
    }
}

/// A place as a spreadsheet names it, such as `B7`.
fn address((row, column): (u32, u32)) -> String {
    format!("{}{}", column_name(column), u64::from(row) + 1)
}

fn column_name(column: u32) -> String {
    let leading = if column < 26 { String::new() } else { column_name(column / 26 - 1) };
    format!("{leading}{}", char::from(b'A' + (column % 26) as u8))
}
