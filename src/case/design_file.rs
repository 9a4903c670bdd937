//! A design's controls as CSV, the way spreadsheets of any country save it.

use std::path::Path;

use crate::text::{self, quote};
use crate::{Error, Result};

const MAX_BYTES: u64 = 16_000_000;

/// Reads `nu` rows of `nv` controls.
pub fn read_design(path: &Path, controls: [usize; 2]) -> Result<Vec<f64>> {
    parse_design(&text::read(path, MAX_BYTES)?, path, controls)
}

pub fn parse_design(text: &str, path: &Path, [nu, nv]: [usize; 2]) -> Result<Vec<f64>> {
    let error = |line: usize, cause: String| {
        Error::Input(format!("{}, line {line}: {cause}", path.display()))
    };
    let is_empty = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c));
    let lines: Vec<(usize, &str)> = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !is_empty(line) && !line.starts_with('#'))
        .collect();
    let (headings, lines) = lines.split_at(lines.iter().take_while(|l| is_heading(l.1)).count());
    let separator = separator(lines, nv);

    let mut values = Vec::new();
    let mut decimal_mark = None;
    for &(number, line) in lines {
        let fields = split(line, separator);
        for field in &fields {
            let value = text::real(&field.replace(',', "."))
                .ok_or_else(|| error(number, format!("{} is not a finite number", quote(field))))?;
            // Where both marks are in use, one of them may group thousands.
            if let Some(mark) = field.chars().find(|c| ".,".contains(*c))
                && *decimal_mark.get_or_insert(mark) != mark
            {
                let cause = "is ambiguous: the file has both decimal points and decimal commas";
                return Err(error(number, format!("{} {cause}", quote(field))));
            }
            values.push(value);
        }
        if fields.len() != nv {
            let hint = match separator == Some(',') && fields.len() > nv && !line.contains('.') {
                true => "; if its commas are decimal commas, write decimal points instead",
                false => "",
            };
            let cause = format!("{} columns, but `controls` is [{nu}, {nv}]{hint}", fields.len());
            return Err(error(number, cause));
        }
    }
    if lines.len() != nu {
        let cause = format!("{} rows of numbers, but `controls` is [{nu}, {nv}]", lines.len());
        return Err(match headings.last() {
            Some(&(number, line)) => error(
                number,
                format!("{} was taken for a header, and after it come {cause}", quote(line)),
            ),
            None => Error::Input(cause).at(path.display()),
        });
    }
    Ok(values)
}

/// Whether a line above the numbers is a title or a header: it has more words than numbers, or
/// starts with a word. Were it a row with a typing error, the count of rows would show that.
fn is_heading(line: &str) -> bool {
    let words = line.split(|c: char| c.is_whitespace() || ",;|\"".contains(c));
    let is_word = |word: &str| text::real(word).is_none() && word.parse::<f64>().is_err();
    let kinds: Vec<bool> = words.filter(|word| !word.is_empty()).map(is_word).collect();
    kinds.first() != Some(&false) || 2 * kinds.iter().filter(|&&word| word).count() > kinds.len()
}

/// What separates the columns; `None` is white space.
fn separator(lines: &[(usize, &str)], columns: usize) -> Option<char> {
    let has = |mark: char| lines.iter().any(|(_, line)| line.contains(mark));
    // In a single column, only a decimal comma explains a field such as `0,05`.
    let has_fraction = |line: &str| {
        line.split_once(",0")
            .is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    if columns == 1 && !has(';') && !has('.') && lines.iter().any(|(_, line)| has_fraction(line)) {
        return None;
    }
    [';', '\t', '|', ','].into_iter().find(|&mark| has(mark))
}

/// The fields of a line, without quotes, and without the empty ones at either end.
fn split(line: &str, separator: Option<char>) -> Vec<&str> {
    let separates = |c: char| separator.map_or(c.is_whitespace(), |mark| c == mark);
    let mut quoted = false;
    line.trim_matches(|c: char| separates(c) || c.is_whitespace())
        .split(|c: char| {
            quoted ^= c == '"';
            !quoted && separates(c)
        })
        .filter(|field| separator.is_some() || !field.is_empty())
        .map(|field| field.trim().trim_matches('"').trim())
        .collect()
}
