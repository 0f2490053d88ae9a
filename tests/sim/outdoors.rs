//! Delay lines, Doppler and transmitters' faults, each against its theory.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use throng::air::Placement;
use throng::traffic::{Arrivals, DelayLine, Fading, Impairments, Level, SentBurst, Traffic, TrafficConfig};
use throng::{Modulator, Profile, Sample};

use crate::lone::{db, energy, wide};
use crate::{results, stdout};

const RATE_HZ: f64 = 250e3;
const BURST_LEN: usize = 560;
const NONE: Impairments = Impairments::NONE;
const FLAT: Fading = Fading::Rayleigh { taps: 1 };

/// One burst, and what each antenna received of it.
struct Arrival {
    burst: SentBurst,
    /// The instant of its first sample within each antenna's.
    start: f64,
    antennas: Vec<Vec<Complex64>>,
}

impl Arrival {
    /// The first antenna's sample nearest to `index` samples into the burst, over the gain of its first tap.
    fn at(&self, index: usize) -> Complex64 {
        self.antennas[0][self.start.round() as usize + index] / wide(self.burst.gains[0][0])
    }
}

fn mean<T: std::iter::Sum + std::ops::Div<f64, Output = T>>(arrivals: &[Arrival], of: impl Fn(&Arrival) -> T) -> T {
    arrivals.iter().map(of).sum::<T>() / arrivals.len() as f64
}

fn modulator() -> Modulator {
    Modulator::new(&Profile::default()).unwrap()
}

/// Traffic with no carrier offset.
fn config(fading: Fading, impairments: Impairments) -> TrafficConfig {
    TrafficConfig { fading, impairments, cfo_hz: 0.0, duration_s: f64::INFINITY, ..TrafficConfig::default() }
}

/// `count` bursts through the channel, each as `waveform` or else as itself.
fn arrivals(config: TrafficConfig, count: usize, waveform: Option<&[Sample]>) -> Vec<Arrival> {
    let traffic = Traffic::new(&Profile::default(), config).unwrap();
    let (mut channel, modulator) = (traffic.channel(), modulator());
    let arrival = |burst: SentBurst| {
        let waveform = waveform.map_or_else(|| modulator.burst(&burst.payload, None).unwrap(), <[_]>::to_vec);
        let antennas = channel.apply(&waveform, &burst).into_iter().map(|all| all.into_iter().map(wide).collect());
        let start = channel.margin() as f64 + (burst.start_s * RATE_HZ).fract();
        Arrival { start, antennas: antennas.collect(), burst }
    };
    traffic.bursts().take(count).map(arrival).collect()
}

/// A burst's length of a tone, with soft edges.
fn tone(cycles: f64) -> Vec<Sample> {
    let edge = |index: usize| (PI / 2.0 * (index.min(BURST_LEN - 1 - index) as f64 / 16.0).min(1.0)).sin().powi(2);
    (0..BURST_LEN)
        .map(|index| Sample::from_polar(edge(index) as f32, (TAU * cycles * index as f64 % TAU) as f32))
        .collect()
}

/// The complex amplitude at a frequency, away from a burst's edges.
fn line(arrival: &Arrival, cycles: f64) -> Complex64 {
    (80..480).map(|index| arrival.at(index) * Complex64::cis(-TAU * cycles * index as f64)).sum::<Complex64>() / 400.0
}

/// The transform of `samples` at one frequency.
fn spectrum(samples: &[Complex64], cycles: f64) -> Complex64 {
    samples.iter().rev().fold(Complex64::ZERO, |sum, sample| sum * Complex64::cis(-TAU * cycles) + sample)
}

#[test]
fn delay_lines_have_their_spreads() {
    // A slip in a delay or a power moves the RMS delay spread.
    for (line, spread_ns, within) in [
        (DelayLine::Epa, 43.0, 0.5),
        (DelayLine::Eva, 357.0, 1.0),
        (DelayLine::Etu, 991.0, 1.0),
        (DelayLine::Hilly, 3920.0, 10.0),
    ] {
        let moment = |order| line.taps().map(|tap| tap.power * (tap.delay_s * 1e9).powi(order)).sum::<f64>();
        assert!((moment(0) - 1.0).abs() < 1e-12);
        assert!(((moment(2) - moment(1).powi(2)).sqrt() - spread_ns).abs() < within, "{line:?}");
    }
}

