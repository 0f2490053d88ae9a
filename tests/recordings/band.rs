//! The receiver on a dirty band. The ignored tests print the tables of docs/interference.md.
//!
//! Eb counts the whole burst over the 56 payload bits of `u65`.

use std::ops::Range;

use serde_json::Value;
use throng::Sample;
use throng::dsp::Resampler;
use throng::profile::Profile;
use throng::sim::score::{Message, Score, score};
use throng::sim::traffic::{Arrivals, Traffic, TrafficConfig};
use throng::text::parse_hex;

use crate::interferers::{NOISE_DBFS, Passing, RATE_HZ, Steady};
use crate::support::*;

fn traffic(ebn0_db: f64, duration_s: f64) -> TrafficConfig {
    let arrivals = Arrivals::Poisson { bursts_per_s: 100.0 };
    TrafficConfig { arrivals, ebn0_db, duration_s, noise_dbfs: NOISE_DBFS, seed: 11, ..TrafficConfig::default() }
}

/// Traffic, and the samples that interference is then added to.
struct Scene {
    traffic: Traffic,
    samples: Vec<Sample>,
}

struct Heard {
    score: Score,
    summary: Value,
}

impl Scene {
    fn new(config: TrafficConfig) -> Self {
        let traffic = Traffic::new(&Profile::default(), config).unwrap();
        Self { samples: traffic.render().unwrap().remove(0), traffic }
    }

    fn receive(&self, bytes: Vec<u8>, flags: &str) -> Heard {
        let folder = Folder::new();
        folder.file("band", bytes);
        let messages = folder.run(&format!("throng-rx band {flags} --threads 1 --summary-json summary")).messages();
        let reported = messages.iter().map(|message| Message {
            payload: parse_hex(message["payload"].as_str().unwrap()).unwrap(),
            user: None,
            start_s: message["time"].as_f64().unwrap(),
        });
        let sent: Vec<Message> = self.traffic.bursts().map(|burst| Message::from(&burst)).collect();
        let summary = serde_json::from_slice(&std::fs::read(folder.path("summary")).unwrap()).unwrap();
        Heard { score: score(&sent, &reported.collect::<Vec<_>>(), 1e-3), summary }
    }

    fn hear(&self) -> Heard {
        self.receive(cf32(&self.samples), "--format cf32 --rate 250k")
    }

    /// For each burst, whether it overlaps none of `events`, which count samples at `rate_hz`.
    fn clear_of(&self, events: &[Range<usize>], rate_hz: f64) -> Vec<bool> {
        let is_clear = |start_s: f64| {
            let (start, end) = (start_s * rate_hz, (start_s + self.traffic.burst_s()) * rate_hz);
            events.iter().all(|event| event.end as f64 <= start || end <= event.start as f64)
        };
        self.traffic.bursts().map(|burst| is_clear(burst.start_s)).collect()
    }
}

impl Heard {
    /// How many of the chosen bursts were missed, and how many there are.
    fn missed_among(&self, chosen: &[bool]) -> (usize, usize) {
        let reports = self.score.reports.iter().zip(chosen).filter(|(_, chosen)| **chosen);
        (reports.clone().filter(|(report, _)| report.is_none()).count(), reports.count())
    }

    fn false_messages(&self) -> usize {
        self.score.invented + self.score.repeated
    }

    /// Seconds of processor time for each second of signal.
    fn load(&self) -> f64 {
        self.summary["cpu_s"].as_f64().unwrap() / self.summary["stream_s"].as_f64().unwrap()
    }
}

fn under_steady(steady: Steady, ebn0_db: f64, duration_s: f64) -> Heard {
    let mut scene = Scene::new(traffic(ebn0_db, duration_s));
    steady.add_to(&mut scene.samples);
    scene.hear()
}

/// What was heard, and which bursts the interference did not cover.
fn under_passing(passing: Passing, ebn0_db: f64, duration_s: f64) -> (Heard, Vec<bool>) {
    let mut scene = Scene::new(traffic(ebn0_db, duration_s));
    let events = passing.add_to(&mut scene.samples);
    (scene.hear(), scene.clear_of(&events, RATE_HZ))
}

#[test]
fn a_dc_spike_and_a_tone_cost_at_most_one_db() {
    let clean = under_steady(Steady::Nothing, 3.5, 1.5).score;
    assert!(clean.missed >= 10 && clean.missed < clean.sent / 2, "the level must be on the curve's slope: {clean:?}");
    // Phase noise cannot all be removed, so it is allowed half a dB more.
    for (steady, ebn0_db) in [(Steady::Dc, 4.5), (Steady::Tone, 4.5), (Steady::DcAndNoisyTone, 5.0)] {
        let heard = under_steady(steady, ebn0_db, 1.5);
        assert!(heard.score.missed <= clean.missed, "{steady:?}: {} against {}", heard.score.missed, clean.missed);
        assert_eq!(heard.false_messages(), 0, "{steady:?}");
    }
}

#[test]
fn passing_interference_costs_only_the_bursts_that_it_covers() {
    let clean = under_steady(Steady::Nothing, 9.0, 1.2);
    for passing in Passing::ALL {
        let (heard, clear) = under_passing(passing, 9.0, 1.2);
        let (missed, count) = heard.missed_among(&clear);
        // One more may go, which overlaps a burst that was covered and so could not be cancelled.
        assert!(count >= 40 && missed <= clean.missed_among(&clear).0 + 1, "{passing:?}: {missed} of {count}");
        assert_eq!(heard.false_messages(), 0, "{passing:?}");
    }
}

