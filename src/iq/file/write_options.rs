//! What a recording is written with.

use std::time::SystemTime;

use super::{AirSettings, SampleFormat};

/// What to write. SigMF keeps all of it, and WAV the offset and the air settings.
///
/// It may gain fields, so end a literal with `..WriteOptions::new(…)`.
#[derive(Clone, Debug)]
pub struct WriteOptions {
    /// Samples a second on each channel.
    pub rate_hz: f64,
    /// Number of antennas.
    pub channels: usize,
    /// The sample type. Without it, a raw file has the type in its name, WAV has cs16, and all else has cf32.
    pub format: Option<SampleFormat>,
    /// Whether an existing file may be replaced.
    pub overwrite: bool,
    /// The radio frequency at the centre of the samples.
    pub centre_hz: Option<f64>,
    /// The signal's distance from that centre.
    pub offset_hz: Option<f64>,
    /// When the first sample was taken.
    pub start_time: Option<SystemTime>,
    /// Free text for people.
    pub description: Option<String>,
    /// What a receiver needs to replay the recording with no flag.
    pub air: Option<AirSettings>,
}

impl WriteOptions {
    /// The default type, no metadata, and no overwriting.
    pub fn new(rate_hz: f64, channels: usize) -> Self {
        let (centre_hz, offset_hz, start_time, description, air) = (None, None, None, None, None);
        Self { rate_hz, channels, format: None, overwrite: false, centre_hz, offset_hz, start_time, description, air }
    }
}
