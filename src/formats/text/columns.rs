//! Choosing columns with `--skip-columns`, and naming them in messages.

use crate::error::Result;
use crate::formats::reading::{Reading, counted, listed, shell_word, shown};
use crate::{fail, memory};

/// A name in lower case and without punctuation.
pub fn key(cell: &str) -> String {
    cell.chars()
        .take(32)
        .filter(|letter| letter.is_alphanumeric())
        .collect::<String>()
        .to_lowercase()
}

/// For each of `width` columns, whether `--skip-columns` names it.
pub fn skipped_columns(
    width: usize,
    names: Option<&[String]>,
    reading: &mut Reading,
) -> Result<Vec<bool>> {
    let mut skipped: Vec<bool> = memory::collect(std::iter::repeat_n(false, width))?;
    for item in &reading.options.skip_columns {
        let names = names.unwrap_or_default();
        let exact = names.contains(item);
        let matches =
            |name: &String| if exact { name == item } else { name.eq_ignore_ascii_case(item) };
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        if names.iter().any(matches) {
            skipped.iter_mut().zip(names).for_each(|(skip, name)| *skip |= matches(name));
        } else if let (Ok(first @ 1..), Ok(last)) = (first.parse::<usize>(), last.parse::<usize>())
            && first <= last
            && last <= width
        {
            skipped[first - 1..last].fill(true);
        } else {
            let known = listed(names.iter().map(|name| shown(name)));
            fail!(
                Option,
                "--skip-columns names {}, which is not a column; give numbers from 1 to {width}{}",
                shown(item),
                if names.is_empty() { known } else { format!(" or names ({known})") }
            );
        }
    }
    note_skipped((0..width).filter(|&index| skipped[index]), names, "by --skip-columns", reading);
    Ok(skipped)
}

/// The flag that leaves out `column` as well as those that are left out already.
pub fn flag_to_skip(column: &str, reading: &Reading) -> String {
    let items: Vec<&str> =
        reading.options.skip_columns.iter().map(|item| &**item).chain([column]).collect();
    format!("--skip-columns {}", shell_word(&items.join(",")))
}

/// A column's number, with its name if it has one.
pub fn describe(column: usize, names: Option<&[String]>) -> String {
    match names.and_then(|names| names.get(column)).filter(|name| !name.is_empty()) {
        Some(name) => format!("{} ({})", column + 1, shown(name)),
        None => format!("{}", column + 1),
    }
}

pub fn note_skipped(
    columns: impl Iterator<Item = usize> + Clone,
    names: Option<&[String]>,
    why: &str,
    reading: &mut Reading,
) {
    let count = columns.clone().count();
    if count > 0 {
        let which = listed(columns.map(|column| describe(column, names)));
        reading.note(format!("Skipped {} {why}: column {which}.", counted(count, "column")));
    }
}
