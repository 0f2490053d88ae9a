//! Chosen bursts through the segment decoder.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use throng::air::{AirConfig, Placement, Reception, SegmentDecoder};
use throng::{Access, AirError, Backend, DecoderConfig, Effort, Modulator, Profile, Sample};

use crate::noise;

/// One segment of noise at −40 dBFS, to which bursts are added.
struct Scene {
    decoder: SegmentDecoder,
    modulator: Modulator,
    user: Option<usize>,
    antennas: Vec<Vec<Sample>>,
    random: ChaCha8Rng,
}

impl Scene {
    fn new(profile: &Profile, config: AirConfig) -> Self {
        let (decoder, modulator) = (SegmentDecoder::new(profile, &config).unwrap(), Modulator::new(profile).unwrap());
        let (user, antennas) = (profile.users().map(|users| users - 1), vec![Vec::new(); config.decoder.antennas]);
        let mut scene = Self { decoder, modulator, user, antennas, random: ChaCha8Rng::seed_from_u64(1) };
        scene.clear();
        scene
    }

    fn clear(&mut self) {
        for samples in &mut self.antennas {
            *samples =
                noise(self.decoder.geometry().total(), &mut self.random).iter().map(|value| value * 0.01).collect();
        }
    }

    fn add(&mut self, payload: &[u8], start: f64, cfo_hz: f64, ebn0_db: f64) {
        let format = self.modulator.format();
        let energy = 1e-4 * 10f64.powf(ebn0_db / 10.0) * (8 * format.payload_bytes()) as f64;
        for samples in &mut self.antennas {
            let gain =
                Sample::from_polar((energy / format.burst_energy()).sqrt() as f32, self.random.random_range(0.0..6.3));
            self.modulator
                .add_burst(samples, payload, self.user, Placement { start, cfo: cfo_hz / 250e3, gain })
                .unwrap();
        }
    }

    fn decode(&mut self) -> Vec<Reception> {
        let receptions = self.decoder.decode(&mut self.antennas, 0.0, Effort::Normal);
        self.clear();
        receptions
    }

    /// The first byte of each payload decoded, sorted.
    fn labels(&mut self) -> Vec<u8> {
        let mut labels: Vec<u8> = self.decode().iter().map(|found| found.payload[0]).collect();
        labels.sort_unstable();
        labels
    }
}

fn with(decoder: DecoderConfig) -> AirConfig {
    AirConfig { decoder, ..AirConfig::default() }
}

#[test]
fn a_burst_is_measured_as_it_was_sent() {
    for (backend, antennas) in Backend::available().zip([1, 2, 4, 8]) {
        let mut scene =
            Scene::new(&Profile::default(), with(DecoderConfig { backend, antennas, ..Default::default() }));
        scene.add(b"hello", 3000.37, -4321.0, 30.0);
        let [found] = &scene.decode()[..] else { panic!("{backend:?}: not one burst") };
        assert_eq!(found.payload, b"hello\0\0");
        assert!((found.start - 3000.37).abs() < 0.02 && (found.cfo_hz + 4321.0).abs() < 4.0, "{found:?}");
        // 56,000 N0 over 540 samples, and noise in half the sampled band.
        assert!((found.power_dbfs + 19.84).abs() < 0.4 && (found.snr_db - 23.2).abs() < 0.8, "{found:?}");
        assert!((scene.decoder.take_stats().noise_dbfs.unwrap() + 43.0).abs() < 0.5);
    }
}

#[test]
fn every_profile_resolves_an_overlap_at_any_level() {
    for profile in Profile::all_named() {
        let mut scene = Scene::new(&profile, AirConfig::default());
        for ebn0_db in [16.0, 50.0, 90.0, 200.0] {
            scene.add(&[1], 2000.5, 9000.0, ebn0_db);
            scene.add(&[2], 2170.25, -300.0, ebn0_db);
            assert_eq!(scene.labels(), [1, 2], "{} at {ebn0_db} dB", profile.name());
        }
    }
}

