//! The instruction set that the kernels on the CPU use.

use fearless_simd::Level;

#[cfg(test)]
thread_local! {
    static CHOSEN: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

/// The best that the processor has.
#[inline(always)]
pub fn simd_level() -> Level {
    #[cfg(test)]
    if let Some(level) = CHOSEN.get() {
        return level;
    }
    Level::new()
}

/// Runs `test` with each instruction set that the processor has, from the baseline up.
#[cfg(test)]
pub fn at_each_level<T: Send>(test: impl Fn() -> T + Sync) -> Vec<T> {
    let (best, mut levels) = (Level::new(), vec![Level::baseline()]);
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    levels.extend(
        [best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)]
            .into_iter()
            .flatten(),
    );
    levels.push(best);
    levels.dedup_by_key(|level| std::mem::discriminant(level));
    let run = |level: Level| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2);
        let pool = pool.start_handler(move |_| CHOSEN.set(Some(level))).build().unwrap();
        println!("with {level:?}");
        pool.install(|| {
            assert_eq!(std::mem::discriminant(&simd_level()), std::mem::discriminant(&level));
            test()
        })
    };
    levels.into_iter().map(run).collect()
}
