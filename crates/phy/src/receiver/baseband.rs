//! Digital down-conversion: moves the signal to the centre and to the air's sample rate, on every antenna alike.

use super::{ReceiverConfig, ReceiverError};
use crate::Sample;
use crate::dsp::{Mixer, Resampler};

/// Samples that are mixed at a time, so that their copy stays in the first-level cache.
const BATCH: usize = 2048;

#[derive(Clone)]
pub(super) struct Baseband {
    antennas: Vec<(Mixer, Resampler)>,
    scratch: Vec<Sample>,
}

impl Baseband {
    /// Bare blocks pass unchanged.
    pub fn new(config: &ReceiverConfig) -> Result<Self, ReceiverError> {
        let mixer = Mixer::new(-config.offset_hz, config.rate_hz);
        let passband_hz = config.bandwidth_hz / 2.0 + config.max_cfo_hz;
        let resampler = Resampler::new(config.rate_hz, config.segment_rate_hz(), passband_hz)?;
        Ok(Self { antennas: vec![(mixer, resampler); config.antennas], scratch: Vec::new() })
    }

    pub fn antennas(&self) -> usize {
        self.antennas.len()
    }

    /// Appends what `inputs` complete to `outputs`. NaN and infinity become zero before a filter can spread them.
    pub fn convert<'a>(&mut self, inputs: impl Iterator<Item = &'a [Sample]>, outputs: &mut [Vec<Sample>]) {
        for (((mixer, resampler), input), output) in self.antennas.iter_mut().zip(inputs).zip(outputs) {
            for batch in input.chunks(BATCH) {
                self.scratch.clear();
                self.scratch.extend(batch.iter().map(|sample| Sample::new(finite(sample.re), finite(sample.im))));
                mixer.process(&mut self.scratch);
                resampler.process(&self.scratch, output);
            }
        }
    }

    /// Appends what the filters still hold. The next input starts a new run.
    pub fn flush(&mut self, outputs: &mut [Vec<Sample>]) {
        self.antennas.iter_mut().zip(outputs).for_each(|((_, resampler), output)| resampler.finish(output));
    }

    /// After a flush, makes the next input the first of a new stream.
    pub fn rewind(&mut self) {
        self.antennas.iter_mut().for_each(|(mixer, _)| mixer.seek(0));
    }
}

fn finite(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}
