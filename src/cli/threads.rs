//! The program's pool of threads.

use std::sync::{Barrier, Mutex, TryLockError};
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// An idle thread looks for work without a pause for so long.
const ALERT: Duration = Duration::from_millis(2);
const LONGEST_NAP: Duration = Duration::from_micros(500);
/// That of a program's first thread.
const STACK: usize = 8 << 20;

/// Starts `count` threads, or one a core for zero. The calling thread is one of them.
///
/// Kernels take microseconds, and waking a thread for each can take longer than that. So the
/// threads do not sleep between kernels, as rayon's own would, unless they have to share cores.
pub fn start(count: usize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).use_current_thread();
    pool.build_global().map_err(no_threads)?;
    if !has_cores() {
        return Ok(());
    }
    // Each thread takes this up while it has no other job to return to.
    let (ready, all_ready) = std::sync::mpsc::channel::<()>();
    let caller = rayon::current_thread_index();
    rayon::spawn_broadcast(move |context| {
        if Some(context.index()) != caller {
            let _ = ready.send(());
            look_for_work(|| true);
        }
    });
    all_ready.iter().take(rayon::current_num_threads() - 1).for_each(drop);
    Ok(())
}

/// Does `job` on such threads, which end with it. So a host that goes on finds no core busy, and may fork.
pub fn on_threads<T: Send>(count: usize, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(STACK);
    let pool = pool.build().map_err(no_threads)?;
    let (job, all_ready) = (Mutex::new(Some(job)), Barrier::new(pool.current_num_threads()));
    // The lock is held while the job runs, and released even if that panics.
    let outcomes = pool.broadcast(|context| {
        let mut own = (context.index() == 0).then(|| job.lock().expect("it is the first to lock"));
        all_ready.wait();
        if own.is_none() && has_cores() {
            look_for_work(|| matches!(job.try_lock(), Err(TryLockError::WouldBlock)));
        }
        own.as_mut().and_then(|own| own.take()).map(|job| job())
    });
    outcomes.into_iter().flatten().next().expect("the first thread has done it")
}

fn has_cores() -> bool {
    rayon::current_num_threads() <= std::thread::available_parallelism().map_or(1, usize::from)
}

fn no_threads(cause: rayon::ThreadPoolBuildError) -> Error {
    Error::Resource(format!("cannot start the threads: {cause}"))
}

fn look_for_work(goes_on: impl Fn() -> bool) {
    let mut last_job = Instant::now();
    while goes_on() {
        match (rayon::yield_now(), last_job.elapsed()) {
            (Some(rayon::Yield::Executed), _) => last_job = Instant::now(),
            (_, idle) if idle < ALERT => std::thread::yield_now(),
            // Naps are short beside the wait so far, and cost little in a long one.
            (_, idle) => std::thread::sleep((idle / 32).min(LONGEST_NAP)),
        }
    }
}
