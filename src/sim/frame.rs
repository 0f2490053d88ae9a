//! The field's benchmark for unsourced access: each user sends 100 bits in a frame of 30,000 real channel uses.
//!
//! The frame is cut into as many blocks as fit. A message's remainder by their number picks its block, and the quotient
//! is its word. So users pick blocks at random, and the choice carries bits.

use std::time::Instant;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::SimError;
use super::channel::Channel;
use super::setting::Setting;
use super::tally::Tally;
use super::trial::Trial;
use crate::Sample;
use crate::code::Word;
use crate::decode::{BlockDecoder, DecoderConfig, Gains, Receiver};
use crate::gabor::Dictionary;
use crate::profile::{Profile, ProfileParams};
use crate::traffic::random::{self, Random};
use crate::traffic::score::{Message, score};
use crate::traffic::{Parts, check_range};

const MESSAGE_BITS: usize = 100;
/// Complex channel uses, of two real ones each.
const FRAME_LEN: usize = 15_000;

/// Users of equal power in the benchmark's frame, on the Gaussian channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FrameLink {
    /// Users in the whole frame.
    pub active: usize,
}

impl FrameLink {
    /// The profile that suits the benchmark: 16 blocks fill the frame, and carry 4 bits beside the word's 96.
    pub const PROFILE: ProfileParams =
        ProfileParams { block_len: 937, symbol_bits: 16, sections: 8, data_sections: 6, guard: 1, users: None };

    /// A frame with this many users.
    pub fn new(active: usize) -> Self {
        Self { active }
    }

    pub(super) fn check(&self, profile: &Profile, receiver: Receiver) -> Result<(), SimError> {
        if receiver != Receiver::Joint {
            return Err(SimError::setup("the benchmark tells no receiver a block's load; use --receiver joint"));
        }
        if profile.users().is_some() {
            return Err(SimError::setup("the benchmark's users share one dictionary; use a u… profile"));
        }
        let (word_bits, blocks) = (profile.word_bits(), blocks(profile));
        let least_bits = MESSAGE_BITS - blocks.ilog2() as usize;
        if word_bits < least_bits {
            return Err(SimError::Setup(format!(
                "a word of {word_bits} bits in one of {blocks} blocks cannot carry {MESSAGE_BITS} bits; \
                 use a profile with {least_bits} or more, such as u98"
            )));
        }
        Ok(check_range("the number of active users", self.active as f64, 1.0, FRAME_LEN as f64)?)
    }

    pub(super) fn settings(&self) -> Vec<Setting> {
        vec![Setting::new("frame_active", self.active, "{} users")]
    }

    pub(super) fn trial(&self, profile: &Profile, decoder: DecoderConfig) -> Result<FrameTrial, SimError> {
        let decoder = BlockDecoder::new(profile, DecoderConfig { gains: Gains::EqualReal, ..decoder })?;
        Ok(FrameTrial { profile: profile.clone(), dictionary: Dictionary::new(profile), decoder, active: self.active })
    }
}

fn blocks(profile: &Profile) -> u128 {
    (FRAME_LEN / profile.block_len()) as u128
}

/// Decodes one frame a trial.
pub(super) struct FrameTrial {
    profile: Profile,
    dictionary: Dictionary,
    decoder: BlockDecoder,
    active: usize,
}

impl FrameTrial {
    /// The messages, and the blocks that they make in noise of variance N0 = 1 for each complex sample.
    fn draw(&self, ebn0_db: f64, random: &mut Random) -> (Vec<u128>, Vec<Vec<Sample>>) {
        let (blocks, amplitude) = (blocks(&self.profile), (10f64.powf(ebn0_db / 10.0) * MESSAGE_BITS as f64).sqrt());
        let mut noise = |_| (0..self.profile.block_len()).map(|_| random::gaussian(random)).collect();
        let mut frame: Vec<Vec<_>> = (0..blocks).map(&mut noise).collect();
        let sent: Vec<u128> = (0..self.active).map(|_| random.random_range(0..1 << MESSAGE_BITS)).collect();
        for message in &sent {
            let signal = self.dictionary.block(Word(message / blocks), 0);
            Channel::Awgn.add(&signal, amplitude as f32, &mut frame[(message % blocks) as usize], random);
        }
        (sent, frame)
    }
}

impl Trial for FrameTrial {
    fn run(&mut self, ebn0_db: f64, random: &mut Random) -> Result<(Tally, Parts), SimError> {
        let (sent, frame) = self.draw(ebn0_db, random);
        let (blocks, started, mut listed) = (blocks(&self.profile), Instant::now(), Vec::new());
        for (block, index) in frame.iter().zip(0..) {
            let words = self.decoder.decode(&[block]).into_iter();
            listed.extend(words.map(|found| found.word.0.saturating_mul(blocks).saturating_add(index)));
        }
        // The list may be no longer than the number of users. The decoder ranks no words, so the last ones go.
        listed.truncate(self.active);
        let decode_s = started.elapsed().as_secs_f64();

        let message = |bits: u128| Message { payload: bits.to_be_bytes().to_vec(), user: None, start_s: 0.0 };
        let [sent, listed] = [sent, listed].map(|list| list.into_iter().map(message).collect::<Vec<_>>());
        Ok((Tally::of_trial(&score(&sent, &listed, 0.0), decode_s), Parts::default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::linear::energy;

    #[test]
    fn a_frame_keeps_to_the_channel_uses_and_the_energy_of_100_bits() {
        let trial = FrameLink::new(200).trial(&Profile::named("u98").unwrap(), DecoderConfig::default()).unwrap();
        let (sent, frame) = trial.draw(10.0, &mut random::stream(1, 0));
        assert_eq!(sent.iter().map(|message| 128 - message.leading_zeros()).max(), Some(100));
        assert_eq!(frame.concat().len(), 38 * 389);
        // Counting the word's 98 bits would be 2% off.
        let received = |seed| energy(&trial.draw(10.0, &mut random::stream(seed, 0)).1.concat());
        let signal = (0..20).map(received).sum::<f32>() / 20.0 - 38.0 * 389.0;
        assert!((signal / (200.0 * 100.0 * 10.0) - 1.0).abs() < 0.01, "{signal}");
    }
}