#[test]
fn each_echo_is_the_modulators_own_waveform_at_its_exact_delay() {
    for line in [DelayLine::Epa, DelayLine::Eva, DelayLine::Etu, DelayLine::Hilly] {
        let config = TrafficConfig { cfo_hz: 20e3, antennas: 2, ..config(Fading::Line(line), NONE) };
        for Arrival { burst, start, antennas } in arrivals(config, 10, None) {
            for (received, gains) in antennas.iter().zip(&burst.gains) {
                let mut expected = vec![Sample::ZERO; received.len()];
                for (tap, &gain) in line.taps().zip(gains) {
                    let placement =
                        Placement { start: start + tap.delay_s * RATE_HZ, cfo: burst.cfo_hz / RATE_HZ, gain };
                    modulator().add_burst(&mut expected, &burst.payload, None, placement).unwrap();
                }
                let error: Vec<_> = received.iter().zip(expected).map(|(got, expected)| got - wide(expected)).collect();
                let error_db = db(energy(&error) / energy(received));
                assert!(error_db < -72.0, "{line:?}: {error_db} dB");
            }
        }
    }
}

#[test]
fn taps_are_independent_rayleigh_gains_of_their_stated_power() {
    let config = TrafficConfig { antennas: 2, ..config(Fading::Line(DelayLine::Hilly), NONE) };
    let bursts: Vec<_> = Traffic::new(&Profile::default(), config).unwrap().bursts().take(20_000).collect();
    let mean = |of: &dyn Fn(&SentBurst) -> Complex64| bursts.iter().map(of).sum::<Complex64>().norm() / 20_000.0;
    let total = mean(&|burst| burst.gains[1].iter().map(|&gain| wide(gain).norm_sqr()).sum::<f64>().into());
    for (index, tap) in DelayLine::Hilly.taps().enumerate() {
        let unit = |burst: &SentBurst, antenna: usize| wide(burst.gains[antenna][index]) / (total * tap.power).sqrt();
        assert!((mean(&|burst| unit(burst, 1).norm_sqr().into()) - 1.0).abs() < 0.03);
        let deep = mean(&|burst| f64::from(unit(burst, 1).norm_sqr() < 0.1).into());
        assert!((deep - (1.0 - (-0.1f64).exp())).abs() < 0.008, "{deep}");
        assert!(mean(&|burst| unit(burst, 0) * unit(burst, 1).conj()) < 0.025);
    }
}

#[test]
fn fading_is_rayleigh_and_decorrelates_as_bessels_function() {
    let bessel = |x: f64| (0..1000).map(|step| (x * (PI * f64::from(step) / 1000.0).sin()).cos()).sum::<f64>() / 1000.0;
    for (fading, doppler_hz) in [(FLAT, 70.0), (Fading::Line(DelayLine::Etu), 600.0)] {
        let all = arrivals(config(fading, Impairments { doppler_hz, ..NONE }), 2000, Some(&tone(0.0)));
        let gain = |arrival: &Arrival, index: usize| arrival.antennas[0][arrival.start as usize + index];
        let power = mean(&all, |arrival| gain(arrival, 280).norm_sqr());
        assert!((mean(&all, |arrival| gain(arrival, 30).norm_sqr()) / power - 1.0).abs() < 0.1);
        assert!((mean(&all, |arrival| gain(arrival, 30).norm_sqr().powi(2)) / power.powi(2) - 2.0).abs() < 0.4);
        for lag in [20, 160, 250, 490] {
            let change = mean(&all, |arrival| (gain(arrival, 30 + lag) - gain(arrival, 30)).norm_sqr()) / power;
            let expected = 2.0 * (1.0 - bessel(TAU * doppler_hz * lag as f64 / RATE_HZ));
            assert!((change / expected - 1.0).abs() < 0.1, "{doppler_hz} Hz, lag {lag}: {change} for {expected}");
        }
    }
}

