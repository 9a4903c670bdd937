//! Tells whether a case is still the one that a checkpoint was made for.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use toml::Value;

use crate::text::quote;
use crate::{Case, Error, Result};

/// What a case says, without its comments, its layout or its place on the disk.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Fingerprint {
    /// Each value by its key, such as `contact[1].friction`.
    values: BTreeMap<String, String>,
    /// The name and the SHA-256 of each file that the case reads.
    files: Vec<(String, String)>,
}

impl Fingerprint {
    pub fn of(case: &Case) -> Result<Self> {
        let unreadable = |path: &Path, cause: String| Error::Input(cause).at(path.display());
        let table: toml::Table =
            toml::from_str(case.text()).map_err(|e| unreadable(case.path(), e.to_string()))?;
        let mut values = BTreeMap::new();
        // Units are only labels.
        table
            .iter()
            .filter(|(key, _)| *key != "units")
            .for_each(|(key, value)| flatten(key.clone(), value, &mut values));
        let file = |path: &std::path::PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into();
            Ok((name, digest(path).map_err(|e| unreadable(path, e.to_string()))?))
        };
        Ok(Self { values, files: case.files().iter().map(file).collect::<Result<_>>()? })
    }

    /// In words, each way in which `now` differs.
    pub fn changes(&self, now: &Self) -> Vec<String> {
        let altered = self.values.iter().filter_map(|(key, old)| match now.values.get(key) {
            None => Some(format!("`{key}` was removed")),
            Some(new) => (new != old).then(|| format!("`{key}` changed from {old} to {new}")),
        });
        let added = now.values.keys().filter(|key| !self.values.contains_key(*key));
        let files = now.files.iter().filter(|file| !self.files.contains(file));
        altered
            .chain(added.map(|key| format!("`{key}` was added")))
            .chain(
                files.map(|(name, _)| format!("the mesh or obstacle file {} changed", quote(name))),
            )
            .collect()
    }
}

fn flatten(key: String, value: &Value, values: &mut BTreeMap<String, String>) {
    let text = match value {
        Value::Table(table) => {
            return table.iter().for_each(|(name, v)| flatten(format!("{key}.{name}"), v, values));
        }
        Value::Array(items) => {
            return (1..).zip(items).for_each(|(i, v)| flatten(format!("{key}[{i}]"), v, values));
        }
        // A whole number stands for the same real.
        Value::Integer(number) => format!("{:?}", *number as f64),
        Value::Float(number) => format!("{number:?}"),
        Value::String(text) => format!("{text:?}"),
        Value::Boolean(flag) => flag.to_string(),
        Value::Datetime(time) => time.to_string(),
    };
    values.insert(key, text);
}

fn digest(path: &Path) -> io::Result<String> {
    let mut reader: Box<dyn BufRead> = match crate::files::held(path) {
        Some(bytes) => Box::new(io::Cursor::new(bytes)),
        None => Box::new(BufReader::new(File::open(path)?)),
    };
    let mut hasher = Sha256::new();
    loop {
        let piece = reader.fill_buf()?;
        let length = piece.len();
        if length == 0 {
            return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect());
        }
        hasher.update(piece);
        reader.consume(length);
    }
}
