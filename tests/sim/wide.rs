//! Narrow bursts and several channels in a wide stream.

use std::fs;

use num_complex::Complex64;
use serde_json::{Value, json};
use tempfile::tempdir;
use throng::Profile;
use throng::traffic::score::collided;
use throng::traffic::{Arrivals, Foreign, Group, Impairments, Interferer, Traffic, TrafficConfig};

use crate::lone::{Lone, db, energy, formula, narrow, wide};
use crate::recording::{receive, score};
use crate::{results, stdout};

#[test]
fn a_burst_is_the_formula_at_its_time_its_carrier_and_its_energy_at_any_rate() {
    let channel = TrafficConfig { offsets_hz: vec![-700e3], stream_rate_hz: Some(2.4e6), ..TrafficConfig::default() };
    let resampled = TrafficConfig { stream_rate_hz: Some(150e3), ..narrow() };
    let slow = TrafficConfig { bandwidth_hz: 2e3, ..narrow() };
    for (seed, config) in (1..).zip([narrow(), narrow(), resampled, slow, channel]) {
        let mut lone = Lone::new(TrafficConfig { seed, ebn0_db: 7.0, ..config });
        assert!((lone.ebn0_db() - 7.0).abs() < 0.01, "{seed}: {} dB", lone.ebn0_db());
        let misfit_db = lone.misfit_db(formula(&lone.message.whole));
        assert!(misfit_db < -60.0, "{seed}: {misfit_db} dB");
    }
}

#[test]
fn the_image_and_the_leak_lie_about_the_bursts_own_carrier() {
    let impairments = Impairments { image_dbc: Some(-10.0), leak_dbc: Some(-6.0), ..Impairments::NONE };
    let mut lone = Lone::new(TrafficConfig { impairments, ..narrow() });
    let burst = formula(&lone.message.whole);
    let keyed = |instant: f64| Complex64::from(f64::from((0.0..559.0).contains(&instant)));
    // The three are not quite orthogonal, so each is removed several times.
    let rounds: Vec<_> =
        (0..4).map(|_| [lone.remove(&burst), lone.remove(keyed), lone.remove(|at| burst(at).conj())]).collect();
    let [own, leak, image] = rounds[0];
    assert!((db(leak / own) + 6.0).abs() < 1.0 && (db(image / own) + 10.0).abs() < 1.0, "{:?}", rounds[0]);
    assert!(db(energy(&lone.samples) / own) < -35.0);
}

#[test]
fn the_amplifiers_regrowth_is_kept() {
    let impairments = Impairments { backoff_db: Some(0.0), ..Impairments::NONE };
    let mut lone = Lone::new(TrafficConfig { impairments, cfo_hz: 30e3, stream_rate_hz: Some(250e3), ..narrow() });
    let burst = formula(&lone.message.whole);
    let power = (0..560).map(|instant| burst(instant.into()).norm_sqr()).sum::<f64>() / 560.0;
    let misfit_db = lone.misfit_db(|at| burst(at) / (1.0 + (burst(at).norm_sqr() / power).powi(2)).powf(0.25));
    assert!(misfit_db < -50.0, "{misfit_db} dB");
}

#[test]
fn overlaps_follow_the_law_of_aloha_in_time_and_frequency() {
    let config = TrafficConfig { arrivals: Arrivals::Poisson { bursts_per_s: 60.0 }, duration_s: 200.0, ..narrow() };
    let traffic = Traffic::new(&Profile::default(), config).unwrap();
    let hit = collided(&traffic.messages().collect::<Vec<_>>(), traffic.burst_s(), 7812.5);
    let clear = hit.iter().filter(|&&hit| !hit).count() as f64 / hit.len() as f64;
    let near = 1.0 - (1.0 - 7812.5 / 116e3f64).powi(2);
    assert!((clear - (-2.0 * 60.0 * traffic.burst_s() * near).exp()).abs() < 0.02, "{clear}");
}

#[test]
fn an_interferer_stands_as_far_above_the_noise_within_the_bandwidth() {
    let (arrivals, interferer) = (Arrivals::Poisson { bursts_per_s: 0.0 }, Some(Interferer::new(Foreign::GfskNarrow)));
    let power = |config: TrafficConfig| {
        let traffic = Traffic::new(&Profile::default(), TrafficConfig { arrivals, duration_s: 0.1, ..config }).unwrap();
        let samples: Vec<_> = traffic.render().unwrap().remove(0).into_iter().map(wide).collect();
        energy(&samples) / samples.len() as f64
    };
    let in_band = power(narrow()) * 7812.5 / narrow().rate_hz();
    let inr_db = db(power(TrafficConfig { interferer, noise: false, ..narrow() }) / in_band);
    assert!((inr_db - 25.0).abs() < 0.2, "{inr_db} dB");
}

#[test]
fn a_recording_of_narrow_bursts_is_received_with_no_flag() {
    let folder = tempdir().unwrap();
    stdout(folder.path(), "record air.sigmf-meta --bandwidth 7812.5 --hop 30k --load 100 --duration 0.3");
    receive(folder.path(), "");
    let score = score(folder.path(), "heard");
    assert!(score["sent"].as_u64() > Some(20) && score["missed"] == 0 && score["false"] == 0, "{score}");
}

#[test]
fn each_channel_has_the_whole_load_and_is_scored_apart() {
    let point = &results("air --offset -200k:200k:200k --rate 800k --load 200 --messages 400").outcomes[0].points[0];
    let groups: Vec<_> = point.parts.0.iter().map(|part| part.group.clone()).collect();
    assert_eq!(groups, [-200_000, 0, 200_000].map(Group::OffsetHz));
    assert!(point.parts.0.iter().all(|part| (120..200).contains(&part.sent) && part.missed <= 2), "{point:?}");
    assert_eq!(point.parts.0.iter().map(|part| part.sent).sum::<u64>(), point.tally.sent.total);
}

#[test]
fn a_report_in_the_wrong_channel_is_false() {
    let folder = tempdir().unwrap();
    stdout(folder.path(), "record air.sigmf-meta --offset -100k --offset 150k --load 100 --duration 0.1 --ebn0 16");
    receive(folder.path(), "");
    let heard = fs::read_to_string(folder.path().join("heard")).unwrap();
    let mut reports: Vec<Value> = heard.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let upper = reports.iter().filter(|report| report["offset_hz"] == 150e3).count();
    reports.iter_mut().for_each(|report| report["offset_hz"] = (-100e3).into());
    fs::write(folder.path().join("moved"), reports.iter().map(|it| format!("{it}\n")).collect::<String>()).unwrap();
    let parts = |missed| {
        let lower = json!({"offset_hz": -100_000, "sent": reports.len() - upper, "missed": 0});
        json!([lower, {"offset_hz": 150_000, "sent": upper, "missed": missed}])
    };
    let (right, moved) = (score(folder.path(), "heard"), score(folder.path(), "moved"));
    assert!(upper > 0 && right["parts"] == parts(0) && right["false"] == 0, "{right}");
    assert!(moved["parts"] == parts(upper) && moved["false"] == upper && moved["missed"] == upper, "{moved}");
}
