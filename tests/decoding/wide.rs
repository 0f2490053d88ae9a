//! Narrow bursts anywhere in a wide band.
