//! The receiver against bursts whose places are known.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};

use super::*;
use crate::Sample;
use crate::air::{Access, BurstFormat, Modulator, Placement};
use crate::decode::Effort;
use crate::dsp::{Mixer, Resampler};
use crate::profile::Profile;

const RATE_HZ: f64 = 250e3;

fn config(change: impl FnOnce(&mut ReceiverConfig)) -> ReceiverConfig {
    let mut config = ReceiverConfig::new(Profile::default(), RATE_HZ);
    change(&mut config);
    config
}

/// Noise, and burst i with the text "i" from each of `starts` on.
fn air(len: usize, starts: impl IntoIterator<Item = f64>) -> Vec<Sample> {
    let (mut random, normal) = (ChaCha8Rng::seed_from_u64(1), Normal::new(0.0, 0.007).unwrap());
    let mut samples: Vec<_> =
        (0..len).map(|_| Sample::new(normal.sample(&mut random), normal.sample(&mut random))).collect();
    let modulator = Modulator::new(&Profile::default()).unwrap();
    for (index, start) in starts.into_iter().enumerate() {
        let placement = Placement { start, cfo: 0.0, gain: Sample::from_polar(0.05, index as f32) };
        modulator.add_burst(&mut samples, index.to_string().as_bytes(), None, placement).unwrap();
    }
    samples
}

/// Twenty bursts, one every 700 samples.
fn train() -> Vec<Sample> {
    air(14_000, (0..20).map(|index| 700.0 * f64::from(index)))
}

fn numbers(messages: &[Message]) -> Vec<usize> {
    messages.iter().map(|message| message.text().unwrap().parse().unwrap()).collect()
}

#[test]
fn pieces_of_any_size_and_a_reused_decoder_give_the_same_messages() {
    let mut samples = Vec::new();
    let mut resampler = Resampler::new(RATE_HZ, 2.4e6, 110e3).unwrap();
    resampler.process(&train(), &mut samples);
    resampler.finish(&mut samples);
    Mixer::new(-333e3, 2.4e6).process(&mut samples);
    let config = config(|config| (config.rate_hz, config.offset_hz, config.antennas) = (2.4e6, -333e3, 2));
    let whole = decode(&config, &[&samples, &samples]).unwrap();
    assert_eq!(numbers(&whole), Vec::from_iter(0..20));
    assert!(whole.iter().zip(0..).all(|(message, index)| message.sample.abs_diff(6720 * index) <= 5));

    let mut decoder = StreamDecoder::new(&config).unwrap();
    for size in [1, 1021, 70_000] {
        let mut messages: Vec<_> = samples.chunks(size).flat_map(|piece| decoder.push(&[piece; 2]).unwrap()).collect();
        messages.extend(decoder.finish());
        assert_eq!(messages, whole);
    }
}

