//! Recordings and summaries: their names, their rotation, and disks that fail.

use std::fs::{self, File};
use std::path::Path;

use throng::BurstFormat;

use crate::support::*;

/// The names in `folder` that end in `ending`, oldest first.
fn dated(folder: impl AsRef<Path>, ending: &str) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.contains('Z') && name.ends_with(ending)).collect();
    names.sort_by_key(|name| {
        name.split_once('Z').map(|(second, rest)| (second.to_owned(), rest.len(), rest.to_owned()))
    });
    names
}

#[test]
fn dated_names_let_a_run_start_again_and_replace_nothing() {
    let (folder, input) = folder_with(&spoken(&["hi"]));
    for _ in 0..3 {
        run(&folder, RX, &format!("{input} --record kept --summary-json sum.json --dated --overwrite")).ok();
    }
    let (recordings, summaries) = (dated(&folder, ".sigmf-meta"), dated(&folder, ".json"));
    assert_eq!((recordings.len(), summaries.len()), (3, 3));
    assert!(recordings.iter().all(|name| run(&folder, RX, name).ok().texts() == ["hi"]));
    assert!(summaries.iter().all(|name| read_json(&folder, name)["messages"] == 1));
}

#[test]
fn rotation_keeps_every_sample_and_each_part_has_its_own_annotations_and_slot_clock() {
    let slot = RATE_HZ / BurstFormat::new(&u65()).unwrap().slots_per_second(125e3) as f64;
    let samples = cf32(&air(70_000, &[("a", 5.0 * slot), ("b", 42.0 * slot), ("c", 50.0 * slot), ("d", 110.0 * slot)]));
    let (folder, input) = folder_with(&samples);
    run(&folder, RX, &format!("{input} --access slotted --record kept --record-rotate 100ms")).ok();
    let data = dated(&folder, ".sigmf-data").into_iter().map(|name| fs::read(folder.path().join(name)).unwrap());
    assert!(data.collect::<Vec<_>>() == samples.chunks(8 * 25_000).collect::<Vec<_>>());

    for (name, texts) in dated(&folder, ".sigmf-meta").iter().zip([&["a", "b"][..], &["c"], &["d"]]) {
        let (replay, meta) = (run(&folder, RX, name).ok(), read_json(&folder, name));
        assert_eq!(replay.texts(), texts);
        let marks = meta["annotations"].as_array().unwrap();
        assert_eq!(marks.iter().map(|mark| mark["core:label"].as_str().unwrap()).collect::<Vec<_>>(), texts);
        for (mark, message) in marks.iter().zip(replay.messages()) {
            assert!(mark["core:sample_start"].as_u64().unwrap().abs_diff(message["sample"].as_u64().unwrap()) <= 1);
        }
    }
}

#[test]
fn a_cap_deletes_the_oldest_of_its_own_files_and_no_other() {
    let samples = cf32(&air(200_000, &[("end", 195_000.0)]));
    let (folder, input) = folder_with(&samples);
    let (old, others) =
        ("kept-20200101T000000Z.sigmf-data", ["kept.sigmf-data", "kept-notes.txt", "kept-2.sigmf-data"]);
    others.iter().chain([&old]).for_each(|name| fs::write(folder.path().join(name), "earlier").unwrap());
    run(&folder, RX, &format!("{input} --record kept --record-cap 1M")).ok();

    let read = |name: &String| fs::read(folder.path().join(name)).unwrap();
    let kept: Vec<_> = dated(&folder, ".sigmf-data").iter().flat_map(read).collect();
    assert!(kept.len() >= 700_000 && samples.ends_with(&kept), "{} bytes", kept.len());
    assert!(dated(&folder, "").iter().map(|name| read(name).len()).sum::<usize>() <= 1_000_000);
    assert!(others.iter().all(|name| folder.path().join(name).exists()) && !folder.path().join(old).exists());

    let newest = dated(&folder, ".sigmf-meta").pop().unwrap();
    assert_eq!(run(&folder, RX, &newest).ok().texts(), ["end"]);
    run(&folder, RX, &format!("{newest} --record kept --record-cap 1M")).refused(2, "names the input");
}

