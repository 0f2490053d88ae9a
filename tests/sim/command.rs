//! The forms of the output, the figures, and what is refused.

use std::fs;

use tempfile::tempdir;
use throng::profile::Profile;

use crate::{TINY, assert_refused, stdout};

#[test]
fn every_form_holds_the_version_the_seed_and_the_same_counts() {
    let folder = tempdir().unwrap();
    let flags = "--ebn0 -1:1.5:2 --seed 77 --messages 90 -o a.json -o a.csv -o a.svg --title x<y";
    let table = stdout(folder.path(), &format!("blocks {TINY} {flags}"));
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let json: serde_json::Value = serde_json::from_str(&read("a.json")).unwrap();
    let (version, svg, csv) = (env!("CARGO_PKG_VERSION"), read("a.svg"), read("a.csv"));
    assert!(table.starts_with(&format!("throng-sim {version}, seed 77: N 31, m 6, RS(4,2)")), "{table}");
    assert!(
        svg.contains(&format!("throng-sim {version}, seed 77")) && svg.contains("x&lt;y") && svg.contains("complex")
    );
    assert_eq!((&json["version"], &json["plan"]["seed"]), (&version.into(), &77.into()));

    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.iter().map(|row| &row["ebn0_db"]).collect::<Vec<_>>(), ["-1", "0.5", "2"]);
    for (index, (row, line)) in rows.iter().zip(table.lines().skip(3)).enumerate() {
        assert_eq!((&row["version"][..], &row["seed"][..], &row["block_len"][..]), (version, "77", "31"));
        assert_eq!(row["missed"], json["outcomes"][index]["points"][0]["counts"]["missed"]["total"].to_string());
        assert_eq!(row["missed"], line.split_whitespace().nth(4).unwrap());
    }
}

#[test]
fn the_listing_has_every_profile() {
    let listing = stdout(".".as_ref(), "profiles");
    assert_eq!(listing, stdout(".".as_ref(), "blocks --list-profiles"));
    assert!(Profile::all_named().all(|profile| listing.contains(&format!("\n{} ", profile.name()))));
    let default: Vec<_> = listing.lines().find(|line| line.starts_with("u65 ")).unwrap().split_whitespace().collect();
    assert_eq!((&default[5..9], default[11]), (&["65", "bits", "7", "bytes"][..], "1"));
}

#[test]
fn a_figure_drawn_in_parts_equals_one_drawn_at_once() {
    let folder = tempdir().unwrap();
    let draw = |flags: &str| stdout(folder.path(), &format!("figures --only phase --blocks 2 {flags}"));
    draw("whole");
    draw("parts --receiver joint");
    assert_refused(folder.path(), "figures --only phase parts", 1, "--overwrite");
    draw("parts --resume");
    for name in ["phase.json", "phase.csv", "phase.svg"] {
        let read = |part: &str| fs::read_to_string(folder.path().join(part).join(name)).unwrap();
        assert!(read("whole") == read("parts") && read("whole").contains("paper"), "{name}");
    }
}

#[test]
fn bad_flags_are_refused_by_cause() {
    let folder = tempdir().unwrap();
    for (arguments, cause) in [
        ("blocks --profile u66", "no profile"),
        ("blocks --block-len 256", "not a prime"),
        ("blocks --users 3", "shared dictionary"),
        ("blocks --profile s36-q512 --active 11", "from 1 to 10"),
        ("blocks --antennas 0", "antenna"),
        ("blocks --active 1.5", "not a count"),
        ("blocks --ebn0 nan", "not a number"),
        ("blocks --ebn0 0:0:5", "FROM:STEP:TO"),
        ("blocks --ebn0 0:5:1", "FROM:STEP:TO"),
        ("blocks --ebn0 1e9", "Eb/N0"),
        ("blocks --active 1:200 --antennas 1:60", "combinations"),
        ("blocks --taps 2", "--channel multipath"),
        ("blocks --required --target 2", "target"),
        ("blocks --shard 0/2", "I/N"),
        ("blocks --shard 1/2", "only JSON"),
        ("blocks -o plot.png", ".svg"),
        ("air --load 0", "--duration"),
        ("air --load=-5", "load"),
        ("air --active 3", "--access slotted"),
        ("air --channel awgn", "--channel phase"),
        ("air --doppler 5", "--channel rayleigh"),
        ("air --channel etu --doppler 1M", "Doppler"),
        ("air --am-pm 10", "--backoff"),
        ("air --channel town --leak 25", "leak"),
        ("air --backoff none", "not a number"),
        ("air --inr 20", "--interferer"),
        ("air --interferer ook --interferer-duty 50", "from 0 to 1"),
        ("air --hop 58k --rate 200k", "sample rate"),
        ("air --bandwidth 2k --hop 20M", "carrier offset"),
        ("air --offset 100k --offset 105k", "too close"),
        ("air --offset 0,15M", "not a frequency"),
        ("air --offset 1.2M --rate 2.4M", "sample rate"),
        ("air --shape linear+round", "not a shape"),
        ("air --chip faulty", "--shape fsk"),
        ("air --shape fsk --chip-bt 0.1", "BT"),
        ("air --packet 256", "at most 255"),
        ("air --packet 0", "empty"),
        ("air --packet 20 --redundancy 500", "0 to 400"),
        ("air --packet 20 --erase 101", "erased"),
        ("air --sender keyed", "--packet"),
        ("record a.sigmf --crowd 1 --shape fsk", "--crowd"),
        ("record a.sigmf --crowd 1,address", "bytes"),
        ("blocks --channel town", "throng-sim air"),
        ("record traffic.cf32", ".sigmf-meta"),
        ("figures --only nothing", "phase-transition"),
    ] {
        assert_refused(folder.path(), arguments, 2, cause);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn files_are_neither_lost_nor_misread() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("old.json"), "{\"format\": 99}").unwrap();
    // These sweeps would never end, so they are refused before they start.
    assert_refused(folder.path(), "blocks --messages 1000000000000 -o old.json", 1, "--overwrite");
    assert_refused(folder.path(), "blocks --messages 1000000000000 -o missing/new.json", 1, "cannot write");
    assert_refused(folder.path(), "merge old.json", 1, "format 99");
    assert_refused(folder.path(), "merge none.json", 1, "cannot read");
}
