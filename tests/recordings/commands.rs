//! Recordings, good and bad, through the real transmitter and receiver.

use std::process::Stdio;
use std::time::Instant;

use throng::Sample;

use crate::run::command;
use crate::sigmf;
use crate::support::*;

const SENT: [&str; 2] = ["hello", "world"];

/// Two bursts 40 ms apart at 250 kS/s, with no noise.
fn hello_world(folder: &Folder) -> Vec<Sample> {
    folder.run("throng-tx --output hi.sigmf-meta --interval 0.04 hello world").succeeded();
    replay(folder.path("hi.sigmf-meta")).channels.remove(0)
}

#[test]
fn whatever_the_transmitter_writes_replays_with_no_flag() {
    let folder = Folder::new();
    for name in ["x.sigmf-meta", "x.sigmf", "x.wav", "x_250k.cf32", "x_250k.cs16", "X_250K.CS8", "x_250k.cu8"] {
        folder.run(&format!("throng-tx --output {name} hello world")).succeeded();
        let outcome = folder.run(&format!("throng-rx {name}"));
        assert_eq!(outcome.texts(), SENT, "{name}");
        assert_eq!(outcome.warnings(), [""; 0], "{name}");
    }
}

#[test]
fn our_own_recordings_replay_with_no_flag_whatever_their_settings() {
    let folder = Folder::new();
    for (name, flags) in [
        ("x.sigmf-meta", "--profile s36 --user 200 --access slotted"),
        ("x.sigmf", "--block-len 293 --guard 1 --bandwidth 6k"),
        ("x.wav", "--profile u98 --bandwidth 50k --offset -120k"),
    ] {
        folder.run(&format!("throng-tx --output {name} {flags} hi you")).succeeded();
        let outcome = folder.run(&format!("throng-rx {name} --overwrite --record again"));
        assert!(outcome.texts() == ["hi", "you"] && outcome.warnings().is_empty(), "{name}: {outcome:?}");
        assert_eq!(folder.run("throng-rx again").texts(), ["hi", "you"], "{name}");
    }
    let overruled = folder.run("throng-rx x.wav --profile u65");
    assert!(overruled.texts().is_empty() && overruled.stderr.contains("give --profile u98"), "{overruled:?}");
}

#[test]
fn a_frequency_is_followed_across_captures_and_each_dates_its_own_messages() {
    let folder = Folder::new();
    let (mut data, mut captures) = (Vec::new(), Vec::new());
    // The last burst lies where the wanted frequency would alias.
    for (text, centre_hz, offset, hour) in
        [("one", 868.0e6, "100k", 9), ("two", 868.2e6, "-100k", 7), ("far", 868.6e6, "0", 8)]
    {
        let time = format!("2024-01-01T0{hour}:00:00Z");
        captures.push(serde_json::json!({"core:sample_start": data.len() / 4, "core:frequency": centre_hz, "core:datetime": time}));
        data.extend(
            folder.run(&format!("throng-tx --output - --format cs16 --rate 500k --offset {offset} {text}")).stdout,
        );
    }
    sigmf::pair(&folder, sigmf::metadata(serde_json::json!({"core:sample_rate": 500e3}), captures.into()), &data);
    let outcome = folder.run("throng-rx x --freq 868.1M --gateway g");
    assert_eq!(outcome.texts(), ["one", "two"]);
    let times: Vec<_> =
        outcome.messages().iter().map(|message| message["utc"].as_str().unwrap()[..23].to_owned()).collect();
    assert_eq!(times, ["2024-01-01T09:00:00.002", "2024-01-01T07:00:00.002"]);
}

#[test]
fn any_rate_from_the_bandwidth_up_gives_the_messages_at_the_same_time() {
    let folder = Folder::new();
    for rate in ["125k", "130k", "192k", "250k", "333333.3", "1.024M", "2.4M", "20M"] {
        folder
            .run(&format!("throng-tx --output x.sigmf-meta --overwrite --rate {rate} --interval 0.01 hello world"))
            .succeeded();
        let outcome = folder.run("throng-rx x");
        assert_eq!(outcome.texts(), SENT, "{rate}");
        let times: Vec<f64> = outcome.messages().iter().map(|message| message["time"].as_f64().unwrap()).collect();
        assert!((times[1] - times[0] - 0.01).abs() < 1e-5, "{rate}: {times:?}");
    }
    folder.run("throng-rx x --rate 100k").assert_refused(2, "--bandwidth");
}

