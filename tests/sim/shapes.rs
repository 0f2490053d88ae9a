//! Shapes and a chip's faults, against the node's own signal and a discriminator.

use std::f64::consts::FRAC_PI_4;

use throng::node::fsk::{self, FskEncoder};
use throng::traffic::{Chip, Traffic, TrafficConfig};
use throng::{BurstFormat, Profile, Sample, Shape};

use crate::lone::{Lone, narrow, wide};

/// One burst at 16 samples a bit, which holds its skirts.
fn lone(shape: Shape, chip: Chip, seed: u64) -> Lone {
    Lone::new(TrafficConfig { shapes: shape.into(), chip, stream_rate_hz: Some(500e3), seed, ..narrow() })
}

fn bytes_of(lone: &Lone) -> Vec<u8> {
    let word = BurstFormat::new(&Profile::default()).unwrap().frame(&lone.message.whole.payload, 0).unwrap();
    FskEncoder::new(&Profile::default()).to_bits(word, 0)
}

/// The index of the sample at which bit number `bit` of the burst begins, at the nominal rate.
fn index_of(lone: &Lone, bit: f64) -> usize {
    lone.instants.partition_point(|&instant| instant < (bit - 1.0) / 2.0 - 1.0 / 64.0)
}

/// The mean frequency over `bits` bits' time about the middle of bit number `bit`, in nominal deviations.
fn frequency(lone: &Lone, bit: isize, bits: f64) -> f64 {
    let first = index_of(lone, bit as f64 + 0.5 - bits / 2.0);
    (lone.samples[first + (16.0 * bits) as usize] / lone.samples[first]).arg() / FRAC_PI_4 / bits
}

#[test]
fn eb_counts_all_that_any_shape_radiates() {
    let long = Chip { preamble_bits: 400, ramp_us: 3000.0, ..Chip::FAULTY };
    for (shape, chip) in [(Shape::Compact, Chip::IDEAL), (Shape::Fsk, Chip::IDEAL), (Shape::Fsk, long)] {
        let ebn0_db = lone(shape, chip, 1).ebn0_db();
        assert!((ebn0_db - 12.0).abs() < 0.01, "{shape:?} {chip:?}: {ebn0_db} dB");
    }
}

#[test]
fn a_compact_burst_keeps_its_low_peak() {
    let lone = lone(Shape::Compact, Chip::IDEAL, 1);
    let powers: Vec<f64> = lone.samples[index_of(&lone, 0.0)..][..16 * 1120].iter().map(|it| it.norm_sqr()).collect();
    let mean = powers.iter().sum::<f64>() / powers.len() as f64;
    assert!(powers.iter().all(|power| 10.0 * (power / mean).log10() < 4.2));
}

#[test]
fn an_ideal_chip_gives_the_nodes_signal_with_its_skirts() {
    let mut lone = lone(Shape::Fsk, Chip::IDEAL, 1);
    let bytes = bytes_of(&lone);
    let misfit_db = lone.misfit_db(|instant| {
        let mut sample = [Sample::ZERO];
        fsk::modulate(&bytes, instant, 1.0, &mut sample);
        wide(sample[0])
    });
    // Most of that lies at the two hard edges.
    assert!(misfit_db < -40.0, "{misfit_db} dB");
}

#[test]
fn a_discriminator_reads_a_faulty_chips_preamble_sync_word_and_bits() {
    let lone = lone(Shape::Fsk, Chip::FAULTY, 1);
    let byte =
        |first: isize| (first..first + 8).fold(0, |byte, bit| byte << 1 | u8::from(frequency(&lone, bit, 0.5) > 0.0));
    let read: Vec<u8> = (-48..1120).step_by(8).map(byte).collect();
    assert_eq!(read, [&[0xaa, 0xaa, 0xaa, 0xaa, 0x2d, 0xd4], &bytes_of(&lone)[..]].concat());
}

#[test]
fn a_gaussian_filter_lowers_the_preambles_deviation_as_theory_says() {
    let lone = lone(Shape::Fsk, Chip { bt: Some(0.5), preamble_bits: 32, ..Chip::IDEAL }, 1);
    // The square wave's fundamental, 4/π, times the filter's gain at half the bit rate, 2^(−1/(8·BT²)), less 0.019 of
    // its third harmonic.
    let peak = (-24..-8).map(|bit| frequency(&lone, bit, 0.125).abs()).sum::<f64>() / 16.0;
    assert!((peak - 0.881).abs() < 0.01, "{peak}");
}

#[test]
fn deviation_and_bit_rate_are_off_by_their_errors_in_both_directions() {
    let (mut deviations, mut lengths) = (Vec::new(), Vec::new());
    for seed in 1..=6 {
        let deviating = lone(Shape::Fsk, Chip { deviation_error_percent: 2.0, ..Chip::IDEAL }, seed);
        let bits = (1..1119).map(|bit| [-1, 0, 1].map(|step| frequency(&deviating, bit + step, 0.5)));
        let steady: Vec<f64> = bits.filter(|bits| bits.iter().all(|&it| it > 0.0)).map(|bits| bits[1]).collect();
        deviations.push((1e3 * steady.iter().sum::<f64>() / steady.len() as f64).round() as i32);

        let hurried = lone(Shape::Fsk, Chip { rate_error_ppm: 5000.0, ..Chip::IDEAL }, seed);
        let level = hurried.samples[index_of(&hurried, 500.0)].norm();
        let bits = hurried.samples.iter().filter(|sample| sample.norm() > level / 2.0).count() as f64 / 16.0;
        lengths.push((1e3 * bits / 1120.0).round() as i32);
    }
    for (mut found, expected) in [(deviations, [980, 1020]), (lengths, [995, 1005])] {
        found.sort_unstable();
        found.dedup();
        assert_eq!(found, expected);
    }
}

#[test]
fn the_power_rises_with_the_first_bits_and_falls_after_the_last() {
    // 640 µs is 20 bits.
    let lone = lone(Shape::Fsk, Chip { ramp_us: 640.0, ..Chip::IDEAL }, 1);
    let level = |bit| lone.samples[index_of(&lone, bit)].norm() / lone.samples[index_of(&lone, 500.0)].norm();
    for (bit, expected) in [(-1.0, 0.0), (10.0, 0.5), (20.0, 1.0), (1120.0, 1.0), (1130.0, 0.5), (1141.0, 0.0)] {
        assert!((level(bit) - expected).abs() < 0.02, "bit {bit}: {}", level(bit));
    }
}

#[test]
fn a_mixture_has_its_shares_and_the_same_traffic_otherwise() {
    let bursts = |shapes: &str| {
        let config = TrafficConfig { shapes: shapes.parse().unwrap(), duration_s: 60.0, ..TrafficConfig::default() };
        Traffic::new(&Profile::default(), config).unwrap().bursts().collect::<Vec<_>>()
    };
    let (linear, mut mixed) = (bursts("linear"), bursts("fsk+compact+fsk"));
    let share = mixed.iter().filter(|burst| burst.shape == Shape::Fsk).count() as f64 / mixed.len() as f64;
    assert!((share - 2.0 / 3.0).abs() < 0.03 && mixed.iter().all(|burst| burst.shape != Shape::Linear), "{share}");
    mixed.iter_mut().for_each(|burst| burst.shape = Shape::Linear);
    assert!(mixed == linear);
}
