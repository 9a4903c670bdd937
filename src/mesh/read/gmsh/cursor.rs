//! The numbers of an MSH file, whether they are written as text or in binary.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;
use std::str::FromStr;

use crate::geometry::Vec3;
use crate::text::{self, quote};
use crate::{Error, Result};

/// What reading takes for a node or an element, roughly.
const BYTES_PER_ITEM: f64 = 200.0;

#[derive(Debug, Clone, Copy)]
pub struct Binary {
    pub big_endian: bool,
    /// The bytes of a count or a number of a node or element.
    pub size_width: usize,
}

pub struct Cursor<'a> {
    path: &'a Path,
    bytes: &'a [u8],
    at: usize,
    pub binary: Option<Binary>,
    /// The name of the section that is being read.
    pub section: String,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], path: &'a Path) -> Self {
        Self { path, bytes, at: 0, binary: None, section: String::new() }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        let read = self.bytes[..self.at].trim_ascii_end();
        let place = match self.binary {
            Some(_) => format!("byte {}", self.at),
            None => format!("line {}", 1 + read.iter().filter(|&&byte| byte == b'\n').count()),
        };
        Error::Input(format!("{}, {place}: {cause}", self.path.display()))
    }

    fn cut_off(&self) -> Error {
        self.error(format!("the file is cut off: it ends inside {}", quote(&self.section)))
    }

    fn expected(&self, what: &str, found: &[u8]) -> Error {
        if self.rest().trim_ascii_start().is_empty() && !found.starts_with(b"$") {
            return self.cut_off();
        }
        self.error(format!("expected {what}, found {}", quote(&text::decode(found))))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The next word of text; it is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    /// What is left of this line, up to its line feed.
    pub fn line(&mut self) -> Cow<'a, str> {
        text::decode(self.take_while(|byte| byte != b'\n').trim_ascii())
    }

    /// Goes past the line feed after which binary data may start.
    pub fn next_line(&mut self) {
        self.line();
        self.at = self.bytes.len().min(self.at + 1);
    }

    /// In text, makes sure that the line has no more numbers.
    pub fn end_record(&mut self) -> Result<()> {
        if self.binary.is_some() {
            return Ok(());
        }
        match self.take_while(|byte| byte != b'\n').trim_ascii() {
            [] => Ok(()),
            _ => Err(self.error("this line or the one before it has the wrong number of values")),
        }
    }

    fn end_marker(&self) -> String {
        self.section.replacen('$', "$End", 1)
    }

    pub fn end_section(&mut self) -> Result<()> {
        let (marker, word) = (self.end_marker(), self.word());
        match word {
            _ if word == marker.as_bytes() => Ok(()),
            _ if marker.as_bytes().starts_with(word) => Err(self.cut_off()),
            _ => Err(self.expected(&marker, word)),
        }
    }

    pub fn skip_section(&mut self) -> Result<()> {
        let marker = self.end_marker();
        loop {
            match self.word() {
                [] => return Err(self.cut_off()),
                word if word.ends_with(marker.as_bytes()) => return Ok(()),
                _ => {}
            }
        }
    }

    /// A number as text, which some are in binary files too.
    pub fn spelt<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let word = self.word();
        std::str::from_utf8(word).ok().and_then(parse).ok_or_else(|| self.expected(what, word))
    }

    fn bits(&mut self, width: usize, big_endian: bool) -> Result<u64> {
        let bytes = self.rest().get(..width).ok_or_else(|| self.cut_off())?;
        self.at += width;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) })
    }

    #[inline]
    pub fn int(&mut self) -> Result<i32> {
        match self.binary {
            Some(binary) => Ok(self.bits(4, binary.big_endian)? as i32),
            None => self.whole("a whole number"),
        }
    }

    #[inline]
    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(binary) => self.bits(binary.size_width, binary.big_endian),
            None => self.spelt_size(),
        }
    }

    #[inline]
    pub fn spelt_size(&mut self) -> Result<u64> {
        self.whole("a whole number of 0 or more")
    }

    #[inline(always)]
    fn whole<T: TryFrom<u64> + FromStr>(&mut self, what: &str) -> Result<T> {
        // Most of a file is a few plain digits after one blank, which need no decoding.
        if let Some((number, length)) = self.rest().first_chunk().and_then(short_number)
            && let Ok(number) = number.try_into()
        {
            self.at += length;
            return Ok(number);
        }
        self.spelt(what, |word| word.parse().ok())
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(binary) => self.bits(8, binary.big_endian).map(f64::from_bits),
            None => self.spelt("a finite number", text::real),
        }
    }

    pub fn point(&mut self) -> Result<Vec3> {
        Ok(Vec3::new(self.real()?, self.real()?, self.real()?))
    }

    /// Passes over reals that do not matter, and need not be finite.
    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| match self.binary {
            Some(_) => self.real().map(drop),
            None => {
                self.spelt("a number", |word| word.bytes().next().filter(|&b| b != b'$')).map(drop)
            }
        })
    }

    /// A count, and that many whole numbers.
    pub fn ints(&mut self) -> Result<Vec<i32>> {
        (0..self.size()?).map(|_| self.int()).collect()
    }

    /// Refuses a header's `count` of `items` if it is over the `limit`, or more than the file holds.
    pub fn admit(&self, count: u64, items: &str, limit: usize) -> Result<()> {
        let memory = text::size(count as f64 * BYTES_PER_ITEM);
        let claim = format!("the header claims {count} {items}, an estimated {memory} of memory");
        match self.rest().len() as u64 {
            _ if count > limit as u64 => Err(self.error(format!("{claim}; the limit is {limit}"))),
            left if count > left / 4 => Err(self.error(format!(
                "{claim}, but only {left} bytes follow: the file is cut off or damaged"
            ))),
            _ => Ok(()),
        }
    }
}

/// The number of up to eight digits that stands between two blanks, and the place of the second.
///
/// All digits are read at once, since a loop would misjudge where they end.
#[inline(always)]
fn short_number(bytes: &[u8; 10]) -> Option<(u64, usize)> {
    const ONES: u64 = u64::MAX / 255;
    let digits = u64::from_le_bytes(*bytes[1..].first_chunk()?) ^ (u64::from(b'0') * ONES);
    let others = (digits.wrapping_add((0x80 - 10) * ONES) | digits) & (0x80 * ONES);
    let count = others.trailing_zeros() as usize / 8;
    if count == 0 || !bytes[0].is_ascii_whitespace() || !bytes[1 + count].is_ascii_whitespace() {
        return None;
    }
    let digits = digits << (64 - 8 * count);
    let pairs = (10 * digits + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (100 * pairs + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((10_000 * (fours & 0xffff) + (fours >> 32), 1 + count))
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn whole_numbers_are_those_of_the_standard_library(
            blank in "[ \n\t]{0,2}",
            word in "[0-9]{1,11}|[-+]?[0-9]{0,8}[./:é]?[0-9]",
        ) {
            let text = format!("{blank}{word} 7          ");
            let mut cursor = Cursor::new(text.as_bytes(), Path::new("part.msh"));
            assert_eq!(cursor.int().ok(), word.parse().ok());
            assert_eq!(cursor.size().unwrap(), 7);
        }
    }
}