#[test]
#[ignore = "a measurement"]
fn measure_steady() {
    const LEVELS_DB: [f64; 4] = [4.0, 4.5, 5.0, 5.5];
    println!("Lost at {LEVELS_DB:?} dB; Eb/N0 for 5% lost; false; bursts at each level");
    for steady in [Steady::Nothing, Steady::Dc, Steady::Tone, Steady::DcAndNoisyTone] {
        let heard = LEVELS_DB.map(|db| under_steady(steady, db, 15.0));
        let lost = heard.each_ref().map(|heard| 100.0 * heard.score.missed as f64 / heard.score.sent as f64);
        let below = lost[1..3].iter().take_while(|&&lost| lost > 5.0).count();
        let needed_db = LEVELS_DB[below] + 0.5 * (lost[below] / 5.0).ln() / (lost[below] / lost[below + 1]).ln();
        let invented: usize = heard.iter().map(Heard::false_messages).sum();
        println!("{steady:?}: {lost:.1?}%; {needed_db:.2} dB; {invented}; {}", heard[0].score.sent);
    }
}

#[test]
#[ignore = "a measurement"]
fn measure_passing() {
    let clean = under_steady(Steady::Nothing, 7.0, 15.0);
    println!("(Lost, of) among bursts not covered; the same on a clean band; among those covered; false; load");
    println!("Nothing: load {:.2}", clean.load());
    for passing in Passing::ALL {
        let (heard, clear) = under_passing(passing, 7.0, 15.0);
        let covered: Vec<bool> = clear.iter().map(|clear| !clear).collect();
        let losses = [heard.missed_among(&clear), clean.missed_among(&clear), heard.missed_among(&covered)];
        println!("{passing:?}: {losses:?}; {}; {:.2}", heard.false_messages(), heard.load());
    }
}

/// Adds bursts 15 dB above the quiet floor to each cu8 recording in the folder `$BACKGROUNDS`.
#[test]
#[ignore = "a measurement, on recordings that you supply"]
fn measure_backgrounds() {
    let Some(folder) = std::env::var_os("BACKGROUNDS") else { return println!("set BACKGROUNDS to a folder") };
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    println!(
        "(Lost, of) among bursts on the quiet floor; under a signal that is not clipped; on clipped samples; false; load"
    );
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "cu8")) {
        let mut replay = replay(&path);
        let (background, rate_hz) = (replay.channels.remove(0), replay.info.rate_hz);
        let is_saturated = |sample: Sample| sample.re.abs().max(sample.im.abs()) >= 127.0 / 128.0;
        let saturated: Vec<_> =
            (0..background.len()).filter(|&at| is_saturated(background[at])).map(|at| at..at + 1).collect();
        let powers = in_band_powers(&background, rate_hz);
        let mut sorted = powers.clone();
        sorted.sort_by(f64::total_cmp);
        let floor = sorted[sorted.len() / 5];
        let millisecond = |index: usize| (index as f64 * rate_hz / 1e3) as usize;
        let loud =
            (0..powers.len()).filter(|&at| powers[at] > 4.0 * floor).map(|at| millisecond(at)..millisecond(at + 1));
        let busy: Vec<_> = loud.chain(saturated.iter().cloned()).collect();

        let (mut totals, mut invented, mut load) = ([(0, 0); 3], 0, 0.0f64);
        for seed in 0..10 {
            let duration_s = background.len() as f64 / rate_hz - 0.003;
            let noise_dbfs = 10.0 * (2.0 * floor).log10();
            let scene = Scene::new(TrafficConfig { noise: false, noise_dbfs, seed, ..traffic(15.0, duration_s) });
            let mut mixed = resample(&scene.samples, RATE_HZ, rate_hz, 72.5e3);
            mixed.resize(background.len(), Sample::ZERO);
            mixed.iter_mut().zip(&background).for_each(|(sample, background)| *sample += background);
            let heard = scene.receive(cf32(&mixed), &format!("--format cf32 --rate {rate_hz}"));
            let [unclipped, quiet] = [&saturated, &busy].map(|events| scene.clear_of(events, rate_hz));
            let covered = unclipped.iter().zip(&quiet).map(|(unclipped, quiet)| *unclipped && !quiet).collect();
            let clipped = unclipped.iter().map(|unclipped| !unclipped).collect();
            for (total, chosen) in totals.iter_mut().zip([quiet, covered, clipped]) {
                let (missed, count) = heard.missed_among(&chosen);
                *total = (total.0 + missed, total.1 + count);
            }
            (invented, load) = (invented + heard.false_messages(), load.max(heard.load()));
        }
        println!("{}: floor {:.1} dBFS; {totals:?}; {invented}; {load:.2}", path.display(), 10.0 * floor.log10());
    }
}

fn resample(samples: &[Sample], from_hz: f64, to_hz: f64, passband_hz: f64) -> Vec<Sample> {
    let (mut resampler, mut output) = (Resampler::new(from_hz, to_hz, passband_hz).unwrap(), Vec::new());
    resampler.process(samples, &mut output);
    resampler.finish(&mut output);
    output
}

/// The power within the bandwidth in each millisecond, without DC.
fn in_band_powers(samples: &[Sample], rate_hz: f64) -> Vec<f64> {
    let variance = |block: &[Sample]| {
        let mean = block.iter().sum::<Sample>() / block.len() as f32;
        block.iter().map(|sample| f64::from((sample - mean).norm_sqr())).sum::<f64>() / (block.len() - 1) as f64
    };
    resample(samples, rate_hz, 125e3, 62e3).chunks_exact(125).map(variance).collect()
}
