//! The CPU beside the GPU on this machine, for `signorini bench` and the criterion benchmarks.

pub(crate) mod jobs;
mod triad;

use std::time::Instant;

use serde::Serialize;

use self::jobs::Job;
pub use self::jobs::Work;
use self::triad::Triad;
use crate::backend::{
    AdapterInfo, Backend, Choice, Counters, Device, Gpu, KernelTime, Pace, Width,
};
use crate::elasticity::Body;
use crate::model::{Model, Purpose};
use crate::shape::Discretization;
use crate::{Error, Result};

/// A piece of work is repeated until it has run so often, or for so many seconds.
const MOST_RUNS: usize = 7;
const ENOUGH_SECONDS: f64 = 1.0;

/// All that `bench` measures. Times are in seconds, and bandwidths in bytes a second.
#[derive(Serialize)]
pub(crate) struct Comparison {
    format: u32,
    pub threads: usize,
    pub adapter: Option<AdapterInfo>,
    pub triad_bandwidth: f64,
    pub agree: bool,
    pub levels: Vec<Level>,
}

#[derive(Serialize)]
pub(crate) struct Level {
    /// Zero for a mesh that has none.
    pub level: u32,
    pub unknowns: usize,
    pub product_bytes: usize,
    pub cpu_product_bandwidth: f64,
    /// The product's bandwidth over the triad's, timed in turns.
    pub cpu_product_over_triad: f64,
    pub work: Vec<Timing>,
    pub cold_solve: Option<HostShare>,
    pub oracle: Option<OracleProfile>,
}

#[derive(Serialize)]
pub(crate) struct Timing {
    pub name: Work,
    pub cpu_seconds: f64,
    #[serde(flatten)]
    pub gpu: Option<GpuTiming>,
}

#[derive(Serialize)]
pub(crate) struct GpuTiming {
    pub gpu_seconds: f64,
    /// Between the two back ends' answers, relative to the largest entry.
    pub difference: f64,
    pub agree: bool,
    /// How often the work was done while the counters ran.
    pub counted_calls: usize,
    pub counters: Counters,
}

/// The part of some work on the GPU back end that no GPU can shorten.
#[derive(Serialize)]
pub(crate) struct HostShare {
    /// The time outside the kernels.
    pub host_seconds: f64,
    pub host_share: f64,
    /// `host_seconds` over the time of the whole work on the CPU back end.
    pub host_over_cpu: f64,
}

/// Where the time of an oracle call on the GPU goes.
#[derive(Serialize)]
pub(crate) struct OracleProfile {
    #[serde(flatten)]
    pub host: HostShare,
    /// The slowest first; empty where the adapter has no timestamps.
    pub kernels: Vec<KernelTime>,
}

/// A closure that does `work` on the block of `level` each time it is called.
pub fn prepare(work: Work, level: u32, on_gpu: bool) -> Result<impl FnMut() -> Result<()>> {
    let device = Device::open(if on_gpu { Choice::Gpu } else { Choice::Cpu }, None)?;
    let mut job = work.prepare(&jobs::block()?.model().discretize(Some(level))?, &device)?;
    Ok(move || job.run())
}

/// Times every kind of work that suits `model` on each of `levels`, where none is its own mesh.
/// Tells `starting` before each.
pub(crate) fn compare(
    model: &Model,
    levels: &[Option<u32>],
    gpu: Option<&Gpu>,
    starting: &mut dyn FnMut(u32, Work),
) -> Result<Comparison> {
    levels.iter().try_for_each(|&level| model.mesh.admit(level, Purpose::Optimize))?;
    // Drivers compile a kernel when it first runs.
    let mut cold = gpu.map(|gpu| Device::Gpu(gpu.clone()));
    let level = |&level: &Option<u32>| {
        let own = model.discretize(level)?;
        if let Some(device) = cold.take() {
            Work::OracleCall.prepare(&jobs::block()?.model().discretize(Some(1))?, &device)?;
        }
        Level::measure(level.or(model.mesh.level()).unwrap_or(0), &own, gpu, starting)
    };
    let levels: Vec<Level> = levels.iter().map(level).collect::<Result<_>>()?;
    let on_gpu = levels.iter().flat_map(|level| &level.work).filter_map(|work| work.gpu.as_ref());
    Ok(Comparison {
        format: 1,
        threads: rayon::current_num_threads(),
        adapter: gpu.map(|gpu| gpu.adapter().clone()),
        triad_bandwidth: Triad::new().bandwidth(),
        agree: on_gpu.clone().all(|timing| timing.agree),
        levels,
    })
}