#[test]
fn the_image_and_the_leak_have_their_levels_and_any_phase() {
    let (impairments, sent) = (Impairments { image_dbc: Some(-30.0), leak_dbc: Some(-25.0), ..NONE }, tone(0.1));
    let power = sent.iter().map(|&sample| wide(sample).norm_sqr()).sum::<f64>() / BURST_LEN as f64;
    let all = arrivals(config(Fading::None, impairments), 200, Some(&sent));
    for arrival in &all {
        let relative_db = |cycles| db((line(arrival, cycles) / line(arrival, 0.1)).norm_sqr());
        assert!((relative_db(-0.1) + 30.0).abs() < 0.05 && (relative_db(0.0) - db(power) + 25.0).abs() < 0.05);
        assert!(db(arrival.at(BURST_LEN + 20).norm_sqr()) < -60.0, "the leak outlasts the burst");
    }
    for cycles in [-0.1, 0.0] {
        assert!(mean(&all, |arrival| line(arrival, cycles) / line(arrival, cycles).norm()).norm() < 0.2);
    }
}

#[test]
fn the_amplifier_follows_its_law_and_its_products_do_not_alias() {
    const FINE: usize = 16;
    for (backoff_db, am_pm_deg) in [(0.0, 0.0), (6.0, 0.0), (3.0, -20.0)] {
        let impairments = Impairments { backoff_db: Some(backoff_db), am_pm_deg, ..NONE };
        for Arrival { burst, start, antennas } in arrivals(config(Fading::None, impairments), 2, None) {
            // The modulator gives its waveform at any instant, so this reference needs no interpolation.
            let mut fine = vec![Complex64::ZERO; FINE * antennas[0].len()];
            for phase in 0..FINE {
                let mut coarse = vec![Sample::ZERO; antennas[0].len()];
                let placement = Placement { start: start - phase as f64 / FINE as f64, cfo: 0.0, gain: Sample::ONE };
                modulator().add_burst(&mut coarse, &burst.payload, None, placement).unwrap();
                fine.iter_mut().skip(phase).step_by(FINE).zip(coarse).for_each(|(to, from)| *to = wide(from));
            }
            let clean = energy(&fine);
            let saturation = clean / (FINE * BURST_LEN) as f64 * 10f64.powf(backoff_db / 10.0);
            for sample in &mut fine {
                let drive = sample.norm_sqr() / saturation;
                let turn = f64::to_radians(am_pm_deg) * 2.0 * drive / (1.0 + drive);
                *sample *= Complex64::from_polar((1.0 + drive * drive).powf(-0.25), turn);
            }
            let gain = wide(burst.gains[0][0]) * (clean / energy(&fine)).sqrt() / FINE as f64;
            let band = (-44..=44).map(|step| f64::from(step) / 100.0);
            let expected: Vec<_> = band.clone().map(|cycles| spectrum(&fine, cycles / FINE as f64) * gain).collect();
            let error: Vec<_> =
                band.zip(&expected).map(|(cycles, value)| spectrum(&antennas[0], cycles) - value).collect();
            let error_db = db(energy(&error) / energy(&expected));
            assert!(error_db < -72.0, "{backoff_db} dB: {error_db} dB");
        }
    }
}

#[test]
fn the_phase_walks_as_a_lorentzian_lines_does() {
    let all = arrivals(config(Fading::None, Impairments { linewidth_hz: 10.0, ..NONE }), 1500, Some(&tone(0.0)));
    for lag in [40, 400] {
        let variance = mean(&all, |arrival| (arrival.at(50 + lag) / arrival.at(50)).arg().powi(2));
        assert!((variance / (TAU * 10.0 * lag as f64 / RATE_HZ) - 1.0).abs() < 0.12, "lag {lag}: {variance}");
    }
}

