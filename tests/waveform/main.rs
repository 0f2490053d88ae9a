//! The waveform against independent references: stored vectors, another encoder, the dense matrix and algebraic laws.
//! `released` holds the library to its released interface.

mod laws;
mod node;
mod packets;
mod python;
mod released;
mod shapes;
mod transform;
mod vectors;