#[test]
fn a_summary_may_not_cost_another_file_and_a_bad_path_is_found_at_the_start() {
    let (folder, input) = folder_with(&spoken(&["x"]));
    fs::write(folder.path().join("rx.toml"), "").unwrap();
    fs::hard_link(folder.path().join("air.cf32"), folder.path().join("twin")).unwrap();
    std::os::unix::fs::symlink("kept.sigmf-data", folder.path().join("link")).unwrap();
    for (name, status, part) in [
        ("kept.sigmf-meta", 2, "names the recording"),
        ("./kept.sigmf-data", 2, "names the recording"),
        ("link", 2, "names the recording"),
        ("twin", 2, "names the input"),
        ("rx.toml", 2, "names a file of settings"),
        ("/proc/summary.json", 1, "cannot write /proc/summary.json"),
        (&"long".repeat(100), 1, "too long"),
        (".", 1, "directory"),
    ] {
        let flags = format!("{input} --config rx.toml --record kept --overwrite --summary-json {name}");
        run(&folder, RX, &flags).refused(status, part);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
}

#[test]
fn a_full_disk_costs_the_recording_and_no_message_and_a_series_tries_again() {
    let starts = [("first", 1000.0), ("middle", 150_000.0), ("last", 299_000.0)];
    let (folder, _) = folder_with(&cf32(&air(300_000, &starts)));
    for (flags, parts) in [("--record kept", 0), ("--record kept --dated", 2)] {
        // A limit on file size fails a write as a full disk does.
        let input = "air.cf32 --rate 25k --bandwidth 12.5k --max-cfo 500 --summary-json /dev/stderr -q";
        let limited = format!("ulimit -f 100; exec '{RX}' {input} {flags}");
        let ended = Process::start(command(&folder, "sh", "-c").arg(limited)).wait();
        assert_eq!((ended.status, ended.texts()), (Some(1), starts.map(|(text, _)| text.to_owned()).into()));
        let summary =
            ended.stderr.lines().find_map(|line| serde_json::from_str::<serde_json::Value>(line).ok()).unwrap();
        let [written, dropped] = ["samples", "samples_dropped"].map(|key| summary["recording"][key].as_u64().unwrap());
        assert!(written + dropped == 300_000 && ended.stderr.contains(&format!("{dropped} samples not recorded")));
        assert!(ended.stderr.contains("warning: cannot record") && ended.stderr.contains("error: kept"), "{ended:#?}");
        assert_eq!(dated(&folder, ".sigmf-data").len(), parts);
    }
}

#[test]
fn a_stalled_disk_stops_neither_printing_nor_a_signal() {
    let folder = tempfile::tempdir().unwrap();
    run(&folder, "mkfifo", "kept.sigmf-data").ok();
    let _never_read = File::options().read(true).write(true).open(folder.path().join("kept.sigmf-data")).unwrap();
    let mut receiver = Process::start(&mut command(&folder, RX, &format!("{FROM_PIPE} --record kept")));
    receiver.feed(&spoken(&["one"]));
    receiver.feed(&spoken(&["two"]));
    receiver.stdout.expect("two");
    let ended = receiver.signal("TERM");
    assert!(ended.stderr.contains("2 messages in") && ended.stderr.contains("its disk stalled"), "{ended:#?}");
    assert_eq!(ended.status, Some(1));
}

#[test]
fn a_recording_replays_with_the_settings_that_it_was_made_with_unless_a_flag_says_otherwise() {
    let folder = tempfile::tempdir().unwrap();
    let air = "--profile s36 --bandwidth 6k --access slotted";
    run(&folder, TX, &format!("{air} --user 5 --output air.cf32 ok")).ok();
    let live = run(&folder, RX, &format!("{air} air.cf32 --rate 12k --record kept")).ok();
    let replay = run(&folder, RX, "kept.sigmf-meta").ok();
    assert_eq!((&replay.stdout, replay.texts().len()), (&live.stdout, 1));
    assert!(replay.stderr.contains("from the recording: profile s36, a bandwidth of 6 kHz, slotted"), "{replay:#?}");
    assert_eq!(run(&folder, RX, "kept.sigmf-meta --users 6").ok().texts(), ["ok"]);
    for flag in ["--users 5", "--profile u65"] {
        assert_eq!(run(&folder, RX, &format!("kept.sigmf-meta {flag}")).ok().stdout, "", "{flag}");
    }
}
