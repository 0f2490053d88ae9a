//! An unbroken piece of the stream, and other ways to read it.

use num_complex::Complex64;

use crate::Sample;
use crate::iq::file::SampleFormat;

/// Consecutive samples of the first antenna.
#[derive(Clone, Default)]
pub(super) struct Excerpt {
    pub(super) samples: Vec<Sample>,
    /// Samples before the first, lost ones included.
    pub(super) position: u64,
    /// What a recording stores for these samples, and how many bytes it stores before them.
    pub(super) bytes: Vec<u8>,
    pub(super) bytes_before: u64,
    /// Types that fit the bytes better than the one in use, the best first.
    pub(super) likelier_types: Vec<SampleFormat>,
}

impl Excerpt {
    pub(super) fn end(&self) -> u64 {
        self.position + self.samples.len() as u64
    }

    pub(super) fn append(&mut self, next: &Self) {
        self.samples.extend_from_slice(&next.samples);
        self.bytes.extend_from_slice(&next.bytes);
        let others = next.likelier_types.iter().filter(|format| !self.likelier_types.contains(format));
        self.likelier_types.extend(others.copied().collect::<Vec<_>>());
    }

    /// With Q before I.
    pub(super) fn swapped(&self) -> Self {
        let samples = self.samples.iter().map(|sample| Sample::new(sample.im, sample.re)).collect();
        Self { samples, position: self.position, ..Self::default() }
    }

    /// The bytes as frames of `channels` samples of another type.
    pub(super) fn read_as(&self, format: SampleFormat, channels: usize) -> Self {
        let frame_bytes = (format.size() * channels) as u64;
        let position = self.bytes_before.div_ceil(frame_bytes);
        let bytes = self.bytes.get((position * frame_bytes - self.bytes_before) as usize..).unwrap_or_default();
        let mut antennas = vec![Vec::new(); channels];
        format.decode(bytes, &mut antennas);
        let mut samples = antennas.swap_remove(0);
        samples.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = Sample::ZERO);
        Self { samples, position, ..Self::default() }
    }

    /// Where nearly every part of the excerpt lies on a line, as a real signal does: whether I and Q both have a share
    /// of it. The measure is the circularity quotient, E\[z²\] / E\[|z|²\].
    pub(super) fn is_real(&self) -> Option<bool> {
        const PART_LEN: usize = 1024;
        const LEAST_QUOTIENT: f64 = 0.9;
        let widen = |sample: &Sample| Complex64::new(sample.re.into(), sample.im.into());
        let quotients = self.samples.chunks_exact(PART_LEN).filter_map(|part| {
            let mean = part.iter().map(widen).sum::<Complex64>() / PART_LEN as f64;
            let centred = part.iter().map(|sample| widen(sample) - mean);
            let power: f64 = centred.clone().map(|value| value.norm_sqr()).sum();
            (power > 0.0).then(|| centred.map(|value| value * value).sum::<Complex64>() / power)
        });
        let quotients: Vec<_> = quotients.collect();
        let on_a_line: Vec<_> = quotients.iter().filter(|quotient| quotient.norm() > LEAST_QUOTIENT).collect();
        let first = on_a_line.first().filter(|_| 10 * on_a_line.len() >= 9 * quotients.len())?;
        Some(first.re.abs() < LEAST_QUOTIENT)
    }
}
