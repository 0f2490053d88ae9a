//! Whatever is known by its first bytes (GNU Radio, NumPy, text and the rest), in a file and on a pipe, with flags and without.

#![no_main]

use std::io::Cursor;

use throng::iq::file::{ReadOptions, Recording};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = throng_fuzz::file("x_250k", bytes);
    for options in [ReadOptions::default(), throng_fuzz::described()] {
        throng_fuzz::replay(Recording::open(&[&path], &options), bytes.len());
        throng_fuzz::replay(Recording::from_reader("x_250k", Cursor::new(bytes.to_vec()), &options), bytes.len());
    }
});
