//! Typed access to a TOML document, in which every value knows where it was written.

use std::fmt::Display;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::geometry::Vec3;
use crate::model::Place;
use crate::text::{list, quote, suggestion};
use crate::{Error, Result};

/// Of one kind, such as loads.
const MAX_TABLES: usize = 5000;

/// A parsed file.
pub struct Document<'a> {
    path: &'a Path,
    line_starts: Vec<usize>,
    root: Spanned<DeValue<'a>>,
    /// Whether the user has never seen its lines.
    is_generated: bool,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str, path: &'a Path) -> Result<Self> {
        let line_starts: Vec<_> =
            std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let root = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = line_starts.partition_point(|&start| start <= offset);
            let written = quote(text.lines().nth(line - 1).unwrap_or("").trim());
            let (path, cause) = (path.display(), error.message());
            Error::Input(format!("{path}, line {line}: {written} is not valid TOML: {cause}"))
        })?;
        let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
        Ok(Self { path, line_starts, root, is_generated: false })
    }

    pub fn generated(self) -> Self {
        Self { is_generated: true, ..self }
    }

    pub fn root(&self) -> Value<'_> {
        Value { document: self, name: String::new(), value: &self.root }
    }
}

/// A value under its full name, such as `[[contact]] plane.normal`.
#[derive(Clone)]
pub struct Value<'a> {
    document: &'a Document<'a>,
    name: String,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub fn place(&self) -> Place {
        let path = self.document.path.display();
        if self.name.is_empty() || self.document.is_generated {
            return Place(format!("{path}{}", self.name));
        }
        let offset = self.value.span().start;
        let line = self.document.line_starts.partition_point(|&start| start <= offset);
        Place(format!("{path}, line {line}, {}", self.name))
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.place().error(cause)
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.value.get_ref() {
            DeValue::String(text) => format!("the text {}", quote(text)),
            DeValue::Integer(number) => number.to_string(),
            DeValue::Float(number) => number.to_string(),
            DeValue::Boolean(flag) => flag.to_string(),
            DeValue::Datetime(_) => "a date".into(),
            DeValue::Array(items) => format!("a list of {}", items.len()),
            DeValue::Table(_) => "a table".into(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// The value under `key`, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<Self> {
        let value = self.value.get_ref().as_table()?.get(key)?;
        let name = match (self.name.as_str(), value.get_ref()) {
            (table, _) if self.document.is_generated => format!("{table}[{key:?}]"),
            ("", DeValue::Table(_)) => format!("[{key}]"),
            ("", DeValue::Array(_)) => format!("[[{key}]]"),
            ("", _) => key.into(),
            (table, _) if table.ends_with(']') => format!("{table} {key}"),
            (table, _) => format!("{table}.{key}"),
        };
        Some(Self { document: self.document, name, value })
    }

    /// Makes sure that this is a table with none but the `known` keys.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        let keys = || list(known.iter().copied());
        let Some(table) = self.value.get_ref().as_table() else {
            return Err(self.expected(&format!("a table with the keys {}", keys())));
        };
        let mut written = table.keys().map(|key| key.get_ref().as_ref());
        let Some(unknown) = written.find(|key| !known.contains(key)) else { return Ok(()) };
        let hint = suggestion(unknown, known.iter().copied());
        let cause = format!("unknown key {}{hint}; the keys are {}", quote(unknown), keys());
        Err(self.get(unknown).as_ref().unwrap_or(self).error(cause))
    }

    pub fn required(&self, key: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    pub fn optional<T>(&self, key: &str, read: impl Fn(&Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The only one of `keys` that this table has, and its value.
    pub fn one_of<'k>(&self, keys: &[&'k str]) -> Result<(&'k str, Self)> {
        let mut given = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some((first, _)), Some((second, _))) => {
                Err(self.error(format!("`{first}` and `{second}` exclude each other")))
            }
            _ => Err(self.error(format!("one of {} is needed", list(keys.iter().copied())))),
        }
    }

    /// Reads each `[[key]]`; a lone `[key]` counts as one.
    pub fn each<T>(&self, key: &str, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        let tables = self.get(key).map_or_else(Vec::new, |value| value.items());
        match tables.get(MAX_TABLES) {
            Some(table) => {
                Err(table.error(format!("there are more than the limit of {MAX_TABLES}")))
            }
            None => tables.iter().map(read).collect(),
        }
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    /// The items of a list; anything else is its own only item.
    pub fn items(&self) -> Vec<Self> {
        let item = |(index, value)| match self.document.is_generated {
            true => Self { value, name: format!("{}[{index}]", self.name), ..*self },
            false => Self { value, ..self.clone() },
        };
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().enumerate().map(item).collect(),
            None => vec![self.clone()],
        }
    }

    pub fn array<T, const N: usize>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<[T; N]> {
        let wrong = || self.expected(&format!("a list of {N}"));
        if !self.is_list() {
            return Err(wrong());
        }
        self.items().iter().map(read).collect::<Result<Vec<T>>>()?.try_into().map_err(|_| wrong())
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("a text in quotes"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// A number that `fits`, which `what` describes.
    pub fn number_that(&self, what: &str, fits: impl Fn(f64) -> bool) -> Result<f64> {
        let number = match self.value.get_ref() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            DeValue::Integer(number) => {
                i128::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n as f64)
            }
            _ => None,
        };
        number.filter(|&number| fits(number)).ok_or_else(|| self.expected(what))
    }

    pub fn number(&self) -> Result<f64> {
        self.number_that("a finite number", f64::is_finite)
    }

    pub fn positive(&self) -> Result<f64> {
        self.number_that("a finite number above 0", |x| x.is_finite() && x > 0.0)
    }

    pub fn not_negative(&self) -> Result<f64> {
        self.number_that("a finite number of 0 or more", |x| x.is_finite() && x >= 0.0)
    }

    /// A whole number of at least `least`.
    pub fn whole(&self, least: usize) -> Result<usize> {
        let what = format!("a whole number of {least} or more");
        Ok(self.number_that(&what, |x| x.fract() == 0.0 && x >= least as f64)? as usize)
    }

    pub fn count(&self) -> Result<usize> {
        self.whole(1)
    }

    pub fn vector(&self) -> Result<Vec3> {
        self.array::<f64, 3>(Self::number).map(Vec3::from)
    }

    /// A vector of any length but zero.
    pub fn direction(&self) -> Result<[f64; 3]> {
        let vector = self.vector()?;
        match vector.amax() {
            0.0 => Err(self.error("a direction cannot be the zero vector")),
            _ => Ok(vector.into()),
        }
    }
}