#[test]
fn a_signal_off_centre_is_found_by_offset_or_frequency() {
    let folder = Folder::new();
    folder.run("throng-tx --output x_868M_1024k.cu8 --rate 1024k --offset -300k hello world").succeeded();
    assert_eq!(folder.run("throng-rx x_868M_1024k.cu8 --offset -300k").texts(), SENT);
    assert_eq!(folder.run("throng-rx x_868M_1024k.cu8 --freq 867.7M").texts(), SENT);
    assert_eq!(folder.run("throng-rx x_868M_1024k.cu8 --offset 300k").texts(), [""; 0]);
    folder.run("throng-rx x_868M_1024k.cu8 --freq 433M").assert_refused(2, "--freq");
}

#[test]
fn swapped_components_and_one_file_an_antenna() {
    let folder = Folder::new();
    let samples = hello_world(&folder);
    folder.file("swapped_250k.cf32", cf32(&samples.iter().map(|s| Sample::new(s.im, s.re)).collect::<Vec<_>>()));
    assert_eq!(folder.run("throng-rx swapped_250k.cf32").texts(), [""; 0]);
    assert_eq!(folder.run("throng-rx swapped_250k.cf32 --swap-iq").texts(), SENT);

    // Each antenna hears only one of the bursts.
    let (first, second) = samples.split_at(samples.len() / 2);
    folder.file("usrp.0.dat", cs16(&[first, &vec![Sample::ZERO; second.len()]].concat()));
    folder.file("usrp.1.dat", cs16(&[&vec![Sample::ZERO; first.len()], second].concat()));
    assert_eq!(folder.run("throng-rx usrp.0.dat usrp.1.dat --format sc16 --rate 250k").texts(), SENT);
}

#[test]
fn standard_input_is_raw_or_has_a_header() {
    let folder = Folder::new();
    let raw = folder.run("throng-tx --output - --format cs16 hello world").succeeded().stdout;
    assert_eq!(folder.pipe(&raw, "throng-rx - --format cs16 --rate 250k").texts(), SENT);
    folder.pipe(&raw, "throng-rx - --format cs16").assert_refused(2, "--rate");
    folder.pipe(&raw, "throng-rx - --rate 250k").assert_refused(2, "--format");
    folder.run("throng-tx --output x.wav hello world").succeeded();
    assert_eq!(folder.pipe(&std::fs::read(folder.path("x.wav")).unwrap(), "throng-rx -").texts(), SENT);
}

#[test]
fn paced_replay_takes_the_recordings_time() {
    let folder = Folder::new();
    folder.run("throng-tx --output x.wav --interval 0.7 hello world").succeeded();
    let start = Instant::now();
    assert_eq!(folder.run("throng-rx x.wav --pace").texts(), SENT);
    // A lower bound holds on any machine.
    assert!(start.elapsed().as_secs_f64() > 0.65);
}

