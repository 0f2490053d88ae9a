//! What a container says about its samples.

use std::time::SystemTime;

use super::{AirSettings, SampleFormat};
use crate::iq::Gap;

/// The description that every parser gives. What a file does not say stays `None`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Layout {
    pub(super) format: Option<SampleFormat>,
    pub(super) channels: Option<usize>,
    pub(super) rate_hz: Option<f64>,
    pub(super) centre_hz: Option<f64>,
    /// The signal's distance from the centre, in a recording of ours.
    pub(super) offset_hz: Option<f64>,
    pub(super) air: Option<AirSettings>,
    /// In order of sample, as are the tunings.
    pub(super) stamps: Vec<Stamp>,
    /// The first known centre frequency and each change of it, with the sample from which it holds.
    pub(super) tunings: Vec<(u64, f64)>,
    /// In order of sample, once the track has sorted them.
    pub(super) marks: Vec<Mark>,
}

impl Layout {
    /// Notes the centre frequency from `sample` on. A change breaks the stream.
    pub(super) fn tune(&mut self, sample: u64, centre_hz: f64) {
        match self.tunings.last() {
            Some(&(_, last_hz)) if last_hz == centre_hz => return,
            Some(_) => self.marks.push(Mark::gap(sample, 0)),
            None => self.marks.push(Mark { sample, ..Mark::default() }),
        }
        self.tunings.push((sample, centre_hz));
    }
}

/// When a sample was taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    pub(super) sample: u64,
    pub(super) time: SystemTime,
    /// Whether the radio's own count says how many samples were lost before it.
    pub(super) is_counted: bool,
}

impl Stamp {
    /// The time of the first sample.
    pub(super) fn start(time: SystemTime) -> Self {
        Self { sample: 0, time, is_counted: false }
    }
}

/// Something that happens just before one sample.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Mark {
    /// Counted in the file, on one channel.
    pub(super) sample: u64,
    /// Bytes that lie here and are no samples.
    pub(super) header_bytes: u64,
    pub(super) gap: Option<Gap>,
    pub(super) clock_ns: Option<i64>,
}

impl Mark {
    pub(super) fn gap(sample: u64, lost: u64) -> Self {
        Self { sample, gap: Some(Gap { lost }), ..Self::default() }
    }
}

/// The `N` bytes at `offset` in a header, if it is that long.
pub(super) fn bytes_at<const N: usize>(header: &[u8], offset: usize) -> Option<[u8; N]> {
    header.get(offset..)?.first_chunk().copied()
}
