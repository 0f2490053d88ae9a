//! Kinds of file that hold no raw samples, known by their first bytes.

use std::collections::BTreeSet;

use super::Problem;

/// Extensions of compressed files, which would replay as noise.
pub(super) const COMPRESSED_EXTENSIONS: [&str; 10] =
    ["gz", "xz", "bz2", "zst", "zip", "7z", "lz4", "tgz", "coco", "ziq"];
/// Enough bytes to hold any signature.
pub(super) const LEN: usize = 264;

/// The kind, and the bytes that it has at an offset.
type Signature = (&'static str, usize, &'static [u8]);

const COMPRESSED: [Signature; 14] = [
    ("gzip", 0, b"\x1f\x8b\x08\x00"),
    ("gzip", 0, b"\x1f\x8b\x08\x04"),
    ("gzip", 0, b"\x1f\x8b\x08\x08"),
    ("xz", 0, b"\xfd7zXZ\0"),
    ("LZMA", 0, b"\x5d\0\0\x80\0\xff\xff\xff\xff"),
    ("lzip", 0, b"LZIP\x01"),
    ("bzip2", 4, b"1AY&SY"),
    ("Zstandard", 0, b"\x28\xb5\x2f\xfd"),
    ("LZ4", 0, b"\x04\x22\x4d\x18"),
    ("zip", 0, b"PK\x03\x04"),
    ("7-Zip", 0, b"7z\xbc\xaf\x27\x1c"),
    ("RAR", 0, b"Rar!\x1a\x07"),
    ("FLAC", 0, b"fLaC"),
    ("SatDump's ZIQ", 0, b"ZIQ_\x01"),
];

const FOREIGN: [Signature; 17] = [
    ("a tar archive, which is read only as a file named .sigmf", 257, b"ustar"),
    ("SatDump's ZIQ", 0, b"ZIQ_"),
    ("a MATLAB file", 0, b"MATLAB "),
    ("an HDF5 file", 0, b"\x89HDF\r\n"),
    ("a MIDAS Blue file", 0, b"BLUEEEEI"),
    ("a MIDAS Blue file", 0, b"BLUEIEEE"),
    ("a Wave64 file", 0, b"riff\x2e\x91\xcf\x11"),
    ("a big-endian WAV file", 0, b"RIFX"),
    ("an AIFF file", 8, b"AIFF"),
    ("a Core Audio file", 0, b"caff\0\x01"),
    ("a Sun audio file", 0, b".snd\0\0"),
    ("Ogg audio", 0, b"OggS\0"),
    ("MP3 audio", 0, b"ID3\x03\0"),
    ("MP3 audio", 0, b"ID3\x04\0"),
    ("a packet capture", 0, b"\xd4\xc3\xb2\xa1\x02\0"),
    ("a PNG picture", 0, b"\x89PNG\r\n"),
    ("a PDF document", 0, b"%PDF-"),
];

fn find(signatures: &[Signature], head: &[u8]) -> Option<&'static str> {
    let matches = |(_, offset, bytes): &&Signature| head.get(*offset..).is_some_and(|rest| rest.starts_with(bytes));
    signatures.iter().find(matches).map(|signature| signature.0)
}

/// The refusal of compressed data, which no flag makes readable.
pub(super) fn compression(head: &[u8]) -> Option<Problem> {
    find(&COMPRESSED, head)
        .or(is_zlib(head).then_some("zlib"))
        .map(|kind| Problem::Unsupported(format!("it is compressed with {kind}; unpack it first")))
}

/// The kind of a file that we have no parser for. Some of these do hold plain samples after their header.
pub(super) fn foreign(head: &[u8]) -> Option<&'static str> {
    find(&FOREIGN, head)
}

/// Its two bytes are an ordinary sample too, so what follows must be as varied as random bytes, which have about 165
/// values among the first [`LEN`].
fn is_zlib(head: &[u8]) -> bool {
    matches!(head, [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..]) && BTreeSet::from_iter(head.iter().take(LEN)).len() >= 145
}
