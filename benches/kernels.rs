//! Assembly, products and solves on both back ends: `cargo bench --bench kernels [FILTER]`.

use criterion::{BenchmarkId, Criterion, SamplingMode};
use signorini::bench::{Work, prepare};

const LEVELS: [u32; 2] = [4, 6];

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for (name, work) in [
        ("assembly", Work::Assembly),
        ("ten products", Work::Product),
        ("ten wide products", Work::WideProduct),
        ("linear solve", Work::LinearSolve),
        ("contact solve", Work::ContactSolve),
    ] {
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for level in LEVELS {
            for (backend, on_gpu) in [("cpu", false), ("gpu", true)] {
                // Prepared on first use, so that a filter spares the others.
                let mut job = None;
                group.bench_function(BenchmarkId::new(backend, level), |bencher| {
                    let run = job.get_or_insert_with(|| prepare(work, level, on_gpu).unwrap());
                    bencher.iter(|| run().unwrap());
                });
            }
        }
        group.finish();
    }
    criterion.final_summary();
}