#[test]
fn outcomes_may_come_in_any_order_or_not_at_all() {
    let (config, samples) = (config(|_| ()), [train()]);
    let whole = decode(&config, &samples).unwrap();
    let (mut framer, mut decoder, mut merger) = StreamDecoder::new(&config).unwrap().split();
    let mut outcomes = || {
        framer.push(&samples).unwrap();
        framer.finish();
        let jobs = std::iter::from_fn(|| framer.next_job());
        jobs.map(|job| decoder.decode(job, Effort::Normal, &mut ()).unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(outcomes().into_iter().rev().flat_map(|outcome| merger.add(outcome)).collect::<Vec<_>>(), whole);

    assert!(outcomes().into_iter().skip(1).all(|outcome| merger.add(outcome).is_empty()));
    let rest = merger.finish();
    assert!((10..20).contains(&rest.len()) && whole.ends_with(&rest));
}

#[test]
fn a_preview_gives_every_whole_burst_so_far_and_none_comes_twice() {
    let burst_len = BurstFormat::new(&Profile::default()).unwrap().burst_len();
    let mut decoder = StreamDecoder::new(&config(|_| ())).unwrap();
    let mut messages = Vec::new();
    for (index, piece) in train().chunks(1000).enumerate() {
        messages.extend(decoder.push(&[piece]).unwrap());
        messages.extend(decoder.preview());
        assert_eq!(numbers(&messages), Vec::from_iter(0..=(1000 * (index + 1) - burst_len) / 700));
    }
    assert_eq!(decoder.finish(), []);
}

#[test]
fn time_the_date_and_the_slot_grid_run_on_through_a_gap() {
    let slot = RATE_HZ / BurstFormat::new(&Profile::default()).unwrap().slots_per_second(125e3) as f64;
    let samples = air(20_000, [5.0 * slot, 25.0 * slot + 0.5]);
    let mut decoder = StreamDecoder::new(&config(|config| config.access = Access::Slotted)).unwrap();
    decoder.set_clock(4000 * 123);
    let mut messages = decoder.push(&[&samples[123..8000]]).unwrap();
    messages.extend(decoder.gap(2345));
    messages.extend(decoder.push(&[&samples[10_345..]]).unwrap());
    messages.extend(decoder.finish());
    assert_eq!(numbers(&messages), [0, 1]);
    let (last, start) = (&messages[1], 25.0 * slot + 0.5 - 123.0);
    assert!((last.sample as f64 + 2345.0 - start).abs() < 1.0);
    assert!((last.slot_error_s.unwrap() - 0.5 / RATE_HZ).abs() < 5e-7, "{last:?}");
    let dated_s = last.utc.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs_f64();
    assert!((last.time_s - start / RATE_HZ).abs() < 2e-6 && (dated_s - last.time_s).abs() < 1e-8);
}

#[test]
fn wrong_shapes_are_refused_and_cost_nothing() {
    let (two, samples) = (config(|config| config.antennas = 2), train());
    let mut decoder = StreamDecoder::new(&two).unwrap();
    assert_eq!(decoder.push(&[&samples]), Err(ReceiverError::Antennas { given: 1, expected: 2 }));
    assert_eq!(decoder.push(&[&samples[..5], &[]]), Err(ReceiverError::UnequalLengths { first: 5, other: 0 }));
    assert_eq!(decoder.push(&[&samples, &samples]).unwrap()[0].sample, 0);
    assert!(decode(&two, &[[Sample::ZERO; 1]; 0]).is_err());
    assert_eq!(decode(&two, &[[]]), Ok(Vec::new()));

    let (mut framer, ..) = decoder.split();
    framer.finish();
    let outcome = JobDecoder::new(&config(|_| ())).unwrap().decode(framer.next_job().unwrap(), Effort::Fast, &mut ());
    assert_eq!(outcome.err(), Some(ReceiverError::ForeignJob));
}

#[test]
fn samples_that_are_no_numbers_cost_no_other_burst() {
    let mut samples = train();
    (samples[600], samples[5000]) = (Sample::new(f32::NAN, 0.0), Sample::new(0.0, f32::NEG_INFINITY));
    assert_eq!(numbers(&decode(&config(|_| ()), &[samples]).unwrap()), Vec::from_iter(0..20));
}

#[test]
fn absurd_settings_samples_and_gaps_never_panic() {
    let fields: [fn(&mut ReceiverConfig) -> &mut f64; 4] =
        [|c| &mut c.rate_hz, |c| &mut c.bandwidth_hz, |c| &mut c.offset_hz, |c| &mut c.max_cfo_hz];
    let samples = [f32::NAN, f32::MAX, -f32::MAX, f32::INFINITY, 1e-40].map(|value| [Sample::new(value, value); 200]);
    for access in [Access::Free, Access::Slotted, Access::Bare] {
        for (index, field) in fields.into_iter().enumerate() {
            for value in [f64::NAN, f64::INFINITY, -62.5e3, 0.0, 1e-300, 1e300] {
                let mut config = config(|config| (config.access, config.rate_hz) = (access, 600e3));
                *field(&mut config) = value;
                let Ok(mut decoder) = StreamDecoder::new(&config) else { continue };
                assert!(index > 0 || access == Access::Bare, "a rate of {value} was taken");
                decoder.gap(u64::MAX);
                decoder.set_clock(i64::MIN);
                let messages = decoder.push(&[samples.as_flattened()]).unwrap();
                assert!(access == Access::Bare || messages.is_empty() && decoder.gap(u64::MAX).is_empty());
                decoder.finish();
            }
        }
    }
}

/// [`train`] at `rate_hz`, once at each of `carriers_hz`.
fn trains(rate_hz: f64, carriers_hz: &[f64]) -> Vec<Sample> {
    let (mut centred, mut resampler) = (Vec::new(), Resampler::new(RATE_HZ, rate_hz, 110e3).unwrap());
    resampler.process(&train(), &mut centred);
    resampler.finish(&mut centred);
    let mut sum = vec![Sample::ZERO; centred.len()];
    for &carrier_hz in carriers_hz {
        let mut moved = centred.clone();
        Mixer::new(carrier_hz, rate_hz).process(&mut moved);
        sum.iter_mut().zip(moved).for_each(|(sum, sample)| *sum += sample);
    }
    sum
}

fn on_channel(messages: &[Message], channel: usize) -> Vec<Message> {
    messages.iter().filter(|message| message.channel == channel).cloned().collect()
}

#[test]
fn the_same_bursts_in_three_channels_come_out_thrice_in_one_order_however_they_arrive() {
    // An exact ratio, one that leaves a remainder, and a rate too low for the filter bank.
    for (rate_hz, offsets_hz) in
        [(2.4e6, [1e6, -333e3, 0.0]), (1_000_013.0, [2e5, -4e5, 0.0]), (45e4, [15e4, -15e4, 0.0])]
    {
        let samples = trains(rate_hz, &offsets_hz.map(|hz| hz + 2e3));
        let mut config = config(|config| (config.rate_hz, config.centre_hz) = (rate_hz, Some(868e6)));
        config.offsets_hz = offsets_hz.into();
        let whole = decode(&config, &[&samples]).unwrap();
        assert!(whole.is_sorted_by_key(|message| message.time_s));
        for (channel, offset_hz) in offsets_hz.into_iter().enumerate() {
            let own = on_channel(&whole, channel);
            assert_eq!(numbers(&own), Vec::from_iter(0..20), "{offset_hz} in {rate_hz}");
            for (message, index) in own.iter().zip(0..) {
                assert_eq!((message.offset_hz, message.freq_hz), (offset_hz, Some(868e6 + offset_hz)));
                assert!((message.cfo_hz - 2e3).abs() < 30.0, "{message:?}");
                assert!((message.time_s - f64::from(700 * index) / RATE_HZ).abs() < 2e-6, "{message:?}");
            }
        }
        let mut decoder = StreamDecoder::new(&config).unwrap();
        let mut messages: Vec<_> = samples.chunks(1021).flat_map(|piece| decoder.push(&[piece]).unwrap()).collect();
        messages.extend(decoder.finish());
        assert_eq!(messages, whole);
    }
}

#[test]
fn a_burst_that_two_channels_hear_comes_once_from_the_nearer_also_in_previews() {
    let config = config(|config| (config.rate_hz, config.offsets_hz) = (1e6, vec![100e3, 112e3]));
    let mut decoder = StreamDecoder::new(&config).unwrap();
    let mut messages = Vec::new();
    for piece in trains(1e6, &[108e3]).chunks(25_000) {
        messages.extend(decoder.push(&[piece]).unwrap());
        messages.extend(decoder.preview());
    }
    assert_eq!(decoder.finish(), []);
    assert_eq!(numbers(&messages), Vec::from_iter(0..20));
    assert!(messages.iter().all(|message| message.channel == 1 && (message.cfo_hz + 4e3).abs() < 30.0));
}

#[test]
fn shedding_the_last_job_of_each_round_holds_nothing_back_and_starves_no_channel() {
    let config = config(|config| (config.rate_hz, config.offsets_hz) = (1e6, vec![-200e3, 200e3]));
    let (mut framer, mut decoder, mut merger) = StreamDecoder::new(&config).unwrap().split();
    framer.push(&[trains(1e6, &config.offsets_hz)]).unwrap();
    framer.finish();
    let mut messages = Vec::new();
    while let Some(job) = framer.next_job() {
        messages.extend(merger.add(decoder.decode(job, Effort::Normal, &mut ()).unwrap()));
        framer.discard_job();
    }
    assert!(messages.len() > 10 && (0..2).all(|channel| on_channel(&messages, channel).len() > 5));
    messages.extend(merger.finish());
    assert_eq!(numbers(&messages), Vec::from_iter(0..20));
}

#[test]
fn channels_and_searches_must_fit_the_samples_but_the_default_search_always_does() {
    let refusal = |change: fn(&mut ReceiverConfig)| StreamDecoder::new(&config(change)).err();
    let outside = ReceiverError::Offset { offset_hz: 70e3, rate_hz: RATE_HZ, room_hz: 62.5e3 };
    assert_eq!(refusal(|config| config.offsets_hz = vec![0.0, 70e3]), Some(outside));
    let same = ReceiverError::SameChannel { first: 0, second: 2, hz: 5e3 };
    assert_eq!(refusal(|config| config.offsets_hz = vec![5e3, 0.0, 5e3]), Some(same));
    let beyond = ReceiverError::MaxCfo { cfo_hz: 110e3, rate_hz: RATE_HZ, most_hz: 105e3 };
    assert_eq!(refusal(|config| (config.offset_hz, config.max_cfo_hz) = (-20e3, 110e3)), Some(beyond));

    let searched_hz = |rate_hz, access, max_cfo_hz| {
        let mut config = config(|config| (config.rate_hz, config.bandwidth_hz) = (rate_hz, 2e3));
        (config.access, config.max_cfo_hz) = (access, max_cfo_hz);
        assert_eq!(config.check_band(), Ok(()));
        config.searched_cfo_hz()
    };
    assert_eq!([2e3, 4e3, 12e3, 48e3].map(|rate_hz| searched_hz(rate_hz, Access::Free, 10e3)), [1e3, 1e3, 5e3, 10e3]);
    assert_eq!(searched_hz(48e3, Access::Slotted, 1e6), 23e3);
    assert_eq!(searched_hz(48e3, Access::Free, 24e3), 24e3);
}
