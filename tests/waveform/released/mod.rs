//! Programs written against release 0.1.0 must keep compiling. These are its examples, unchanged, and its paths.
//! The test is that this module builds, so never edit them to make it.

#![allow(dead_code, unused_imports, reason = "nothing here is called")]

mod decode_block;
mod encode_burst;
mod paths;
mod stream_recording;
