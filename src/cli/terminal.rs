//! Standard output and standard error, which may be terminals, files or closed pipes.

use std::io::{self, IsTerminal, Write};

use clap::builder::styling::AnsiColor;

use crate::{Error, Result};

/// A line on standard output. A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Resource(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error. A run is worth more than its log, so a failure is passed over.
pub fn tell(text: &str) {
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// Whether standard error is a terminal that can redraw a line.
pub fn is_interactive() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn error(message: &str) -> String {
    labelled("error", AnsiColor::Red, message)
}

pub fn warning(message: &str) -> String {
    labelled("warning", AnsiColor::Yellow, message)
}

fn labelled(label: &str, colour: AnsiColor, message: &str) -> String {
    let plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    if is_interactive() && !plain {
        let style = colour.on_default().bold();
        format!("{style}{label}:{style:#} {message}")
    } else {
        format!("{label}: {message}")
    }
}

/// Lines whose cells are lined up in columns. Control characters in a user's names are replaced.
pub fn table<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.as_ref().get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, |row| row.as_ref().len())).map(width).collect();
    let line = |row: &Row| {
        let cells =
            row.as_ref().iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().replace(char::is_control, "\u{fffd}")
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
