//! Criterion benchmarks of the hot loops: `cargo bench --bench kernels [FILTER]`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, Throughput};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use throng::air::{AirConfig, SegmentDecoder, Stage, StageTimer};
use throng::decode::amp::{Amp, Observations};
use throng::decode::model::Model;
use throng::decode::search::{Breadth, Search};
use throng::dsp::Resampler;
use throng::gabor::Transform;
use throng::{Backend, DecoderConfig, Effort, Profile, Sample};

fn main() {
    let brief = Criterion::default().warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    let mut criterion = brief.sample_size(20).configure_from_args();
    transform(&mut criterion);
    denoiser_and_search(&mut criterion);
    pilot_search(&mut criterion);
    resampler(&mut criterion);
    criterion.final_summary();
}

fn noise(len: usize) -> Vec<Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    (0..len).map(|_| Sample::new(random.sample(StandardNormal), random.sample(StandardNormal))).collect()
}

fn transform(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("adjoint");
    for profile in ["u36", "u65", "u98", "u98-long"].map(|name| Profile::named(name).expect("a named profile")) {
        for backend in Backend::available() {
            let mut transform = Transform::new(&profile, backend).expect("an available backend");
            let (block, mut out) = (noise(profile.block_len()), transform.correlations(1));
            group.bench_function(BenchmarkId::new(backend.name(), profile.block_len()), |bencher| {
                bencher.iter(|| transform.adjoint(black_box(&block), &mut out));
            });
        }
    }
}

/// On four antennas of noise, where no path stands out and so none is pruned early.
fn denoiser_and_search(criterion: &mut Criterion) {
    let (profile, model, block) = (Profile::default(), Model::new(4, 3.0, 2.0 / 8192.0), noise(4 * 257));
    for backend in Backend::available().filter(|&backend| backend != Backend::Reference) {
        let (mut amp, mut observations) = (Amp::new(&profile, 4, backend).expect("available"), Observations::default());
        amp.start(&block);
        amp.correlate();
        amp.gather(9.5, &mut observations);
        let mut search = Search::new(&profile, 4, backend).expect("available");
        for (list, width) in [(16, 24), (96, 768)] {
            let breadth = Breadth { list, width, join: (0, false), users: 0 };
            criterion.bench_function(&format!("search/{}/width {width}", backend.name()), |bencher| {
                bencher.iter(|| search.run((&amp, &observations, &model), breadth, 40.0, |_| false));
            });
        }
        criterion.bench_function(&format!("denoiser/{}", backend.name()), |bencher| {
            bencher.iter(|| {
                amp.start(&block);
                amp.gather(12.0, &mut observations);
                amp.denoise(&observations, &model, 1.0);
                amp.update_residual(&block, |_| 0);
            });
        });
    }
}

/// Adds up the time of the pilot search alone.
struct PilotTimer {
    last: Instant,
    spent: Duration,
}

impl StageTimer for PilotTimer {
    fn lap(&mut self, stage: Stage) {
        let now = Instant::now();
        if stage == Stage::Pilots {
            self.spent += now - self.last;
        }
        self.last = now;
    }
}

fn pilot_search(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("pilot search");
    for backend in Backend::available().filter(|&backend| backend != Backend::Reference) {
        let config = AirConfig { decoder: DecoderConfig { backend, ..Default::default() }, ..Default::default() };
        let mut decoder = SegmentDecoder::new(&Profile::default(), &config).expect("the defaults");
        let segment = noise(decoder.geometry().total());
        group.throughput(Throughput::Elements(decoder.geometry().core as u64)).bench_function(
            backend.name(),
            |bencher| {
                bencher.iter_custom(|count| {
                    let mut timer = PilotTimer { last: Instant::now(), spent: Duration::ZERO };
                    (0..count).for_each(|_| {
                        drop(decoder.decode_timed(&mut [segment.clone()], 0.0, Effort::Fast, &mut timer))
                    });
                    timer.spent
                });
            },
        );
    }
}

fn resampler(criterion: &mut Criterion) {
    let (mut group, input, mut output) = (criterion.benchmark_group("resampler"), noise(1 << 16), Vec::new());
    for rate_hz in [300e3, 2.4e6, 20e6] {
        let mut resampler = Resampler::new(rate_hz, 250e3, 72.5e3).expect("a possible ratio");
        group.throughput(Throughput::Elements(input.len() as u64)).bench_function(
            format!("from {rate_hz}"),
            |bencher| {
                bencher.iter(|| {
                    output.clear();
                    resampler.process(black_box(&input), &mut output);
                });
            },
        );
    }
}
