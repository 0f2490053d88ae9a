//! Key files, and the counters that both ends keep on disk.