#[test]
fn damaged_samples_are_decoded_with_one_warning() {
    let folder = Folder::new();
    let samples = hello_world(&folder);
    let scaled = |scale: f32| cf32(&samples.iter().map(|sample| sample * scale).collect::<Vec<_>>());
    let peppered = |value: f32| {
        let mut samples = samples.clone();
        samples.iter_mut().step_by(97).for_each(|sample| sample.re = value);
        cf32(&samples)
    };
    let mut spiked = samples.clone();
    let second = samples.iter().rposition(|sample| sample.norm() > 0.01).unwrap();
    spiked[second - 1000].im = 1e35;
    for (name, bytes, expected) in [
        ("cut", [cf32(&samples), vec![1, 2, 3]].concat(), &SENT[..]),
        ("nan", peppered(f32::NAN), &SENT),
        ("infinite", peppered(f32::NEG_INFINITY), &SENT),
        ("huge", scaled(1e35), &SENT),
        ("tiny", scaled(1e-30), &SENT),
        ("spike", cf32(&spiked), &SENT),
        ("empty", vec![], &[]),
        ("zeros", scaled(0.0), &[]),
        ("all-nan", scaled(f32::NAN), &[]),
        ("not-floats", cs16(&ramp(20_000)), &[]),
    ] {
        folder.file(name, bytes);
        let outcome = folder.run(&format!("throng-rx {name} --format cf32 --rate 250k"));
        assert_eq!(outcome.texts(), expected, "{name}");
        assert_eq!(outcome.warnings().len(), 1, "{name}: {}", outcome.stderr);
        let is_finite =
            |message: &serde_json::Value| ["snr_db", "power_dbfs"].iter().all(|key| message[key].is_number());
        assert!(outcome.messages().iter().all(is_finite), "{name}");
    }
}

#[test]
fn an_enormous_gap_takes_no_time() {
    let folder = Folder::new();
    let samples = hello_world(&folder);
    let captures = serde_json::json!([{"core:sample_start": 0}, {"core:sample_start": samples.len() / 2, "core:global_index": 1u64 << 44}]);
    let global = serde_json::json!({"core:datatype": "cf32_le", "core:sample_rate": 250e3});
    folder.file("hi.sigmf-meta", serde_json::json!({"global": global, "captures": captures}).to_string());
    assert_eq!(folder.run("throng-rx hi").texts(), SENT);
}

#[test]
fn bad_files_get_one_line_and_their_status() {
    let folder = Folder::new();
    folder.run("throng-rx absent.wav").assert_refused(1, "absent.wav: no such file");
    folder.file("x.sigmf-meta", r#"{"global": {"core:datatype": "cf32_le", "core:sample_rate": "\u001b[2J"}}"#);
    folder.run("throng-rx x").assert_refused(1, "x.sigmf-meta: global.core:sample_rate");
    folder.run("throng-tx --output x.sigmf-meta hi").assert_refused(1, "--overwrite");
    folder.run("throng-tx --output x.wav --format cs8 hi").assert_refused(2, "--format");
    folder.run("throng-rx x.cf32 --format f32").assert_refused(2, "--format");
    assert_eq!(folder.names(), ["x.sigmf-meta"]);
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_does_not() {
    let folder = Folder::new();
    hello_world(&folder);
    for line in ["throng-tx --quiet --output - hello", "throng-rx --quiet hi"] {
        let finish = |stdout: Stdio| command(&folder.path(""), line).stdout(stdout).output().unwrap();
        let closed = finish(std::io::pipe().unwrap().1.into());
        assert!(closed.status.success() && closed.stderr.is_empty(), "{line}: {closed:?}");
        if cfg!(target_os = "linux") {
            let full = finish(std::fs::File::create("/dev/full").unwrap().into());
            assert!(
                full.status.code() == Some(1) && String::from_utf8_lossy(&full.stderr).contains("space"),
                "{line}: {full:?}"
            );
        }
    }
}

#[test]
fn message_lists_as_people_save_them_give_the_same_samples() {
    let folder = Folder::new();
    let transmit =
        |flags: &str, list: &[u8]| folder.pipe(list, &format!("throng-tx --output - {flags}")).succeeded().stdout;
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let clean = transmit("hi 21°", b"");
    assert!(!clean.is_empty());
    for (flags, list) in [("", "\u{feff}hi\r\n\r\n21°\r\n\r\n"), ("--hex", "\u{feff}0x68 0x69\r\n \r\n32 31 C2 b0")] {
        assert!(transmit(flags, list.as_bytes()) == clean && transmit(flags, &utf16(list)) == clean, "{list:?}");
    }
    folder.pipe(b"hi\n21\xb0\n", "throng-tx --output -").assert_refused(1, "line 2 is not valid UTF-8");
}
