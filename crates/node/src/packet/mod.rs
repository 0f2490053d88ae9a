//! Packets: messages of any length, as fragments in several bursts.
