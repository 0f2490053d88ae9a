//! The reassembler's counts.

use std::ops::AddAssign;

/// What became of the fragments. A packet is counted once, under one of `delivered` to `encrypted`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PacketStats {
    /// Bursts of packets that were heard.
    pub fragments: u64,
    /// Sets of them that were tried as a packet.
    pub tries: u64,
    /// Packets that came out.
    pub delivered: u64,
    /// Packets of which too few bursts arrived. Nothing but timing and carrier offset tells which fragments were of one
    /// such packet, so in a crowd this is an estimate.
    pub expired: u64,
    /// Packets from an address with a key, whose tag is wrong.
    pub forged: u64,
    /// Keyed packets from an address without a key.
    pub unknown: u64,
    /// Packets without a tag, at a receiver with keys.
    pub unauthenticated: u64,
    /// Authentic packets whose counter is spent.
    pub replayed: u64,
    /// Keyed packets at a receiver without keys.
    pub encrypted: u64,
}

impl AddAssign for PacketStats {
    fn add_assign(&mut self, other: Self) {
        self.fragments += other.fragments;
        self.tries += other.tries;
        self.delivered += other.delivered;
        self.expired += other.expired;
        self.forged += other.forged;
        self.unknown += other.unknown;
        self.unauthenticated += other.unauthenticated;
        self.replayed += other.replayed;
        self.encrypted += other.encrypted;
    }
}
