//! SigMF metadata over a fixed data file.

#![no_main]

const DATA: [u8; 999] = [0x3c; 999];

libfuzzer_sys::fuzz_target!(init: { throng_fuzz::file("x.sigmf-data", &DATA); }, |bytes: &[u8]| {
    // The metadata may name itself as its dataset.
    let (path, most_bytes) = (throng_fuzz::file("x.sigmf-meta", bytes), DATA.len().max(bytes.len()));
    throng_fuzz::replay_file(&path, most_bytes);
    throng_fuzz::replay(throng::iq::file::Recording::open(&[path], &throng_fuzz::described()), most_bytes);
});
