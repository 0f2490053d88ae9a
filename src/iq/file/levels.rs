//! Values that no radio gives: their repair, and the warnings for them.

use crate::Sample;

/// Larger values are treated like infinity. This leaves the mixer and the filters room below `f32::MAX`.
const MAX_VALUE: f32 = 1e36;
/// A peak outside this range suggests bytes that were never floats. It admits 32-bit integers stored unscaled.
const SANE_PEAKS: std::ops::RangeInclusive<f32> = 1e-12..=1e12;

/// Watches one file's samples. Each fault has one warning.
#[derive(Default)]
pub(super) struct Levels {
    /// The largest finite component so far.
    peak: f32,
    has_broken: bool,
    said_level: bool,
}

impl Levels {
    pub(super) fn is_silent(&self) -> bool {
        self.peak == 0.0
    }

    /// Zeroes the broken ones among `samples`, which start at `position`, and gives any warning that is due. Faults
    /// that show together have one cause, and share a line.
    pub(super) fn repair(&mut self, samples: &mut [Sample], position: u64) -> Option<String> {
        // Without its sign, a float's bits order as its magnitude does, with infinity and NaN on top.
        let size = |sample: &Sample| sample.re.abs().to_bits().max(sample.im.abs().to_bits());
        let is_broken = |size: u32| size > MAX_VALUE.to_bits();
        let mut faults = Vec::new();
        let mut peak = samples.iter().map(size).max().unwrap_or(0);
        if is_broken(peak) {
            if !std::mem::replace(&mut self.has_broken, true) {
                let first = position + samples.iter().take_while(|sample| !is_broken(size(sample))).count() as u64;
                faults.push(format!("sample {first} is NaN, infinite or beyond {MAX_VALUE:e}; all such count as zero"));
            }
            samples.iter_mut().filter(|sample| is_broken(size(sample))).for_each(|sample| *sample = Sample::ZERO);
            peak = samples.iter().map(size).max().unwrap_or(0);
        }
        self.peak = self.peak.max(f32::from_bits(peak));
        if self.peak > *SANE_PEAKS.end() && !std::mem::replace(&mut self.said_level, true) {
            faults.push(self.level());
        }
        (!faults.is_empty()).then(|| faults.join(", and "))
    }

    /// The warning that only the whole file can draw.
    pub(super) fn at_end(&self) -> Option<String> {
        if self.is_silent() {
            (!self.has_broken).then(|| "every sample is zero; check what recorded it".into())
        } else {
            (self.peak < *SANE_PEAKS.start()).then(|| self.level())
        }
    }

    fn level(&self) -> String {
        format!("the level peaks at {:.1e}, where full scale is 1; check --format", self.peak)
    }
}