impl Comparison {
    /// Fails if the back ends disagree.
    pub fn verdict(&self) -> Result<()> {
        let cause = "the GPU's answers differ from the CPU's by more than rounding explains";
        if self.agree { Ok(()) } else { Err(Error::Device(cause.into())) }
    }
}

impl Level {
    fn measure(
        level: u32,
        model: &Discretization,
        gpu: Option<&Gpu>,
        starting: &mut dyn FnMut(u32, Work),
    ) -> Result<Self> {
        let body = Body::new(&model.part)?;
        let (unknowns, product_bytes) =
            (body.unknowns(), jobs::product_bytes(&body.elements.pattern()));
        let (mut timings, mut cold_solve, mut oracle) = (Vec::new(), None, None);
        let (mut cpu_product_bandwidth, mut cpu_product_over_triad) = (0.0, 0.0);
        for work in Work::ALL.into_iter().filter(|work| work.suits(model, &body)) {
            starting(level, work);
            let mut job = work.prepare(model, &Device::Cpu)?;
            let on_cpu = Runs::of(work, &mut *job, None)?;
            if work == Work::Product {
                cpu_product_bandwidth = product_bytes as f64 / on_cpu.seconds;
                cpu_product_over_triad = over_triad(&mut *job, work.count() * product_bytes)?;
            }
            drop(job);
            let mut timing = Timing { name: work, cpu_seconds: on_cpu.seconds, gpu: None };
            let fits = |gpu: &&Gpu| {
                work != Work::WideProduct || gpu.widest(body.positions.len()) == Width::Wide
            };
            if let Some(gpu) = gpu.filter(fits) {
                let job = &mut *work.prepare(model, &Device::Gpu(gpu.clone()))?;
                timing.gpu = Some(Runs::of(work, job, Some(gpu))?.beside(&on_cpu, work, model));
                match work {
                    Work::ContactSolve => {
                        cold_solve = Some(HostShare::of(job, gpu, on_cpu.seconds)?)
                    }
                    Work::OracleCall => oracle = Some(OracleProfile::of(job, gpu, on_cpu.seconds)?),
                    _ => {}
                }
            }
            timings.push(timing);
        }
        Ok(Self {
            level,
            unknowns,
            product_bytes,
            cpu_product_bandwidth,
            cpu_product_over_triad,
            work: timings,
            cold_solve,
            oracle,
        })
    }
}

fn seconds_of(job: &mut dyn Job) -> Result<f64> {
    let start = Instant::now();
    job.run().map(|()| start.elapsed().as_secs_f64())
}

/// The median ratio of the bandwidth of a job that moves so many `bytes` to the triad's. Taking
/// turns, the two meet the same load from other machines.
fn over_triad(job: &mut dyn Job, bytes: usize) -> Result<f64> {
    let mut triad = Triad::new();
    let ratio = |_| Ok(bytes as f64 / seconds_of(job)? / triad.pass());
    let mut ratios: Vec<f64> = (0..MOST_RUNS).map(ratio).collect::<Result<_>>()?;
    ratios.sort_by(f64::total_cmp);
    Ok(ratios[MOST_RUNS / 2])
}

/// The median time of some runs, with the answer and the counts of the first.
struct Runs {
    seconds: f64,
    answer: Vec<Vec<f64>>,
    counters: Counters,
}

impl Runs {
    fn of(work: Work, job: &mut dyn Job, gpu: Option<&Gpu>) -> Result<Self> {
        let counters = || gpu.map(Gpu::take_counters).unwrap_or_default();
        counters();
        let mut times = vec![seconds_of(job)?];
        let (counters, answer) = (counters(), job.answer()?);
        while times.len() < MOST_RUNS && times.iter().sum::<f64>() < ENOUGH_SECONDS {
            times.push(seconds_of(job)?);
        }
        times.sort_by(f64::total_cmp);
        Ok(Self { seconds: times[(times.len() - 1) / 2] / work.count() as f64, answer, counters })
    }

    fn beside(self, on_cpu: &Self, work: Work, model: &Discretization) -> GpuTiming {
        let lists = self.answer.iter().zip(&on_cpu.answer);
        let difference = lists.map(|(own, other)| difference(own, other)).fold(0.0, f64::max);
        GpuTiming {
            gpu_seconds: self.seconds,
            difference,
            agree: difference <= work.tolerance(model),
            counted_calls: work.count(),
            counters: self.counters,
        }
    }
}

/// The largest difference over the largest entry; infinite for lists that cannot be compared.
fn difference(found: &[f64], expected: &[f64]) -> f64 {
    if found.len() != expected.len() || !found.iter().chain(expected).all(|x| x.is_finite()) {
        return f64::INFINITY;
    }
    let size = expected.iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
    found.iter().zip(expected).fold(0.0, |most, (x, y)| (x - y).abs().max(most)) / size
}

