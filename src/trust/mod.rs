//! Key files, and the counters that both ends keep on disk.
//!
//! A sender stores a counter before it uses it, and a receiver before it passes the packet on. So however a process
//! ends, no nonce is used twice and no replay is accepted. Senders and a receiver may share one folder.
//!
//! ```
//! use throng::trust::{self, AcceptedCounters, SendCounter};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (key_file, state) = (folder.path().join("keys.toml"), folder.path().join("state"));
//! let address = trust::add_key(&key_file, Some(0x2a))?;
//! let keys = trust::read_keys(&key_file)?;
//! let counter = SendCounter::open(&state, address, keys.get(&address))?.take()?;
//!
//! let mut accepted = AcceptedCounters::open(&state, &keys)?;
//! accepted.note(address, counter);
//! accepted.commit()?;
//! assert!(accepted.highest().eq([(0x2a, 0)]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod counters;
mod error;
mod journal;
mod key_file;

pub use counters::{AcceptedCounters, SendCounter};
pub use error::TrustError;
pub use key_file::{Keys, add_key, parse_address, read_keys};
