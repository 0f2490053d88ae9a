//! Recordings of air format 1, with what was sent as their annotations. Every later version must decode them, so
//! they are never made again: a failure here means that deployed transmitters would no longer be heard.

use std::path::Path;

use serde_json::Value;

use crate::run::run_in;

/// An annotation starts at the whole sample before its burst, and the receiver's estimate is rounded.
const SAMPLE_TOLERANCE: u64 = 2;

fn assert_decodes(name: &str, flags: &str) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/recordings/golden");
    let metadata = std::fs::read(folder.join(name).with_extension("sigmf-meta")).unwrap();
    let metadata: Value = serde_json::from_slice(&metadata).unwrap();
    let sent = metadata["annotations"].as_array().unwrap();
    let messages = run_in(&folder, &format!("throng-rx {name} {flags}"), &[]).messages();
    assert!(!sent.is_empty() && messages.len() == sent.len(), "{} sent, but {messages:#?}", sent.len());
    for burst in sent {
        let is_it = |message: &Value| {
            let start = message["block"].as_u64().map_or(message["sample"].as_u64(), |block| Some(block * 257));
            let content = if burst["throng:word"].is_null() { "payload" } else { "word" };
            [content, "user"].iter().all(|key| message[key] == burst[format!("throng:{key}")])
                && start.unwrap().abs_diff(burst["core:sample_start"].as_u64().unwrap()) <= SAMPLE_TOLERANCE
        };
        assert!(messages.iter().any(is_it), "{burst} is not among {messages:#?}");
    }
}

#[test]
fn free_access() {
    assert_decodes("free", "");
}

#[test]
fn free_access_with_user_specific_dictionaries() {
    assert_decodes("users", "--profile s36-q64");
}

#[test]
fn slotted_access() {
    assert_decodes("slotted", "--access slotted");
}

#[test]
fn bare_access() {
    assert_decodes("bare", "--access bare");
}

#[test]
fn an_fsk_burst() {
    assert_decodes("fsk", "");
}

#[test]
fn a_packet_of_compact_bursts_that_hopped() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/recordings/golden");
    let messages = run_in(&folder, "throng-rx packet", &[]).messages();
    let fields = |message: &Value| ["text", "address", "counter"].map(|key| message[key].to_string());
    assert_eq!(messages.iter().map(fields).collect::<Vec<_>>(), [[r#""hello""#, r#""0000002a""#, "0"]]);
}
