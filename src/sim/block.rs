//! Trials on bare blocks: the paper's model, with every user aligned in time and frequency.

use std::collections::hash_map::{Entry, HashMap};
use std::time::Instant;

use rand::Rng;
use rand::seq::index;
use serde::{Deserialize, Serialize};

use super::SimError;
use super::channel::Channel;
use super::likelihood::Evidence;
use super::setting::Setting;
use super::tally::Tally;
use super::trial::{Trial, told};
use crate::Sample;
use crate::code::Word;
use crate::decode::{BlockDecoder, DecoderConfig, Gains};
use crate::gabor::Dictionary;
use crate::profile::Profile;
use crate::traffic::Parts;
use crate::traffic::check_range;
use crate::traffic::random::{self, Random};
use crate::traffic::score::{Message, score};

/// The complex channel uses that the paper divides into blocks.
pub const CHANNEL_USES: usize = 30_000;

/// How users are spread over the blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum BlockChoice {
    /// Every block holds exactly Ka users, as the paper's loads imply.
    Fixed,
    /// Each user picks one of the blocks in 30,000 channel uses: a binomial load of mean Ka.
    /// With user-specific dictionaries, each of the K users is active with probability Ka/K.
    Random,
}

/// The users of a block and their channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockLink {
    /// The channel.
    #[serde(flatten)]
    pub channel: Channel,
    /// Receive antennas (T).
    pub antennas: usize,
    /// Users in a block (Ka), or their mean.
    pub active: usize,
    /// Whether that number varies.
    pub block_choice: BlockChoice,
}

/// A block as the antennas receive it, and who sent what.
pub(super) struct Block {
    pub antennas: Vec<Vec<Sample>>,
    pub sent: Vec<(Word, Option<usize>)>,
    /// The root of a user's mean energy at each antenna.
    pub amplitude: f32,
}

impl BlockLink {
    pub(super) fn check(&self, profile: &Profile) -> Result<(), SimError> {
        let most = profile.users().unwrap_or(profile.block_len());
        check_range("the number of active users", self.active as f64, 1.0, most as f64)?;
        check_range("the antenna count", self.antennas as f64, 1.0, 64.0)?;
        Ok(check_range("the tap count", self.channel.taps() as f64, 1.0, profile.block_len() as f64)?)
    }

    pub(super) fn settings(&self) -> Vec<Setting> {
        vec![
            Setting::new("channel", self.channel.name(), "{}"),
            Setting::new("taps", self.channel.taps(), "{} taps").said_if(self.channel.taps() > 1),
            Setting::antennas(self.antennas),
            Setting::choice("block_choice", self.block_choice, "{} block choice")
                .said_if(self.block_choice == BlockChoice::Random),
            Setting::new("active", self.active, "Ka = {}"),
        ]
    }

    pub(super) fn trial(&self, profile: &Profile, decoder: DecoderConfig) -> BlockTrial {
        let (dictionary, decoders) = (Dictionary::new(profile), HashMap::new());
        BlockTrial { profile: profile.clone(), decoder, link: self.clone(), dictionary, decoders }
    }

    /// Draws a block in noise of unit variance. Eb is a block's mean energy at one antenna over its b bits.
    pub(super) fn draw(&self, profile: &Profile, dictionary: &Dictionary, ebn0_db: f64, random: &mut Random) -> Block {
        let blocks = CHANNEL_USES / profile.block_len();
        let pool = profile.users().unwrap_or(self.active * blocks);
        let active = match self.block_choice {
            BlockChoice::Fixed => self.active,
            BlockChoice::Random => (0..pool).filter(|_| random.random_range(0..pool) < self.active).count(),
        };
        let users = profile.users().map(|users| index::sample(random, users, active));
        let mut noise = || (0..profile.block_len()).map(|_| random::gaussian(random)).collect();
        let amplitude = (10f64.powf(ebn0_db / 10.0) * profile.word_bits() as f64).sqrt() as f32;
        let mut block = Block { antennas: (0..self.antennas).map(|_| noise()).collect(), sent: Vec::new(), amplitude };
        for place in 0..active {
            let word = Word(random.random::<u128>() & Word::ones(profile.word_bits()).0);
            let user = users.as_ref().map(|users| users.index(place));
            let signal = dictionary.block(word, user.unwrap_or(0));
            block.antennas.iter_mut().for_each(|antenna| self.channel.add(&signal, amplitude, antenna, random));
            block.sent.push((word, user));
        }
        block
    }
}

