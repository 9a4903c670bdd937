//! Python's keywords as the library's options.

use std::path::PathBuf;

use pyo3::prelude::*;
use signorini::model::Parameter;
use signorini::{Backend, Cuts, Error, Options, Result};

/// The package has checked their types.
#[derive(FromPyObject)]
pub struct Settings {
    backend: String,
    adapter: Option<String>,
    out: Option<PathBuf>,
    level: Option<u32>,
    levels: Option<(u32, u32)>,
    design: Option<PathBuf>,
    controls: Option<Vec<Vec<f64>>>,
    cuts: Option<String>,
    starts: Option<usize>,
    /// Each in JSON.
    searched: Vec<String>,
    finer: bool,
    resume: bool,
}

impl Settings {
    pub fn options(self) -> Result<Options> {
        let backends = [("auto", Backend::Auto), ("cpu", Backend::Cpu), ("gpu", Backend::Gpu)];
        let cuts = |name: String| choose("cuts", &name, &[("all", Cuts::All), ("one", Cuts::One)]);
        let searched = self.searched.iter().map(|own| serde_json::from_str(own));
        let mut options = Options::default();
        options.backend = choose("backend", &self.backend, &backends)?;
        options.cuts = self.cuts.map(cuts).transpose()?;
        options.levels = self.levels.map(|(first, last)| first..=last);
        options.searched = searched.collect::<Result<_, _>>().map_err(|cause| {
            Error::Input(format!("a worker's start cannot be read; has it this version? {cause}"))
        })?;
        (options.adapter, options.out, options.level) = (self.adapter, self.out, self.level);
        (options.design, options.controls) = (self.design, self.controls);
        (options.starts, options.no_finer, options.resume) =
            (self.starts, !self.finer, self.resume);
        Ok(options)
    }
}

pub fn parameter(name: &str) -> Result<Parameter> {
    use Parameter::{Design, Friction, Loads, Poisson, Young};
    #[rustfmt::skip]
    let all = [
        ("design", Design), ("friction", Friction), ("young", Young), ("poisson", Poisson), ("loads", Loads),
    ];
    choose("by", name, &all)
}

fn choose<T: Copy>(keyword: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let names = Vec::from_iter(choices.iter().map(|choice| choice.0));
        Error::Input(format!("`{keyword}`: expected one of {names:?}, found {name:?}"))
    })
}
