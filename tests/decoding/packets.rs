//! Packets through the whole receiver.
