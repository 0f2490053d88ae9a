//! PortaPack's text file or GNU Radio's detached header, beside fixed samples.

#![no_main]

const DATA: [u8; 64] = [1; 64];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    throng_fuzz::file("x.TXT", bytes);
    throng_fuzz::replay_file(&throng_fuzz::file("x.C16", &DATA), DATA.len());
});
