//! The program's pool of threads.

use std::time::{Duration, Instant};

use crate::{Error, Result};

/// An idle thread looks for work without a pause for so long.
const ALERT: Duration = Duration::from_millis(2);
const LONGEST_NAP: Duration = Duration::from_micros(500);

/// Starts `count` threads, or one a core for zero. The calling thread is one of them.
///
/// Kernels take microseconds, and waking a thread for each can take longer than that. So the
/// threads do not sleep between kernels, as rayon's own would, unless they have to share cores.
pub fn start(count: usize) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).use_current_thread();
    pool.build_global().map_err(|e| Error::Resource(format!("cannot start the threads: {e}")))?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if rayon::current_num_threads() > cores {
        return Ok(());
    }
    // Each thread takes this up while it has no other job to return to.
    let (ready, all_ready) = std::sync::mpsc::channel::<()>();
    let caller = rayon::current_thread_index();
    rayon::spawn_broadcast(move |context| {
        if Some(context.index()) != caller {
            let _ = ready.send(());
            look_for_work();
        }
    });
    all_ready.iter().take(rayon::current_num_threads() - 1).for_each(drop);
    Ok(())
}

fn look_for_work() -> ! {
    let mut last_job = Instant::now();
    loop {
        match (rayon::yield_now(), last_job.elapsed()) {
            (Some(rayon::Yield::Executed), _) => last_job = Instant::now(),
            (_, idle) if idle < ALERT => std::thread::yield_now(),
            // Naps are short beside the wait so far, and cost little in a long one.
            (_, idle) => std::thread::sleep((idle / 32).min(LONGEST_NAP)),
        }
    }
}
