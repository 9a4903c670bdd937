//! A case that has been read, and the jobs that can be done on it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::json;
use signorini::{Case, Error, Files, Options, Progress, Result, Study, Weights};

use crate::job;
use crate::results::Results;
use crate::settings::{Settings, parameter};

/// Each job takes a `listener`, which is called with its news in JSON.
#[pyclass(module = "signorini._native")]
pub struct Engine {
    /// Zero is one a core.
    threads: usize,
    interrupt: Arc<AtomicBool>,
    files: Files,
    bench: Bench,
}

/// What jobs leave for later ones.
#[derive(Default)]
struct Bench {
    case: Option<Case>,
    study: Option<Study>,
}

impl Bench {
    fn case(&self) -> Result<&Case> {
        self.case.as_ref().ok_or_else(|| Error::Input("no case has been read".into()))
    }

    fn study(&mut self) -> Result<&mut Study> {
        self.study.as_mut().ok_or_else(|| Error::Input("no study has been opened".into()))
    }
}

impl Engine {
    fn run<T: Send>(
        &mut self,
        listener: &Bound<PyAny>,
        job: impl FnOnce(&mut Bench, &mut dyn FnMut(Progress)) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self { threads, interrupt, files, bench } = self;
        job::run(listener, *threads, interrupt, |progress| files.serve(|| job(bench, progress)))
    }

    fn options(&self, python: Python, settings: Settings) -> PyResult<Options> {
        let mut options = settings.options().map_err(|error| job::exception(python, &error))?;
        options.interrupt = self.interrupt.clone();
        Ok(options)
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(threads: usize) -> Self {
        Self {
            threads,
            interrupt: Arc::default(),
            files: Files::default(),
            bench: Bench::default(),
        }
    }

    /// Reads the case at `path`, or its generated `text`. Returns the other files that it has needed.
    fn read(
        &mut self,
        path: PathBuf,
        text: Option<String>,
        files: BTreeMap<PathBuf, PyBackedBytes>,
        is_sealed: bool,
        listener: &Bound<PyAny>,
    ) -> PyResult<Vec<std::ffi::OsString>> {
        let contents = files.into_iter().map(|(path, bytes)| (path, bytes.to_vec()));
        self.files.hold(contents.collect(), is_sealed);
        self.run(listener, |bench, _| {
            let case = match text {
                Some(text) => Case::parse_generated(&text, path),
                None => Case::read(path),
            };
            Ok(bench.case.insert(case?).files().iter().map(Into::into).collect())
        })
    }

    fn solve(&mut self, settings: Settings, listener: &Bound<PyAny>) -> PyResult<Results> {
        let options = self.options(listener.py(), settings)?;
        self.run(listener, |bench, progress| bench.case()?.solve(&options, progress)).map(Results)
    }

    fn optimize(&mut self, settings: Settings, listener: &Bound<PyAny>) -> PyResult<Results> {
        let options = self.options(listener.py(), settings)?;
        self.run(listener, |bench, progress| bench.case()?.optimize(&options, progress))
            .map(Results)
    }

    /// In JSON, unless it needs the first start.
    fn search_start(
        &mut self,
        index: usize,
        settings: Settings,
        listener: &Bound<PyAny>,
    ) -> PyResult<Option<String>> {
        let options = self.options(listener.py(), settings)?;
        self.run(listener, |bench, progress| {
            let start = bench.case()?.search_start(index, &options, progress)?;
            Ok(start.map(|start| json!(start).to_string()))
        })
    }

    /// Solves on the set-up of the last such call, whose `settings` must have been the same.
    fn solve_next(&mut self, settings: Settings, listener: &Bound<PyAny>) -> PyResult<Results> {
        let options = self.options(listener.py(), settings)?;
        let job = |bench: &mut Bench, progress: &mut dyn FnMut(Progress)| {
            if bench.study.is_none() {
                bench.study = Some(Study::new(bench.case()?.model(), &options)?);
            }
            let Bench { case: Some(case), study: Some(study) } = bench else {
                unreachable!("a study is opened on a case")
            };
            study.solve(case, progress)
        };
        self.run(listener, job).map(Results)
    }

    /// Returns the design's shape and its feasible set, in JSON.
    fn open_study(&mut self, settings: Settings, listener: &Bound<PyAny>) -> PyResult<String> {
        let options = self.options(listener.py(), settings)?;
        self.run(listener, |bench, _| {
            let study = bench.study.insert(Study::of_case(bench.case()?, &options)?);
            Ok(json!([study.design_shape(), study.feasible_set()]).to_string())
        })
    }

    fn values(&mut self, python: Python, name: &str) -> PyResult<Vec<f64>> {
        let values = self.bench.study().and_then(|study| Ok(study.values(parameter(name)?)));
        values.map_err(|error| job::exception(python, &error))
    }

    fn evaluate(
        &mut self,
        parameters: BTreeMap<String, Vec<f64>>,
        listener: &Bound<PyAny>,
    ) -> PyResult<Results> {
        self.run(listener, |bench, progress| {
            let study = bench.study()?;
            parameters.iter().try_for_each(|(name, values)| study.set(parameter(name)?, values))?;
            study.evaluate(progress).map(Results)
        })
    }

    /// Those of the objective; or of `weights`, which are a load case, and the doubles for its pressure and
    /// displacement.
    fn derivatives(
        &mut self,
        by: Vec<String>,
        weights: Option<(usize, PyBackedBytes, PyBackedBytes)>,
        listener: &Bound<PyAny>,
    ) -> PyResult<Vec<Vec<f64>>> {
        let weights = weights.map(|(case, pressure, displacement)| {
            let mut weights = Weights::default();
            weights.case = case;
            weights.pressure = bytemuck::pod_collect_to_vec(&pressure);
            weights.displacement = bytemuck::pod_collect_to_vec(&displacement);
            weights
        });
        self.run(listener, |bench, _| {
            let by = by.iter().map(|name| parameter(name)).collect::<Result<Vec<_>>>()?;
            match weights {
                Some(weights) => bench.study()?.vjp(&weights, &by),
                None => bench.study()?.gradient(&by),
            }
        })
    }
}