#[test]
fn a_burst_survives_under_one_30_db_stronger() {
    let mut scene = Scene::new(&Profile::default(), AirConfig::default());
    for _ in 0..100 {
        let mut draw = |reach: f64| scene.random.random_range(-reach..reach);
        let (delay, offsets) = (draw(60.0), [draw(5e3), draw(5e3)]);
        scene.add(&[1], 3000.0 + delay, offsets[0], 8.0);
        scene.add(&[2], 3000.3, offsets[1], 38.0);
        assert_eq!(scene.labels(), [1, 2], "{delay} {offsets:?}");
    }
}

/// A transmitter and a channel that neither the simulator nor the receiver's model has: a cubic amplifier that turns
/// the phase, a supply that droops, and echoes 36 µs early and 70 µs late.
fn spoil(burst: &mut [Sample], rms: f32) {
    let amplified = burst.iter().zip(0u16..).map(|(value, at)| {
        let power = value.norm_sqr() / (rms * rms);
        value * Sample::from_polar((1.0 - 0.03 * power) * (1.0 + 0.2 * (-f32::from(at) / 300.0).exp()), 0.04 * power)
    });
    let sent: Vec<Sample> = amplified.collect();
    for (at, value) in burst.iter_mut().enumerate() {
        let path =
            |delay: isize| at.checked_add_signed(-delay).and_then(|at| sent.get(at)).copied().unwrap_or_default();
        *value = path(0) + path(-9) * Sample::new(0.0, 0.3) + path(17) * 0.2 + path(18) * Sample::new(0.1, -0.2);
    }
}

#[test]
fn a_burst_survives_under_a_spoiled_one_35_db_stronger_whose_power_is_reported_whole() {
    for antennas in [1, 3] {
        let mut scene = Scene::new(&Profile::default(), with(DecoderConfig { antennas, ..Default::default() }));
        for trial in 0..20u8 {
            let mut strong = vec![Sample::ZERO; 700];
            let placement = Placement { start: 50.0 + f64::from(trial) / 20.0, cfo: 0.004, gain: Sample::from(0.6) };
            scene.modulator.add_burst(&mut strong, &[2, trial], None, placement).unwrap();
            spoil(&mut strong, 0.6);
            for samples in &mut scene.antennas {
                samples[3000..].iter_mut().zip(&strong).for_each(|(sum, value)| *sum += value);
            }
            scene.add(&[1], 2900.0 + 15.0 * f64::from(trial), -2000.0, 11.0);
            let mut found = scene.decode();
            found.sort_by_key(|found| found.payload[0]);
            assert_eq!(found.iter().map(|found| found.payload[0]).collect::<Vec<_>>(), [1, 2], "{antennas}, {trial}");
            let power =
                f64::from(strong.iter().map(Sample::norm_sqr).sum::<f32>()) / scene.modulator.format().burst_energy();
            assert!((found[1].power_dbfs - 10.0 * power.log10()).abs() < 0.1, "{found:?}");
        }
    }
}

#[test]
fn a_burst_under_another_is_found_when_all_else_is_silence() {
    let mut scene = Scene::new(&Profile::default(), AirConfig::default());
    for (delay, ebn0_db) in [(0.0, 20.0), (2.0, 20.0), (4.3, 26.0), (-45.0, 23.0), (9.0, -10.0)] {
        scene.antennas[0].fill(Sample::ZERO);
        scene.add(&[1], 3000.0 + delay, 900.0, ebn0_db);
        scene.add(&[2], 3000.0, -1400.0, 30.0);
        assert_eq!(scene.labels(), [1, 2], "{delay}");
    }
}

#[test]
fn max_cfo_sets_how_far_offsets_are_searched() {
    for (max_cfo_hz, found) in [(0.0, &[2][..]), (10e3, &[2]), (25e3, &[1, 2, 3]), (62.5e3, &[1, 2, 3, 4])] {
        let mut scene = Scene::new(&Profile::default(), AirConfig { max_cfo_hz, ..AirConfig::default() });
        for (label, cfo_hz) in (1..).zip([-25e3, 0.0, 24.9e3, 55e3]) {
            scene.add(&[label], 1100.0 * f64::from(label), cfo_hz, 9.0);
        }
        assert_eq!(scene.labels(), found, "{max_cfo_hz}");
    }
}

