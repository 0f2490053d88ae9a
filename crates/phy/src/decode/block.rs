//! The front door to both receivers: it checks and scales a block, and hands it on.

use super::joint::JointDecoder;
use super::linear::normalise;
use super::paper::PaperDecoder;
use super::{DecodeError, Decoded, DecoderConfig, Effort, Receiver};
use crate::Sample;
use crate::profile::Profile;

enum Algorithm {
    Joint(Box<JointDecoder>),
    Paper(Box<PaperDecoder>),
}

/// Decodes blocks of the paper's model: N samples an antenna, with all users aligned in time and frequency.
pub struct BlockDecoder {
    algorithm: Algorithm,
    effort: Effort,
    block_len: usize,
    /// The antennas back to back, at unit power.
    scaled: Vec<Sample>,
}

impl BlockDecoder {
    /// Plans the transforms of `profile`, which takes some milliseconds.
    pub fn new(profile: &Profile, config: DecoderConfig) -> Result<Self, DecodeError> {
        config.check(profile)?;
        let algorithm = match config.receiver {
            Receiver::Joint => Algorithm::Joint(Box::new(JointDecoder::new(profile, &config)?)),
            Receiver::Paper => Algorithm::Paper(Box::new(PaperDecoder::new(profile, &config)?)),
        };
        let block_len = profile.block_len();
        Ok(Self {
            algorithm,
            effort: config.effort,
            block_len,
            scaled: vec![Sample::ZERO; config.antennas * block_len],
        })
    }

    /// Changes the effort for the blocks to come.
    pub fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
    }

    /// Says that `waveform` is projected out of every block. That takes a little of each word with it, and the joint
    /// receiver would otherwise chase what is missing from a strong one.
    pub(crate) fn ignore(&mut self, waveform: &[Sample]) {
        if let Algorithm::Joint(joint) = &mut self.algorithm {
            joint.ignore(waveform);
        }
    }

    /// The words in a block, given as one slice an antenna, sorted by user and word.
    ///
    /// Any scale gives the same result. Missing samples, NaN and infinity count as zero, and samples beyond the
    /// first N are ignored. A block of zeros holds no word.
    pub fn decode(&mut self, antennas: &[impl AsRef<[Sample]>]) -> Vec<Decoded> {
        self.scaled.fill(Sample::ZERO);
        for (scaled, samples) in self.scaled.chunks_exact_mut(self.block_len).zip(antennas) {
            let finite = samples.as_ref().iter().map(|&sample| if sample.is_finite() { sample } else { Sample::ZERO });
            scaled.iter_mut().zip(finite).for_each(|(scaled, sample)| *scaled = sample);
        }
        if normalise(std::slice::from_mut(&mut self.scaled)).is_none() {
            return Vec::new();
        }
        let mut words = match &mut self.algorithm {
            Algorithm::Joint(joint) => joint.decode(&self.scaled, self.effort),
            Algorithm::Paper(paper) => paper.decode(&self.scaled, self.effort),
        };
        words.sort_unstable();
        words
    }
}
