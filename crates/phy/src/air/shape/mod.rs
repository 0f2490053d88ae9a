//! The waveforms of the shapes, as the receiver models them.
