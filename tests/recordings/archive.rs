//! Archives whose writer was killed or filled its disk, at any byte.

use std::path::Path;

use throng::iq::Source;
use throng::iq::file::{AirSettings, Annotation, ReadOptions, RecordingWriter, WriteOptions};
use throng::{Access, Profile};

use crate::support::*;

const BLOCK: usize = 512;

/// Where the header of the member with this extension starts.
fn header_of(archive: &[u8], extension: &str) -> usize {
    let is_it = |block: &[u8]| {
        let header = tar::Header::from_byte_slice(block);
        header.as_ustar().is_some() && header.path().unwrap().extension().is_some_and(|it| it == extension)
    };
    BLOCK * archive.chunks_exact(BLOCK).position(is_it).unwrap()
}

/// The archive as it is until its writer gives the samples their size.
fn without_size(archive: &[u8]) -> Vec<u8> {
    let (mut archive, at) = (archive.to_vec(), header_of(archive, "sigmf-data"));
    let mut header = tar::Header::from_byte_slice(&archive[at..][..BLOCK]).clone();
    header.set_size(0);
    header.set_cksum();
    archive[at..][..BLOCK].copy_from_slice(header.as_bytes());
    archive
}

#[test]
fn an_archive_gives_its_samples_and_settings_wherever_it_stops() {
    let (folder, samples) = (Folder::new(), ramp(300));
    let air = AirSettings::new(Profile::named("u36").unwrap(), 50e3, Access::Slotted);
    let options = WriteOptions { air: Some(air), format: "cs16".parse().ok(), ..WriteOptions::new(192e3, 1) };
    let mut writer = RecordingWriter::create(folder.path("x.sigmf"), &options).unwrap();
    writer.write(&[&samples]).unwrap();
    writer.annotate(&Annotation::default()).unwrap();
    writer.flush().unwrap();
    let growing = std::fs::read(folder.path("x.sigmf")).unwrap();
    writer.finish().unwrap();
    let whole = std::fs::read(folder.path("x.sigmf")).unwrap();

    let first = header_of(&whole, "sigmf-data") + BLOCK;
    let while_recording = (first + 4..=growing.len()).step_by(52).map(|len| &growing[..len]);
    for bytes in while_recording.chain((growing.len()..whole.len()).step_by(37).map(|len| &whole[..len])) {
        let recording = open(&[folder.file("cut.sigmf", bytes)], &ReadOptions::default()).unwrap();
        assert_eq!((recording.info().rate_hz, recording.air()), (192e3, options.air.as_ref()));
        let len = samples.len().min((bytes.len() - first) / 4);
        assert!(Replay::of(recording).channels == [&samples[..len]], "cut at {}", bytes.len());
    }
    replay(folder.file("cut.sigmf", &growing)).assert_warned_once("never finished", &samples);
}

/// `golden/released.sigmf` is `throng-tx --output released.sigmf hi` of version 0.1.0.
#[test]
fn an_archive_that_the_first_release_left_unfinished_is_read() {
    let (folder, golden) = (Folder::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/recordings/golden"));
    let whole = std::fs::read(golden.join("released.sigmf")).unwrap();
    folder.file("x.sigmf", &whole);
    let outcome = folder.run("throng-rx x.sigmf");
    assert!(outcome.texts() == ["hi"] && outcome.warnings().is_empty(), "{outcome:?}");

    let (unfinished, metadata) = (without_size(&whole), header_of(&whole, "sigmf-meta"));
    let opening = &whole[metadata + BLOCK..];
    let opening = &opening[..annotations(opening)];
    let assert_read = |line: &str| {
        let outcome = folder.run(line);
        assert!(outcome.texts() == ["hi"] && outcome.stderr.contains("never finished"), "{outcome:?}");
    };
    folder.file("x.sigmf", &unfinished[..metadata + BLOCK + opening.len()]);
    assert_read("throng-rx x.sigmf");
    folder.file("x.sigmf", &unfinished[..metadata - BLOCK]);
    folder.run("throng-rx x.sigmf").assert_refused(2, "--rate");
    assert_read("throng-rx x.sigmf --rate 250k");
    folder.file("x.sigmf.4711.part", opening);
    assert_read("throng-rx x.sigmf");
}

/// A place within the annotations of `metadata`.
fn annotations(metadata: &[u8]) -> usize {
    String::from_utf8_lossy(metadata).find("core:label").unwrap()
}
