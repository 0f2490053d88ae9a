//! Compact and FSK bursts through the whole receiver.