/// The seconds and the counts of one run at `pace`.
fn run_at(pace: Pace, job: &mut dyn Job, gpu: &Gpu) -> Result<(f64, Counters)> {
    gpu.set_pace(pace);
    gpu.take_counters();
    let seconds = seconds_of(job);
    gpu.set_pace(Pace::Overlapped);
    seconds.map(|seconds| (seconds, gpu.take_counters()))
}

impl HostShare {
    fn of(job: &mut dyn Job, gpu: &Gpu, cpu_seconds: f64) -> Result<Self> {
        let (seconds, counters) = run_at(Pace::InTurn, job, gpu)?;
        let host_seconds = seconds - counters.blocked_seconds;
        let (host_share, host_over_cpu) = (host_seconds / seconds, host_seconds / cpu_seconds);
        Ok(Self { host_seconds, host_share, host_over_cpu })
    }
}

impl OracleProfile {
    fn of(job: &mut dyn Job, gpu: &Gpu, cpu_seconds: f64) -> Result<Self> {
        // Timestamps cost the host time of its own, so they get a call to themselves.
        let host = HostShare::of(job, gpu, cpu_seconds)?;
        let mut kernels = run_at(Pace::Timed, job, gpu)?.1.kernels;
        kernels.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        Ok(Self { host, kernels })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_work_is_timed_and_agrees_on_both_back_ends() {
        let gpu = Gpu::open(None).unwrap();
        let model = jobs::block().unwrap().model().discretize(Some(1)).unwrap();
        let level = Level::measure(1, &model, Some(&gpu), &mut |_, _| {}).unwrap();
        assert_eq!(Vec::from_iter(level.work.iter().map(|timing| timing.name)), Work::ALL);
        for timing in &level.work {
            let on_gpu = timing.gpu.as_ref().unwrap();
            assert!(on_gpu.agree && on_gpu.counters.dispatches > 0, "{}", timing.name.name());
        }
        let oracle = level.oracle.unwrap();
        for host in [&oracle.host, &level.cold_solve.unwrap()] {
            assert!(0.0 < host.host_share && host.host_share < 1.0);
        }
        assert_eq!(oracle.kernels.iter().any(|k| k.name == "stiffness"), gpu.adapter().timestamps);
    }

    /// A cube that only its obstacle holds, with no design.
    #[test]
    fn a_case_gets_the_work_that_suits_it() {
        let text = r#"
            mesh.block = { size = [1, 1, 1], cells = [2, 2, 2] }
            material = [{ young = 1000, poisson = 0.3 }]
            load = [{ on = "top", pressure = 2 }]
            contact = [{ on = "bottom", friction = 0.3, plane = { point = [0, 0, 0], normal = [0, 0, 1] } }]
        "#;
        let model =
            crate::Case::parse(text, "cube.toml").unwrap().model().discretize(None).unwrap();
        let level =
            Level::measure(0, &model, Gpu::open(None).as_ref().ok(), &mut |_, _| {}).unwrap();
        let expected = [Work::Assembly, Work::Product, Work::WideProduct, Work::ContactSolve];
        assert_eq!(Vec::from_iter(level.work.iter().map(|timing| timing.name)), expected);
        assert!(level.work.iter().all(|timing| timing.gpu.as_ref().unwrap().agree));
        assert!(level.cold_solve.is_some() && level.oracle.is_none());
    }

    #[test]
    fn the_answers_are_the_same_with_each_instruction_set() {
        let model = jobs::block().unwrap().model().discretize(Some(2)).unwrap();
        for work in Work::ALL {
            let answers = crate::simd::at_each_level(|| {
                let mut job = work.prepare(&model, &Device::Cpu).unwrap();
                job.run().and_then(|()| job.answer()).unwrap()
            });
            let (best, others) = answers.split_last().unwrap();
            for (own, best) in others.iter().flat_map(|answer| answer.iter().zip(best)) {
                assert!(difference(own, best) <= work.tolerance(&model), "{}", work.name());
            }
        }
    }

    #[test]
    fn answers_that_cannot_be_compared_do_not_agree() {
        assert_eq!(difference(&[1.0, -3.0], &[1.0, -4.0]), 0.25);
        assert_eq!(difference(&[1.0, f64::NAN], &[1.0, 2.0]), f64::INFINITY);
        assert_eq!(difference(&[1.0], &[1.0, 2.0]), f64::INFINITY);
    }
}