#[test]
fn an_echo_is_not_a_second_message_but_a_repeat_is() {
    let mut scene = Scene::new(&Profile::default(), AirConfig::default());
    scene.add(&[1], 2000.0, 100.0, 25.0);
    scene.add(&[1], 2009.0, 100.0, 22.0);
    assert_eq!(scene.labels(), [1]);
    scene.add(&[1], 2000.0, 100.0, 25.0);
    scene.add(&[1], 2560.0, 100.0, 25.0);
    assert_eq!(scene.labels(), [1, 1]);
}

#[test]
fn spikes_and_scale_cost_nothing() {
    for access in [Access::Free, Access::Slotted] {
        let mut scene = Scene::new(&Profile::default(), AirConfig { access, ..AirConfig::default() });
        for (scale, spike) in [(1e-30, 1.0), (1e30, f32::NAN), (1.0, 1e30), (1.0, f32::INFINITY)] {
            scene.add(&[1], 4.0 * 250e3 / 446.0, 0.0, 10.0);
            scene.antennas[0].iter_mut().for_each(|sample| *sample *= scale);
            scene.antennas[0][2400].re = spike;
            assert_eq!(scene.labels(), [1], "{access:?} {scale} {spike}");
        }
    }
}

#[test]
fn a_slot_with_powers_40_db_apart_survives_the_errors_of_disciplined_radios() {
    let config = AirConfig { access: Access::Slotted, ..with(DecoderConfig { antennas: 2, ..Default::default() }) };
    let mut scene = Scene::new(&Profile::default(), config);
    for slot in 1..8 {
        for label in 0..6 {
            let (late, cfo_hz) = (scene.random.random_range(-0.25..0.25), scene.random.random_range(-20.0..20.0));
            scene.add(&[label, slot], f64::from(slot) * 250e3 / 446.0 + late, cfo_hz, 6.0 + 8.0 * f64::from(label));
        }
        assert_eq!(scene.labels(), [0, 1, 2, 3, 4, 5], "slot {slot}");
    }
}

#[test]
fn every_profile_decodes_slots_with_next_to_no_noise() {
    for profile in Profile::all_named() {
        let mut scene = Scene::new(&profile, AirConfig { access: Access::Slotted, ..AirConfig::default() });
        let spacing = 250e3 / scene.modulator.format().slots_per_second(125e3) as f64;
        (1..8).for_each(|slot| scene.add(&[slot], f64::from(slot) * spacing, 0.0, 70.0));
        assert_eq!(scene.labels(), [1, 2, 3, 4, 5, 6, 7], "{}", profile.name());
    }
}

#[test]
fn a_word_of_many_weak_atoms_has_a_pilot_to_match() {
    let mut scene = Scene::new(&Profile::named("s36").unwrap(), AirConfig::default());
    let found = (0..50u8).filter(|&label| {
        scene.add(&[label], 2000.0 + f64::from(label) / 7.0, 90.0 * f64::from(label), 9.0);
        scene.labels() == [label]
    });
    assert!(found.count() >= 48);
}

#[test]
fn slots_take_any_max_cfo() {
    let config = AirConfig { bandwidth_hz: 5e3, max_cfo_hz: 1e9, ..AirConfig::default() };
    assert!(SegmentDecoder::new(&Profile::default(), &config).is_err());
    assert!(SegmentDecoder::new(&Profile::default(), &AirConfig { access: Access::Slotted, ..config }).is_ok());
}

#[test]
fn impossible_settings_are_refused_by_cause() {
    let refusal = |config| SegmentDecoder::new(&Profile::default(), &config).err().unwrap();
    assert!(matches!(refusal(AirConfig { max_cfo_hz: f64::NAN, ..AirConfig::default() }), AirError::MaxCfo { .. }));
    assert!(matches!(refusal(AirConfig { bandwidth_hz: 10.0, ..AirConfig::default() }), AirError::Bandwidth { .. }));
    assert!(matches!(refusal(with(DecoderConfig { antennas: 0, ..Default::default() })), AirError::Decode(_)));
}
