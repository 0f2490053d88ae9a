//! The TOML file of flags.

use crate::support::*;

fn with_config(text: impl AsRef<[u8]>, flags: &str) -> Ended {
    let (folder, _) = folder_with(&spoken(&["hi"]));
    std::fs::write(folder.path().join("rx.toml"), text).unwrap();
    run(&folder, RX, &format!("--config rx.toml {flags}"))
}

#[test]
fn the_file_sets_flags_and_the_command_line_overrides_it() {
    let text =
        "input = 'air.cf32'\nrate = 250e3\nmax_cfo = '5k'\ngateway = 'file'\nquiet = true\npace = false\noffset = -1";
    let ended = with_config(text, "").ok();
    assert_eq!((ended.messages()[0]["gateway"].as_str(), ended.stderr.as_str()), (Some("file"), ""));

    let ended = with_config(text, "--gateway flag --verbose").ok();
    assert_eq!(ended.messages()[0]["gateway"], "flag");
    assert!(ended.stderr.contains("1 message in"), "{ended:#?}");
}

#[test]
fn a_recording_on_the_command_line_replaces_the_files_radio() {
    let text = "device = 'driver=throngloop'\ngain = 30\nchannels = [0, 1]\nrate = '250k'";
    assert_eq!(with_config(text, "air.cf32").ok().texts(), ["hi"]);
}

#[test]
fn a_file_saved_on_windows_works() {
    let utf16: Vec<u8> = "\u{feff}rate = '250k'\r\n\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(with_config(utf16, "air.cf32").ok().texts(), ["hi"]);
}

#[test]
fn mistakes_are_refused_by_name() {
    for (text, part) in [
        ("bandwith = '125k'", "rx.toml: unknown key `bandwith`; did you mean `bandwidth`?"),
        ("[xyz]\na = 1", "unknown key `xyz`"),
        ("config = 'rx.toml'", "unknown key `config`"),
        ("effort = 'huge'", "rx.toml: `effort`"),
        ("pace = 'yes'", "`pace`: give true or false"),
        ("threads = [1, 2]", "`threads`"),
        ("\nfreq = 868.3M", "rx.toml, line 2"),
    ] {
        with_config(text, "air.cf32 --rate 250k").refused(2, part);
    }
    run(".", RX, "--config absent.toml").refused(2, "absent.toml");
}

#[test]
fn the_packaged_file_is_valid_with_every_example_switched_on() {
    let text = include_str!("../../packaging/rx.toml");
    assert_eq!(with_config(text, "air.cf32 --rate 250k").ok().texts(), ["hi"]);
    let uncommented = text.replace("\n# ", "\n## ").replace("\n#", "\n");
    assert!(uncommented.contains("\nmqtt = "));
    with_config(uncommented, "--list-profiles").ok();
}

#[test]
fn a_replay_touches_none_of_the_gateways_outputs_and_the_recording_keeps_its_own_settings() {
    let (folder, input) = folder_with(&spoken(&["hi"]));
    run(&folder, RX, &format!("{input} --record old")).ok();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    taken.set_nonblocking(true).unwrap();
    let port = taken.local_addr().unwrap().port();
    let outputs = format!(
        "record = 'live'\nsummary_json = 'live.json'\noverwrite = true\nprint = 'none'\nhttp = {port}\n\
         mqtt = 'mqtt://127.0.0.1:{port}'\nrate = '1M'\noffset = '200k'\nprofile = 'u36'"
    );
    let live = ["live.sigmf-meta", "live.sigmf-data", "live.json"].map(|name| folder.path().join(name));
    live.iter().for_each(|path| std::fs::write(path, "live").unwrap());
    for source in ["device = 'driver=throngloop'\nfreq = '868.3M'", "input = '-'\nformat = 'cu8'", "format = 'cu8'"] {
        std::fs::write(folder.path().join("rx.toml"), format!("{source}\n{outputs}")).unwrap();
        let ended = run(&folder, RX, "--config rx.toml old.sigmf-meta").ok();
        assert_eq!(ended.texts(), ["hi"], "{source}");
        assert!(ended.stderr.contains("leaves out the config file's mqtt, http, record, summary-json"), "{ended:#?}");
        run(&folder, RX, "--config rx.toml old.sigmf-meta --record live").refused(1, "--overwrite");
    }
    assert!(live.iter().all(|path| std::fs::read(path).unwrap() == b"live"));
    assert!(taken.accept().is_err(), "the replay went to the broker");
}

#[test]
fn a_mistake_in_the_file_that_no_restart_mends_has_the_status_that_stops_the_service() {
    assert!(include_str!("../../packaging/throng-rx.service").contains("\nRestartPreventExitStatus=2\n"));
    for (text, part) in [
        ("record = 'no/such/folder'", "folder"),
        ("summary-json = '/proc/summary.json'", "/proc/summary.json"),
        ("summary-json = 'rx.toml'", "settings"),
        ("mqtt = 'mqtts://127.0.0.1:1'\nmqtt-ca = 'absent.pem'", "absent.pem"),
        ("record = 'kept'\nrecord-cap = '20'", "1M or more"),
    ] {
        with_config(format!("input = 'air.cf32'\nrate = '250k'\n{text}"), "").refused(2, part);
    }
    with_config("input = '-'\nsummary-json = 'air.cf32'", "").refused(2, "--dated");
    with_config("input = 'absent.sigmf-meta'", "").refused(2, "absent.sigmf-meta");
}

#[test]
fn a_file_of_the_first_release_is_read_unchanged() {
    let (folder, _) = folder_with(&spoken(&["hi", "hi", "there"]));
    std::fs::write(folder.path().join("rx.toml"), include_str!("rx-0.1.0.toml")).unwrap();
    let ended = run(&folder, RX, "--config rx.toml").ok();
    assert_eq!((ended.texts(), ended.stderr.as_str()), (vec!["hi".into(), "there".into()], ""));
    let summary = read_json(&folder, "summary.json");
    assert!(summary["gateway"] == "roof" && summary["threads"] == 1 && summary["samples"] == 25_000, "{summary}");
    assert_eq!(run(&folder, RX, "kept.sigmf-meta").ok().texts(), ["hi", "hi", "there"]);
}
