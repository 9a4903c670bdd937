//! The lines of an input file and of those that it includes, grouped under their keywords.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::files::exists;
use crate::mesh::read::MAX_BYTES;
use crate::text::{self, quote};
use crate::{Error, Result};

const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_INCLUDES: usize = 1000;

/// Fetches an included file.
pub type Loader<'a> = &'a dyn Fn(&Path) -> Result<Vec<u8>>;

/// The text of every file, and the order in which their pieces are read.
#[derive(Default)]
pub struct Deck {
    pub paths: Vec<PathBuf>,
    texts: Vec<String>,
    /// A file, a range of its bytes, and the number of that range's first line.
    pieces: Vec<(usize, Range<usize>, usize)>,
    pub bytes: usize,
}

/// A line that is neither blank nor a comment.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    path: &'a Path,
    number: usize,
    pub text: &'a str,
}

/// A keyword with its parameters and data.
pub struct Card<'a> {
    pub line: Line<'a>,
    /// In capitals and without spaces, as are the names of the parameters.
    pub keyword: String,
    parameters: Vec<(String, &'a str)>,
    pub data: Vec<Line<'a>>,
}

impl Deck {
    pub fn load(bytes: &[u8], path: &Path, loader: Loader) -> Result<Self> {
        let mut deck = Self::default();
        deck.append(text::decode(bytes).into_owned(), path, &mut Vec::new(), loader)?;
        Ok(deck)
    }

    /// `open` has the files that are being included, outermost first.
    fn append(
        &mut self,
        text: String,
        path: &Path,
        open: &mut Vec<PathBuf>,
        loader: Loader,
    ) -> Result<()> {
        let file = self.paths.len();
        self.paths.push(path.into());
        self.texts.push(String::new());
        self.bytes += text.len();
        open.push(identity(path));
        let (mut start, mut end, mut first_line) = (0, 0, 1);
        for (number, raw) in (1..).zip(text.split_inclusive('\n')) {
            end += raw.len();
            let Some(card) = Line::new(path, number, raw).and_then(Card::open) else { continue };
            let name = match (card.keyword.as_str(), card.parameter("INPUT")) {
                ("INCLUDE", _) => card.required("INPUT")?,
                ("NODE" | "ELEMENT", Some(name)) => name,
                _ => continue,
            };
            self.pieces.push((file, start..end, first_line));
            (start, first_line) = (end, number + 1);
            // Abaqus looks beside the main file; other programs, beside the including one.
            let (near, far) = (text::beside(path, name), text::beside(&self.paths[0], name));
            let included = if !exists(&far) && exists(&near) { near } else { far };
            self.admit(&included, open).map_err(|cause| card.line.error(cause))?;
            let bytes = loader(&included).map_err(|error| error.at(card.line.place()))?;
            self.append(text::decode(&bytes).into_owned(), &included, open, loader)?;
        }
        self.pieces.push((file, start..end, first_line));
        self.texts[file] = text;
        open.pop();
        Ok(())
    }

    fn admit(&self, included: &Path, open: &[PathBuf]) -> Result<(), String> {
        let size = included.metadata().map_or(0, |metadata| metadata.len());
        Err(if open.contains(&identity(included)) {
            format!("an include cycle: {} includes itself", included.display())
        } else if open.len() > MAX_INCLUDE_DEPTH {
            format!("includes are nested deeper than the limit of {MAX_INCLUDE_DEPTH}")
        } else if self.paths.len() > MAX_INCLUDES {
            format!("there are more includes than the limit of {MAX_INCLUDES}")
        } else if size.saturating_add(self.bytes as u64) > MAX_BYTES {
            format!("the files together are over the limit of {}", text::size(MAX_BYTES as f64))
        } else {
            return Ok(());
        })
    }