#[test]
fn carriers_drift_evenly_about_their_offset() {
    let config = TrafficConfig { cfo_hz: 100.0, ..config(Fading::None, Impairments { drift_hz_per_s: 1e4, ..NONE }) };
    let all = arrivals(config, 500, Some(&tone(0.0)));
    let hz = |arrival: &Arrival, from: usize| (arrival.at(from + 200) / arrival.at(from)).arg() / TAU * RATE_HZ / 200.0;
    let drift = |arrival: &Arrival| (hz(arrival, 280) - hz(arrival, 80)) * RATE_HZ / 200.0 / 1e4;
    assert!(
        all.iter().all(|arrival| (hz(arrival, 180) - arrival.burst.cfo_hz).abs() < 0.1 && drift(arrival).abs() < 1.01)
    );
    assert!(mean(&all, drift).abs() < 0.08 && (mean(&all, |arrival| drift(arrival).powi(2)) - 1.0 / 3.0).abs() < 0.04);
}

#[test]
fn a_fast_clock_raises_a_tone() {
    let config = TrafficConfig { clock_ppm: 5000.0, ..config(Fading::None, NONE) };
    for arrival in arrivals(config, 10, Some(&tone(0.24))) {
        let (speed, early) = (1.0 + arrival.burst.clock_ppm * 1e-6, arrival.start - arrival.start.round());
        for index in 60..500 {
            let expected = Complex64::cis(TAU * 0.24 * speed * (index as f64 - early)) * speed.sqrt();
            assert!((arrival.at(index) - expected).norm() < 2e-4, "sample {index}");
        }
    }
}

#[test]
fn eb_n0_is_the_mean_or_the_received_energy() {
    let excess = |arrival: &Arrival| {
        let energy = arrival.antennas.iter().map(|antenna| energy(antenna)).sum::<f64>() / 2.0;
        10f64.powf((db(energy / 56.0) + 45.0 - arrival.burst.ebn0_db) / 10.0)
    };
    let town = TrafficConfig { antennas: 2, duration_s: f64::INFINITY, ..TrafficConfig::town() };
    let received = arrivals(town.clone(), 300, None);
    assert!(received.iter().all(|one| (excess(one) - 1.0).abs() < 1e-4 && (10.0..50.0).contains(&one.burst.ebn0_db)));
    assert!(received.iter().any(|arrival| energy(&arrival.antennas[0]) > 5.0 * energy(&arrival.antennas[1])));

    let impairments = Impairments { level: Level::Mean, backoff_db: Some(0.0), ..town.impairments };
    let faded = arrivals(TrafficConfig { impairments, ..town }, 1000, None);
    assert!((mean(&faded, excess) - 1.0).abs() < 0.07 && faded.iter().any(|arrival| excess(arrival) < 0.1));
}

#[test]
fn a_stream_holds_each_burst_where_the_ideal_one_would_lie() {
    let render = |impairments| {
        let arrivals = Arrivals::Poisson { bursts_per_s: 2000.0 };
        let config =
            TrafficConfig { arrivals, duration_s: 0.02, cfo_hz: 5e3, noise: false, ..config(FLAT, impairments) };
        Traffic::new(&Profile::default(), config).unwrap().render().unwrap().remove(0).into_iter().map(wide)
    };
    let (ideal, linear) = (render(NONE), render(Impairments { backoff_db: Some(100.0), ..NONE }));
    let (ideal, error): (Vec<_>, Vec<_>) = ideal.zip(linear).map(|(ideal, linear)| (ideal, linear - ideal)).unzip();
    assert!(db(energy(&error) / energy(&ideal)) < -72.0);
}

#[test]
fn the_town_is_the_sum_of_its_flags_and_each_overrides_its_part() {
    let plan = |flags: &str| results(&format!("air --load 0 --duration 0.01 --bandwidth 500k {flags}")).plan;
    let parts = "--channel etu --doppler 5 --image -30 --leak -25 --linewidth 1 --ebn0-is received";
    assert_eq!(plan("--channel town"), plan(&format!("{parts} --backoff 6 --ebn0 10 --power-spread 40")));
    assert_eq!(plan("--channel town --backoff off --ebn0 3 --power-spread 0"), plan(&format!("{parts} --ebn0 3")));

    let table = stdout(".".as_ref(), "air --channel town --doppler 5,70 --load 50 --messages 1");
    assert!(table.contains("\ntown ") && table.contains("\netu, Doppler 70 Hz, image -30 dBc"), "{table}");
}
