//! Packets: from the fragments of many senders to whole, checked messages.