    /// The cards in order. Text above the first keyword is a title.
    pub fn cards(&self) -> Vec<Card<'_>> {
        let lines = self.pieces.iter().flat_map(|(file, range, first_line)| {
            let numbered = (*first_line..).zip(self.texts[*file][range.clone()].lines());
            numbered.filter_map(|(number, raw)| Line::new(&self.paths[*file], number, raw))
        });
        let mut cards: Vec<Card> = Vec::new();
        let mut may_continue = false;
        for line in lines {
            let mut is_keyword = true;
            match (Card::open(line), cards.last_mut()) {
                (Some(card), _) if card.keyword == "INCLUDE" => is_keyword = false,
                (Some(card), _) => cards.push(card),
                (None, Some(card)) if may_continue && line.has_parameters() => {
                    card.parameters.extend(line.fields().map(parameter));
                }
                (None, card) => {
                    card.into_iter().for_each(|card| card.data.push(line));
                    is_keyword = false;
                }
            }
            may_continue = is_keyword && line.text.ends_with(',');
        }
        cards
    }

    /// Whether the last line has its line end, which that of a cut-off file lacks.
    pub fn is_terminated(&self) -> bool {
        self.texts[0].trim_end_matches([' ', '\t']).ends_with('\n')
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

pub fn capitals(word: &str) -> String {
    word.split_whitespace().collect::<String>().to_uppercase()
}

fn unquoted(field: &str) -> &str {
    field.trim().trim_matches('"')
}

fn parameter(field: &str) -> (String, &str) {
    let (name, value) = field.split_once('=').unwrap_or((field, ""));
    (capitals(name), unquoted(value))
}

impl<'a> Line<'a> {
    fn new(path: &'a Path, number: usize, raw: &'a str) -> Option<Self> {
        let text = raw.trim();
        let is_blank = text.chars().all(|c| c == ',' || c.is_whitespace());
        (!is_blank && !text.starts_with("**")).then_some(Self { path, number, text })
    }

    pub fn place(&self) -> String {
        format!("{}, line {}", self.path.display(), self.number)
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::Input(format!("{}: {cause}", self.place()))
    }

    /// What lies between the commas that are outside quotes, up to the last that is not empty.
    pub fn fields(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let mut quoted = false;
        let separates = move |c| {
            quoted ^= c == '"';
            c == ',' && !quoted
        };
        self.text.trim_end_matches([',', ' ', '\t']).split(separates).map(unquoted)
    }

    pub fn id(&self, field: &str) -> Result<u64> {
        let wrong = |_| self.error(format!("expected a whole number, found {}", quote(field)));
        field.parse().map_err(wrong)
    }

    /// An empty field is zero.
    pub fn real(&self, field: &str) -> Result<f64> {
        let wrong = || self.error(format!("expected a finite number, found {}", quote(field)));
        if field.is_empty() { Ok(0.0) } else { text::real(field).ok_or_else(wrong) }
    }

    pub fn reals(&self) -> Result<Vec<f64>> {
        self.fields().map(|field| self.real(field)).collect()
    }

    /// Tells a keyword's second line from data after a stray comma.
    fn has_parameters(&self) -> bool {
        let is_flag = |field| ["GENERATE", "INTERNAL", "UNSORTED"].contains(&&*capitals(field));
        self.text.contains('=') || self.fields().all(is_flag)
    }
}

impl<'a> Card<'a> {
    fn open(line: Line<'a>) -> Option<Self> {
        let mut fields = Line { text: line.text.strip_prefix('*')?, ..line }.fields();
        let keyword = capitals(fields.next()?);
        Some(Self { line, keyword, parameters: fields.map(parameter).collect(), data: Vec::new() })
    }

    pub fn parameter(&self, name: &str) -> Option<&'a str> {
        self.parameters.iter().find(|given| given.0 == name).map(|given| given.1)
    }

    pub fn parameter_names(&self) -> impl Iterator<Item = &str> {
        self.parameters.iter().map(|given| given.0.as_str()).filter(|name| !name.is_empty())
    }

    /// The keyword as it is written, in capitals.
    pub fn name(&self) -> String {
        crate::text::printable(&self.line.fields().next().unwrap_or_default().to_uppercase())
    }

    /// The value of `name` in capitals, or `default`.
    pub fn choice(&self, name: &str, default: &str) -> String {
        capitals(self.parameter(name).unwrap_or(default))
    }

    pub fn required(&self, name: &str) -> Result<&'a str> {
        let missing = || self.line.error(format!("*{} needs {name}=", self.keyword));
        self.parameter(name).filter(|value| !value.is_empty()).ok_or_else(missing)
    }

    /// Abaqus lets a parameter be cut short.
    pub fn generates(&self) -> bool {
        self.parameters.iter().any(|(name, _)| name.len() >= 3 && "GENERATE".starts_with(name))
    }

    /// A measure of the work of reading this card.
    pub fn weight(&self) -> usize {
        let lines = std::iter::once(&self.line).chain(&self.data);
        lines.map(|line| 4 + line.text.len() / 8).sum::<usize>() + self.parameters.len()
    }
}
