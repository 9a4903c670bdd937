//! Long work. It runs on threads of its own, while the caller's hands on its news and looks for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::prelude::*;
use serde_json::{Value, json};
use signorini::{Error, Progress};

/// How long Ctrl-C may go unseen.
const POLL: Duration = Duration::from_millis(50);

/// Does `job` without the GIL. An exception from the `listener` or from a signal sets the `interrupt`, and is raised
/// once the job has ended.
pub fn run<T: Send>(
    listener: &Bound<PyAny>,
    threads: usize,
    interrupt: &AtomicBool,
    job: impl FnOnce(&mut dyn FnMut(Progress)) -> signorini::Result<T> + Send,
) -> PyResult<T> {
    let (python, (sender, mut news)) = (listener.py(), channel());
    crate::allocator::keep_freed_blocks();
    interrupt.store(false, Ordering::Relaxed);
    std::thread::scope(|scope| {
        let work = move || {
            signorini::cli::on_threads(threads, || job(&mut |own| _ = sender.send(describe(own))))
        };
        let worker = std::thread::Builder::new().spawn_scoped(scope, work)?;
        let heard = loop {
            let news = &mut news;
            let told = match python.detach(move || news.recv_timeout(POLL)) {
                Ok(own) => listener.call1((own.to_string(),)).map(drop),
                Err(RecvTimeoutError::Timeout) => Ok(()),
                Err(RecvTimeoutError::Disconnected) => break Ok(()),
            };
            if let Err(exception) = told.and_then(|()| python.check_signals()) {
                interrupt.store(true, Ordering::Relaxed);
                break Err(exception);
            }
        };
        let outcome = python.detach(|| worker.join());
        heard?;
        match outcome {
            Ok(result) => result.map_err(|error| exception(python, &error)),
            Err(_) => Err(raised(python, "Error", "signorini has a bug here; please report it")),
        }
    })
}

pub fn exception(python: Python, error: &Error) -> PyErr {
    let class = match error {
        Error::Input(_) => "InputError",
        Error::NotConverged(_) => "NotConvergedError",
        Error::Device(_) => "DeviceError",
        Error::Resource(_) => "ResourceError",
        _ => "Error",
    };
    raised(python, class, &error.to_string())
}

fn raised(python: Python, class: &str, message: &str) -> PyErr {
    let made = || python.import("signorini._errors")?.call_method1(class, (message,));
    made().map_or_else(|failure| failure, PyErr::from_value)
}

/// Its kind, and its figures.
fn describe(news: Progress) -> Value {
    match news {
        Progress::Warning(text) => json!(["warning", { "text": text }]),
        Progress::Note(text) => json!(["note", { "text": text }]),
        Progress::Mesh { level, unknowns, adapter, .. } => {
            json!(["mesh", { "level": level, "unknowns": unknowns, "adapter": adapter }])
        }
        Progress::Newton { step, residual, nodes, .. } => {
            json!(["newton", { "step": step, "residual": residual, "nodes": nodes }])
        }
        Progress::Increment { step, share, cycle, done, peak_pressure, .. } => json!([
            "increment",
            { "step": step, "share": share, "cycle": cycle, "done": done, "peak_pressure": peak_pressure }
        ]),
        Progress::Call(call) => json!(["call", call]),
        other => json!(["note", { "text": format!("{other:?}") }]),
    }
}
