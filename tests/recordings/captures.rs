//! Each SigMF capture's own time, frequency and rate.

use std::f64::consts::TAU;
use std::time::Duration;

use serde_json::{Value, json};
use throng::Sample;
use throng::iq::Source;
use throng::iq::file::{ReadOptions, Recording};

use crate::sigmf::{metadata, pair};
use crate::support::*;

/// Three tenths of a second at 250 kS/s, with a capture for each tenth.
fn tenths(folder: &Folder, key: &str, values: [Value; 3]) -> Recording {
    let captures =
        values.iter().enumerate().map(|(index, value)| json!({"core:sample_start": 25_000 * index, key: value}));
    let path = pair(folder, metadata(json!({}), captures.collect()), &cs16(&[Sample::new(0.5, 0.0); 75_000]));
    open(&[path], &ReadOptions::default()).unwrap()
}

#[test]
fn each_sample_is_dated_by_its_own_capture_and_a_leap_in_time_is_a_gap() {
    let folder = Folder::new();
    for (times, milliseconds, gaps) in [
        (["12:00:00Z", "13:00:00Z", ""], [0, 3_600_000, 3_600_100], vec![(25_000, 899_975_000)]),
        (["12:00:00.5Z", "12:00:00.7Z", "13:00:00.8+01:00"], [500, 700, 800], vec![(25_000, 25_000)]),
        (["", "12:00:00.1Z", "12:00:00.203Z"], [0, 100, 203], vec![]),
        (["12:00:00Z", "12:00:00Z", "12:00:01Z"], [0, 0, 1000], vec![]),
        (["12:00:09Z", "12:00:00Z", ""], [9000, 0, 100], vec![(25_000, 0)]),
    ] {
        let values = times.map(|time| json!((!time.is_empty()).then(|| format!("2024-01-01T{time}"))));
        let recording = tenths(&folder, "core:datetime", values);
        let dates = recording.dates().unwrap();
        let since_noon = |sample| dates.utc(sample).duration_since(noon()).unwrap();
        let expected = milliseconds.map(|milliseconds| Duration::from_millis(milliseconds + 1));
        assert_eq!([250, 25_250, 50_250].map(since_noon), expected, "{times:?}");
        assert_eq!(Replay::of(recording).gaps, gaps, "{times:?}");
    }
}

#[test]
fn a_followed_frequency_stays_in_its_place_and_other_bands_are_silent() {
    let folder = Folder::new();
    let mut recording = tenths(&folder, "core:frequency", [433e6, 868e6, 868.01e6].map(Value::from));
    recording.follow(868.02e6, 125e3);
    assert_eq!(recording.info().centre_hz, Some(868e6));
    let replay = Replay::of(recording);
    assert!(matches!(&replay.warnings[..], [only] if only.contains("tuned away from 868.02 MHz")));
    for (index, sample) in replay.channels[0].iter().enumerate() {
        // Each capture holds a carrier at its own centre.
        let (size, hz) = [(0.0, 0.0), (0.5, 0.0), (0.5, 10e3)][index / 25_000];
        let expected = Sample::from_polar(size, (TAU * (hz * index as f64 / 250e3).fract()) as f32);
        assert!((sample - expected).norm() < 1e-4, "{index}");
    }
}

#[test]
fn a_captures_own_rate_is_taken_and_a_change_of_it_draws_a_warning() {
    let folder = Folder::new();
    let steady = Replay::of(tenths(&folder, "core:sample_rate", [1e6; 3].map(Value::from)));
    assert_eq!((steady.info.rate_hz, steady.warnings.len()), (1e6, 0));
    let changing = Replay::of(tenths(&folder, "core:sample_rate", [json!(null), json!(1e6), json!(2e6)]));
    assert_eq!(changing.info.rate_hz, 250e3);
    assert!(matches!(&changing.warnings[..], [only] if only.contains("captures[1]") && only.contains("1 MS/s")));
}
