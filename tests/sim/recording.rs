//! A traffic recording, through the real receiver, against its own annotations.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{assert_refused, stdout};

pub fn score(folder: &Path, messages: &str) -> Value {
    serde_json::from_str(&stdout(folder, &format!("score air.sigmf-meta {messages} --json"))).unwrap()
}

/// Runs the real receiver on the recording, and keeps its lines in the file `heard`.
pub fn receive(folder: &Path, flags: &str) {
    let mut receiver = Command::new(env!("CARGO_BIN_EXE_throng-rx"));
    receiver.current_dir(folder).arg("air.sigmf-meta").args(flags.split_whitespace());
    let output = receiver.stdout(File::create(folder.join("heard")).unwrap()).output().unwrap();
    assert!(output.status.success(), "{flags}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn the_receiver_decodes_a_recording() {
    for (profile, traffic) in [("u65", "--antennas 2"), ("s36-q64", "")] {
        let folder = tempdir().unwrap();
        stdout(
            folder.path(),
            &format!("record air.sigmf-meta --profile {profile} --load 200 --duration 0.25 --ebn0 18 {traffic}"),
        );
        receive(folder.path(), &format!("--profile {profile}"));
        let score = score(folder.path(), "heard");
        assert!(score["sent"].as_u64() > Some(30) && score["missed"].as_u64() <= Some(1), "{profile}: {score}");
        assert!(["false", "wrong_user", "repeated"].iter().all(|kind| score[kind] == 0), "{profile}: {score}");
    }
}

#[test]
fn each_kind_of_mistake_is_counted() {
    let folder = tempdir().unwrap();
    stdout(folder.path(), "record air.sigmf-meta --profile s36 --load 100 --duration 0.2");
    let meta: Value = serde_json::from_slice(&fs::read(folder.path().join("air.sigmf-meta")).unwrap()).unwrap();
    let report = |burst: &Value| json!({"payload": burst["throng:payload"], "user": burst["throng:user"], "sample": burst["core:sample_start"]});
    let mut reports: Vec<_> = meta["annotations"].as_array().unwrap().iter().map(report).collect();
    let sent = reports.len();
    reports[0]["user"] = 999.into();
    reports[1]["payload"] = "00".into();
    reports[2] = reports[3].clone();
    // As a Windows shell saves redirected output.
    let text: String = reports.iter().map(|report| format!("{report}\r\n")).collect();
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(folder.path().join("heard"), utf16).unwrap();
    let expected = json!({"sent": sent, "decoded": sent - 3, "missed": 3, "false": 1, "repeated": 1, "wrong_user": 1});
    assert_eq!(score(folder.path(), "heard"), expected);

    fs::write(folder.path().join("heard"), format!("{text}time payload\n")).unwrap();
    assert_refused(folder.path(), "score air.sigmf-meta heard", 1, &format!("line {}", sent + 1));
    assert_refused(folder.path(), "record air.sigmf-meta", 1, "--overwrite");
}
