//! Why keys or counters cannot be used.

use std::io;
use std::path::PathBuf;

/// Why keys or counters cannot be used. None holds a key, or any part of a key file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum TrustError {
    #[error("cannot use the key file {}: {cause}", path.display())]
    KeyFile { path: PathBuf, cause: io::Error },
    #[error("--keys takes the name of a key file, never a key; other users can see a command line, so make a new key")]
    KeyAsPath,
    #[error(
        "line {line} of {} is not understood; write an address of 8 hex digits, `=`, and a key of 32 in quotes",
        path.display()
    )]
    BadLine { path: PathBuf, line: usize },
    #[error("line {line} of {} has the address of an earlier line; keep one key for each address", path.display())]
    RepeatedAddress { path: PathBuf, line: usize },
    #[error("{} holds no key; make one with throng-tx --new-key", .0.display())]
    NoKeys(PathBuf),
    #[error("{} already has a key for {address:08x}; to replace it, remove its line first", path.display())]
    KeyExists { path: PathBuf, address: u32 },
    #[error("the system gave no random bytes for a key: {0}")]
    Random(String),
    #[error("cannot keep counters in {}: {cause}; give --state a folder that can be written", path.display())]
    State { path: PathBuf, cause: io::Error },
    #[error("another process is using the counters in {}; let it end first", .0.display())]
    InUse(PathBuf),
    #[error(
        "the counters in {} are damaged, so it is unknown which were used; make new keys, then remove that file",
        .0.display()
    )]
    Damaged(PathBuf),
    #[error("the counters in {} were written by a later release; use that one", .0.display())]
    Version(PathBuf),
    #[error("the key of {0:08x} has used every counter; make a new key")]
    Exhausted(u32),
}
