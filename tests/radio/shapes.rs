//! Shapes and hops in what `throng-tx` writes and prints.

use serde_json::Value;
use throng::Sample;

use crate::lab::{Lab, RX, TX};

/// Each annotation of `a.sigmf-meta`, with its samples.
fn bursts(lab: &Lab) -> Vec<(Value, Vec<Sample>)> {
    let (meta, samples) = (lab.json("a.sigmf-meta"), lab.cf32("a.sigmf-data"));
    let cut = |note: &Value| {
        let [start, count] = ["core:sample_start", "core:sample_count"].map(|key| note[key].as_u64().unwrap() as usize);
        (note.clone(), samples[start..][..count].to_vec())
    };
    meta["annotations"].as_array().unwrap().iter().map(cut).collect()
}

#[test]
fn a_lower_peak_is_sent_stronger_and_replays_with_no_flag() {
    let cases = [("linear", -13.1, 13.0), ("compact", -4.9, 4.0), ("fsk", -0.9, 0.001)];
    for (shape, mean_dbfs, most_peak_db) in cases {
        for flags in ["", "--rate 1234567 --offset -100k --hop 40k --seed 1"] {
            let lab = Lab::new();
            lab.run(TX, &format!("--output a.sigmf-meta --shape {shape} {flags} a b c")).status(0);
            for (note, samples) in bursts(&lab) {
                let powers = || samples.iter().map(Sample::norm_sqr);
                let (mean, peak) = (powers().sum::<f32>() / samples.len() as f32, powers().fold(0.0, f32::max));
                let (own_dbfs, peak_db) = (10.0 * mean.log10(), 10.0 * (peak / mean).log10());
                println!("{shape} {flags}: {own_dbfs:.2} dBFS, with a peak of {peak_db:.2} dB");
                assert!((own_dbfs - mean_dbfs).abs() < 0.6 && peak_db <= most_peak_db && peak <= 0.8101);
                assert_eq!(note["throng:shape"].as_str().unwrap_or("linear"), shape);
            }
            assert_eq!(lab.run(RX, "a.sigmf-meta").status(0).field("text"), ["a", "b", "c"], "{shape} {flags}");
        }
    }
}

#[test]
fn narrow_bursts_are_heard_where_they_hopped_to() {
    let lab = Lab::new();
    let hops = |seed: &str| {
        let flags = format!("--output a.sigmf-meta --overwrite --bandwidth 7812.5 --hop 58k --interval 0.04 {seed}");
        lab.run(TX, &format!("{flags} 0 1 2 3 4 5 6 7 8 9")).status(0);
        bursts(&lab).iter().map(|(note, _)| note["throng:cfo_hz"].as_f64().unwrap()).collect::<Vec<_>>()
    };
    assert_ne!(hops(""), hops(""));
    let sent_hz = hops("--seed 5");
    assert_eq!(sent_hz, hops("--seed 5"));
    assert!(sent_hz.iter().all(|hz| hz.abs() <= 58e3), "{sent_hz:?}");
    assert!(sent_hz.iter().any(|&hz| hz > 20e3) && sent_hz.iter().any(|&hz| hz < -20e3), "{sent_hz:?}");
    let heard = lab.run(RX, "a.sigmf-meta").status(0).messages();
    assert_eq!(heard.len(), 10);
    for (message, sent_hz) in heard.iter().zip(sent_hz) {
        assert!((message["cfo_hz"].as_f64().unwrap() - sent_hz).abs() < 2.0, "{message} at {sent_hz}");
    }
}

#[test]
fn the_printed_bits_are_those_of_the_vectors_and_of_the_samples() {
    let lab = Lab::new();
    let printed = lab.run(TX, "--print-bits hello").status(0).says("500000 bit/s").stdout;
    assert!(include_str!("../../docs/shape-vectors.json").contains(&format!("\"{}\"", printed.trim())));

    let lines = lab.run(TX, "--print-bits=json --shape fsk --packet hello").status(0).messages();
    lab.run(TX, "--output a.sigmf-meta --shape fsk --packet --rate 2M hello").status(0);
    let sent = &bursts(&lab)[1..];
    assert_eq!((lines.len(), sent.len()), (3, 3));
    for (line, (note, samples)) in lines.iter().zip(sent) {
        let rises = |bit: &[Sample]| u8::from((bit[2] * bit[1].conj()).im > 0.0);
        let bytes: Vec<u8> =
            samples.chunks(32).map(|byte| byte.chunks(4).fold(0, |sum, bit| 2 * sum + rises(bit))).collect();
        assert_eq!(line["bits"], throng::text::to_hex(&bytes));
        let since =
            |later: &Value, first: &Value, key: &str| later[key].as_f64().unwrap() - first[key].as_f64().unwrap();
        assert!((2e6 * since(line, &lines[0], "start_s") - since(note, &sent[0].0, "core:sample_start")).abs() <= 1.0);
    }
    lab.run(TX, "--print-bits --shape compact hello").refused(2, "--shape fsk");
}
