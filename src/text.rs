//! Files as people save them: the one place where bytes become text and text becomes numbers.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result, files};

/// The contents of a file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    if let Some(bytes) = files::held(path) {
        return Ok(bytes);
    }
    let failed = |cause: String| Error::Input(cause).at(path.display());
    let unreadable = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::OutOfMemory => {
            Error::Resource(format!("{}: not enough memory to read the file", path.display()))
        }
        _ => failed(format!("cannot read the file: {error}")),
    };
    let too_large =
        || failed(format!("the file is larger than the limit of {}", size(limit as f64)));
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large());
    }
    // A pipe has no length to ask for.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// The text of a file of at most `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    Ok(decode(&read_bytes(path, limit)?).into_owned())
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, with or without a byte-order mark, and ends every
/// line with a line feed alone.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, _, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let body = &bytes[mark..];
    let text = match std::str::from_utf8(body) {
        Ok(text) if encoding == UTF_8 => Cow::Borrowed(text),
        Err(_) if encoding == UTF_8 => WINDOWS_1252.decode_without_bom_handling(body).0,
        _ => encoding.decode_without_bom_handling(body).0,
    };
    // DOS programs end a file with Ctrl-Z.
    if text.contains('\r') || text.ends_with('\u{1a}') {
        return text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n").into();
    }
    text
}

/// A finite number, also in Fortran's spelling, `1.0D+03`, or with a typographic minus.
pub fn real(word: &str) -> Option<f64> {
    let respelt = || word.replace(['D', 'd'], "e").replace('\u{2212}', "-").parse().ok();
    word.parse().ok().or_else(respelt).filter(|value: &f64| value.is_finite())
}

/// The file that another one, at `from`, calls `name`. Windows' separators work everywhere.
pub fn beside(from: &Path, name: &str) -> PathBuf {
    let folder = from.parent().unwrap_or(Path::new(""));
    let (literal, portable) = (folder.join(name), folder.join(name.replace('\\', "/")));
    if !files::exists(&literal) && files::exists(&portable) { portable } else { literal }
}

/// `name` without the control characters that would break a line, or steer a terminal.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}

/// A piece of a user's file, fit to be quoted in a message.
pub fn quote(piece: &str) -> String {
    const SHOWN: usize = 80;
    let head = printable(&piece.chars().take(SHOWN).collect::<String>());
    let more = if piece.chars().nth(SHOWN).is_some() { "..." } else { "" };
    format!("`{head}{more}`")
}

/// Quoted names with commas between them; of very many, the first.
pub fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(60).map(quote).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// " (did you mean ...?)" if one of the `known` words is near to `word`, and else nothing.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    known
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(likeness, _)| likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(String::new, |(_, nearest)| format!(" (did you mean {}?)", quote(nearest)))
}

/// A number of bytes, in the unit that suits it.
pub fn size(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", (bytes / 1e6).ceil()),
        ..1e15 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}

/// `value` to three digits, for a message.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-4..1e6 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A position for a message, to five digits of its largest coordinate.
pub fn point(at: &crate::geometry::Vec3) -> String {
    rounded(at, at.amax())
}

/// The same, to five digits of `size`.
pub fn rounded(at: &crate::geometry::Vec3, size: f64) -> String {
    let step = 10f64.powf(size.max(1e-30).log10().floor() - 4.0);
    let [x, y, z] = [0, 1, 2].map(|axis| ((at[axis] / step).round() * step + 0.0) as f32);
    format!("({x}, {y}, {z})")
}
