//! Throng's signal path. It has no I/O, thread or clock, so commands, simulations and bindings all run the same code.

// Each module uses only those above it.
pub mod units;

pub use throng_node::{self as node, Sample, profile};

pub mod code;

pub mod gabor;

pub mod decode;

pub mod dsp;

pub mod air;

pub mod packet;

pub mod receiver;
