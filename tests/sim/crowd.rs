//! A crowd is the same on every release, and in the simulator as on a radio.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::tempdir;
use throng::iq::file::{AirSettings, ReadOptions, Recording};
use throng::{Access, Profile};

use crate::recording::receive;
use crate::stdout;
use crate::stored::stored;

fn json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn succeed(program: &str, folder: &Path, arguments: &str) {
    let output = Command::new(program).current_dir(folder).args(arguments.split_whitespace()).output().unwrap();
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_crowd_has_the_bursts_that_it_had() {
    for (name, flags) in [
        ("crowd", "--crowd 7,nodes=8,rate=450,bursts=20"),
        ("crowd-slotted", "--crowd 8,nodes=5,rate=200,bursts=12 --access slotted --profile s36"),
        ("crowd-readings", "--crowd 9,nodes=4,bursts=10,readings"),
    ] {
        let folder = tempdir().unwrap();
        succeed(env!("CARGO_BIN_EXE_throng-tx"), folder.path(), &format!("--output a.sigmf-meta {flags}"));
        let (mut now, then) = (json(&folder.path().join("a.sigmf-meta")), json(&stored(&format!("{name}.sigmf-meta"))));
        // The stored recordings are from before a crowd's offsets were annotated.
        for annotation in now["annotations"].as_array_mut().unwrap() {
            annotation.as_object_mut().unwrap().remove("throng:cfo_hz");
        }
        assert!(then["annotations"].is_array() && now["annotations"] == then["annotations"], "{name}");
    }
}

#[test]
fn a_simulated_crowd_is_scored_alike_by_the_receiver_and_from_its_recording() {
    let (folder, crowd) = (tempdir().unwrap(), "--crowd 7,rate=300,bursts=120,spread=15");
    stdout(folder.path(), &format!("record air.sigmf-meta {crowd} --channel etu --doppler 5 --ebn0 4"));
    let mut receiver = Command::new(env!("CARGO_BIN_EXE_throng-rx"));
    receiver.current_dir(folder.path()).args(format!("air.sigmf-meta {crowd} --summary-json summary.json").split(' '));
    fs::write(folder.path().join("heard"), receiver.output().unwrap().stdout).unwrap();

    let by_receiver = &json(&folder.path().join("summary.json"))["crowd"];
    let by_truth: Value = serde_json::from_str(&stdout(folder.path(), "score air.sigmf-meta heard --json")).unwrap();
    for (field, twin) in [("sent", "sent"), ("decoded", "decoded"), ("lost", "missed"), ("false", "false")] {
        assert_eq!(by_receiver[field], by_truth[twin], "{field}");
    }
    // Fades at this Eb/N0 take some bursts, so both kinds of count are tried.
    assert!(by_truth["sent"] == 120 && (60..120).contains(&by_truth["decoded"].as_u64().unwrap()), "{by_truth}");
    assert!(by_receiver["offset_hz"]["deviation"].as_f64() < Some(100.0), "{by_receiver}");
}

#[test]
fn recordings_say_how_to_receive_them() {
    let (folder, air) = (tempdir().unwrap(), "--profile u36 --bandwidth 250k --access slotted");
    succeed(env!("CARGO_BIN_EXE_throng-tx"), folder.path(), &format!("-o tx.sigmf {air} --crowd 1,bursts=2,cfo=30k"));
    stdout(folder.path(), &format!("record sim.sigmf {air} --duration 0.01 --cfo 30k"));
    for name in ["tx.sigmf", "sim.sigmf"] {
        let recording = Recording::open(&[folder.path().join(name)], &ReadOptions::default()).unwrap();
        let expected = AirSettings::new(Profile::named("u36").unwrap(), 250e3, Access::Slotted).with_max_cfo(33e3);
        assert_eq!(recording.air(), Some(&expected), "{name}");
    }
}

#[test]
fn a_played_crowd_of_packets_hops_in_several_shapes_and_channels() {
    let crowd = "--crowd 5,nodes=12,rate=15,packets=12,bytes=20,address,shape=linear+compact+fsk,hop=20k,channels=2,spacing=300k";
    for (program, flags) in
        [(env!("CARGO_BIN_EXE_throng-sim"), "record --ebn0 15"), (env!("CARGO_BIN_EXE_throng-tx"), "-o")]
    {
        let folder = tempdir().unwrap();
        succeed(program, folder.path(), &format!("{flags} air.sigmf-meta {crowd}"));
        receive(folder.path(), &format!("{crowd} --summary-json summary.json"));
        let score = &json(&folder.path().join("summary.json"))["crowd"];
        assert!(score["decoded"] == 12 && score["false"] == 0 && score["repeated"] == 0, "{flags}: {score}");
        assert_eq!(score["parts"][1], serde_json::json!({"offset_hz": 150_000, "sent": 6, "missed": 0}));
        assert!(score["offset_hz"]["deviation"].as_f64() < Some(100.0), "{flags}: {score}");
    }
}