/// Decodes one block a trial.
pub(super) struct BlockTrial {
    profile: Profile,
    decoder: DecoderConfig,
    link: BlockLink,
    dictionary: Dictionary,
    /// By the number of users that the decoder is told, which varies with random block choice.
    decoders: HashMap<Option<usize>, BlockDecoder>,
}

impl BlockTrial {
    fn log_odds(&self, block: &Block, words: &[(Word, Option<usize>)]) -> f64 {
        let profile = &self.profile;
        let bits = profile.word_bits() as f64 + (profile.users().unwrap_or(1) as f64).log2();
        let signals: Vec<_> =
            words.iter().map(|&(word, user)| self.dictionary.block(word, user.unwrap_or(0))).collect();
        let (channel, amplitude) = (self.link.channel, block.amplitude.into());
        Evidence { antennas: &block.antennas, channel, amplitude, bits }.log_odds(&signals)
    }
}

impl Trial for BlockTrial {
    fn run(&mut self, ebn0_db: f64, random: &mut Random) -> Result<(Tally, Parts), SimError> {
        let profile = &self.profile;
        let block = self.link.draw(profile, &self.dictionary, ebn0_db, random);
        let gains = if self.link.channel == Channel::Awgn { Gains::EqualReal } else { Gains::Complex };
        let config = DecoderConfig { gains, ..told(&self.decoder, self.link.antennas, Some(block.sent.len())) };
        if config.active == Some(0) {
            return Ok((Tally::of_trial(&score(&[], &[], 0.0), 0.0), Parts::default()));
        }
        let decoder = match self.decoders.entry(config.active) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(BlockDecoder::new(profile, config)?),
        };

        let started = Instant::now();
        let decoded = decoder.decode(&block.antennas);
        let decode_s = started.elapsed().as_secs_f64();

        let message = |word: Word, user| Message { payload: word.0.to_be_bytes().to_vec(), user, start_s: 0.0 };
        let sent: Vec<_> = block.sent.iter().map(|&(word, user)| message(word, user)).collect();
        let mut reported: Vec<_> = decoded.iter().map(|found| message(found.word, found.user)).collect();
        // A word on the list is right for everyone who sent it, which happens with very short words.
        let twins = sent.iter().enumerate().filter(|(place, message)| sent[..*place].contains(message));
        let twins: Vec<_> = twins.map(|(_, twin)| twin.clone()).filter(|twin| reported.contains(twin)).collect();
        reported.extend(twins);
        let score = score(&sent, &reported, 0.0);
        let failed = score.missed > 0 || score.decoded < reported.len();
        let found: Vec<_> = decoded.iter().map(|found| (found.word, found.user)).collect();
        let search_failed = failed && self.log_odds(&block, &block.sent) > self.log_odds(&block, &found);
        let tally = Tally {
            failed_blocks: failed.into(),
            search_failures: search_failed.into(),
            ..Tally::of_trial(&score, decode_s)
        };
        Ok((tally, Parts::default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn energy_and_load_follow_their_definitions() {
        let profile = Profile::named("u36").unwrap();
        let link = BlockLink { channel: Channel::Rayleigh, antennas: 2, active: 3, block_choice: BlockChoice::Random };
        let (dictionary, mut random) = (Dictionary::new(&profile), random::stream(1, 0));
        let blocks: Vec<_> = (0..2000).map(|_| link.draw(&profile, &dictionary, 3.0, &mut random)).collect();
        let mean = |of: &dyn Fn(&Block) -> f64| blocks.iter().map(of).sum::<f64>() / 2000.0;
        assert!((mean(&|block| block.sent.len() as f64) - 3.0).abs() < 0.12);
        assert!((mean(&|block| (block.sent.len() as f64 - 3.0).powi(2)) - 3.0).abs() < 0.3);
        let energy = mean(&|block| block.antennas[1].iter().map(|sample| f64::from(sample.norm_sqr())).sum());
        assert!((energy / (149.0 + 3.0 * 36.0 * 1.995) - 1.0).abs() < 0.04, "{energy}");
    }
}
