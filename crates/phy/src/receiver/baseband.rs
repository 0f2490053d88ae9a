//! Digital down-conversion: moves each channel to the centre and to the air's sample rate, on every antenna alike.

use super::{ReceiverConfig, ReceiverError};
use crate::Sample;
use crate::dsp::{Channeliser, Mixer, Resampler};

/// Samples that are converted at a time, so that their copy stays in the first-level cache.
const BATCH: usize = 2048;

/// Its outputs are the first antenna's channels, then the second's, and so on.
#[derive(Clone)]
pub(super) struct Baseband {
    antennas: Vec<Antenna>,
    scratch: Vec<Sample>,
}

#[derive(Clone)]
struct Antenna {
    /// Does most of the work for several channels at once, and leaves the tuners only a remainder.
    bank: Option<Channeliser>,
    tuners: Vec<(Mixer, Resampler)>,
    /// What each tuner takes next.
    inputs: Vec<Vec<Sample>>,
}

impl Baseband {
    /// Bare blocks pass unchanged.
    pub fn new(config: &ReceiverConfig) -> Result<Self, ReceiverError> {
        let (offsets_hz, output_hz) = (config.channels_hz(), config.segment_rate_hz());
        let passband_hz = config.bandwidth_hz / 2.0 + config.searched_cfo_hz();
        let bank = (offsets_hz.len() > 1).then(|| Channeliser::new(config.rate_hz, output_hz, passband_hz, offsets_hz));
        let bank = bank.flatten();
        let rate_hz = bank.as_ref().map_or(config.rate_hz, Channeliser::rate_hz);
        let resampler = Resampler::new(rate_hz, output_hz, passband_hz)?;
        let mixer = |hz: f64| Mixer::new(-bank.as_ref().map_or(hz, |bank| bank.remainder_hz(hz)), rate_hz);
        let tuners = offsets_hz.iter().map(|&hz| (mixer(hz), resampler.clone())).collect();
        let antenna = Antenna { bank, tuners, inputs: vec![Vec::new(); offsets_hz.len()] };
        Ok(Self { antennas: vec![antenna; config.antennas], scratch: Vec::new() })
    }

    pub fn antennas(&self) -> usize {
        self.antennas.len()
    }

    pub fn channels(&self) -> usize {
        self.antennas[0].tuners.len()
    }

    /// Appends what `inputs` complete to `outputs`. NaN and infinity become zero before a filter can spread them.
    pub fn convert<'a>(&mut self, inputs: impl Iterator<Item = &'a [Sample]>, outputs: &mut [Vec<Sample>]) {
        let outputs = outputs.chunks_mut(self.channels());
        for ((antenna, input), outputs) in self.antennas.iter_mut().zip(inputs).zip(outputs) {
            for batch in input.chunks(BATCH) {
                let batch = batch.iter().map(|sample| Sample::new(finite(sample.re), finite(sample.im)));
                if let Some(bank) = &mut antenna.bank {
                    self.scratch.clear();
                    self.scratch.extend(batch);
                    bank.process(&self.scratch, &mut antenna.inputs);
                } else {
                    antenna.inputs.iter_mut().for_each(|input| input.extend(batch.clone()));
                }
                antenna.tune(outputs);
            }
        }
    }

    /// Appends what the filters still hold. The next input starts a new run.
    pub fn flush(&mut self, outputs: &mut [Vec<Sample>]) {
        let outputs = outputs.chunks_mut(self.channels());
        for (antenna, outputs) in self.antennas.iter_mut().zip(outputs) {
            antenna.bank.iter_mut().for_each(|bank| bank.finish(&mut antenna.inputs));
            antenna.tune(outputs);
            antenna.tuners.iter_mut().zip(outputs).for_each(|((_, resampler), output)| resampler.finish(output));
        }
    }

    /// After a flush, makes the next input the first of a new stream.
    pub fn rewind(&mut self) {
        self.antennas.iter_mut().flat_map(|antenna| &mut antenna.tuners).for_each(|(mixer, _)| mixer.seek(0));
    }
}

impl Antenna {
    fn tune(&mut self, outputs: &mut [Vec<Sample>]) {
        for (((mixer, resampler), input), output) in self.tuners.iter_mut().zip(&mut self.inputs).zip(outputs) {
            mixer.process(input);
            resampler.process(input, output);
            input.clear();
        }
    }
}

fn finite(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}
