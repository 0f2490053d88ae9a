//! Packets: from the fragments of many senders to whole, checked messages.
//!
//! [`throng_node::packet`] defines the format and builds packets. Here a [`Reassembler`] puts them together again, and
//! [`Trust`] decides which of them come out.
//!
//! ```
//! use throng_phy::node::Framing;
//! use throng_phy::packet::{Fragment, Key, Packet, Reassembler, Sender, Trust};
//! use throng_phy::profile::Profile;
//!
//! let (profile, key) = (Profile::named("u65")?, Key::new([0x5a; 16]));
//! let sender = Sender::Keyed { address: 42, counter: 7, key: &key };
//! let packet = Packet::new(Framing::new(&profile)?, b"21.5 C, 48%, 1013 mb", sender, 50)?;
//!
//! let (mut reassembler, mut trust) = (Reassembler::new(&profile, 125e3)?, Trust::new([(42, key)]));
//! let heard = packet.bursts().skip(2).map(|burst| Fragment::new(burst.fragment(), f64::from(burst.slot) / 446.0, 0.0));
//! let delivered: Vec<_> = heard.filter_map(|fragment| reassembler.push(fragment, &mut trust)).collect();
//! assert_eq!(delivered.len(), 1);
//! assert_eq!(delivered[0].payload, b"21.5 C, 48%, 1013 mb");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod fragment;
mod interpolant;
mod pool;
mod reassembler;
mod search;
mod stats;
mod tolerance;
mod trust;

pub use fragment::{Delivery, Fragment};
pub use reassembler::{MAX_HELD, Reassembler};
pub use stats::PacketStats;
pub use throng_node::packet::*;
pub use trust::Trust;
