//! `new`: writes a built-in example.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use serde_json::{Value, json};

use super::arguments::Common;
use super::terminal::{self, table};
use crate::case::EXAMPLES;
use crate::text::{list, quote, suggestion};
use crate::{Error, Result};

pub fn new(name: Option<&str>, folder: &Path, common: &Common) -> Result<()> {
    let Some(name) = name else { return list_examples(common.json) };
    let names = EXAMPLES.map(|example| example.name);
    let example = EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
        let (hint, known) = (suggestion(name, names), list(names));
        Error::Input(format!("there is no example {}{hint}; there are {known}", quote(name)))
    })?;
    let failed =
        |path: &Path, cause| Error::Resource(format!("cannot write {}: {cause}", path.display()));

    let (mut paths, mut missing) = (Vec::new(), Vec::new());
    for (file, contents) in example.files() {
        let path = folder.join(file);
        match fs::read(&path) {
            Ok(found) if found == *contents => {}
            Ok(_) => {
                let cause = "a different file is already there; remove it, or name another folder";
                return Err(Error::Input(cause.into()).at(path.display()));
            }
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                missing.push((path.clone(), contents))
            }
            Err(cause) => return Err(failed(&path, cause)),
        }
        paths.push(path.display().to_string());
    }
    fs::create_dir_all(folder).map_err(|cause| failed(folder, cause))?;
    for (path, contents) in missing {
        fs::write(&path, contents).map_err(|cause| {
            // Half a file would stand in the way of the next try.
            let _ = fs::remove_file(&path);
            failed(&path, cause)
        })?;
    }
    if common.json {
        terminal::print(&format!("{:#}", json!({ "files": paths })))
    } else if common.quiet {
        Ok(())
    } else {
        terminal::print(&format!(
            "Wrote {}. Next: signorini solve {}",
            paths.join(" and "),
            paths[0]
        ))
    }
}

fn list_examples(json: bool) -> Result<()> {
    if json {
        let entries = EXAMPLES
            .map(|example| json!({ "name": example.name, "description": example.description }));
        return terminal::print(&format!("{:#}", Value::from(entries)));
    }
    let rows = EXAMPLES.map(|example| [example.name, example.description].map(String::from));
    terminal::print(&format!("{}\n\nWrite one with: signorini new EXAMPLE [DIR]", table(&rows)))
}
