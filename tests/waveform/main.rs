//! The waveform against independent references: stored vectors, the dense matrix, and algebraic laws.

mod laws;
mod node;
mod python;
mod transform;
mod vectors;
