//! Compact bursts: the same word with low peaks.
