//! What is simulated: a waveform, a receiver and a link between them.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::SimError;
use super::air::AirLink;
use super::block::BlockLink;
use super::tally::Tally;
use crate::decode::{DecoderConfig, Effort, Receiver};
use crate::gabor::Backend;
use crate::profile::{Profile, ProfileError, ProfileParams};
use crate::traffic::random::Random;

/// Everything about a simulation but its Eb/N0 and its length.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    /// The waveform.
    #[serde(with = "stored_profile")]
    pub profile: Profile,
    /// The decoder.
    pub receiver: Receiver,
    /// How hard it tries.
    pub effort: Effort,
    /// The transform's implementation, or `None` for the best that the machine has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backend: Option<Backend>,
    /// The traffic and its channel.
    #[serde(flatten)]
    pub link: Link,
}

/// How messages reach the receiver.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Link {
    /// The paper's model: aligned bare blocks.
    Block(BlockLink),
    /// Bursts, through the whole receiver.
    Air(AirLink),
}

/// Runs trials of one scenario on one thread.
pub(super) trait Trial: Send {
    /// One trial. Its counts depend on its arguments alone, and its draws not on `ebn0_db`.
    fn run(&mut self, ebn0_db: f64, random: &mut Random) -> Result<Tally, SimError>;
}

/// One parameter of a scenario, for tables and legends.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Setting {
    /// Its CSV column.
    pub key: &'static str,
    /// Its CSV cell.
    pub value: String,
    /// How it reads in a caption; empty where it goes without saying.
    pub phrase: String,
}

impl Setting {
    /// `phrase` has `{}` where the value goes.
    pub fn new(key: &'static str, value: impl ToString, phrase: &str) -> Self {
        let value = value.to_string();
        Self { key, phrase: phrase.replace("{}", &value), value }
    }

    /// Leaves the setting out of captions unless `notable`.
    pub fn said_if(self, notable: bool) -> Self {
        if notable { self } else { Self { phrase: String::new(), ..self } }
    }

    pub fn antennas(count: usize) -> Self {
        Self::new("antennas", count, if count == 1 { "1 antenna" } else { "{} antennas" })
    }

    /// A setting whose value is spelt as on the command line.
    pub fn choice(key: &'static str, value: impl ValueEnum, phrase: &str) -> Self {
        Self::new(key, value.to_possible_value().unwrap_or_default().get_name(), phrase)
    }
}

impl Scenario {
    /// A scenario at normal effort, on the machine's best backend.
    pub fn new(profile: Profile, receiver: Receiver, link: Link) -> Self {
        Self { profile, receiver, effort: Effort::Normal, backend: None, link }
    }

    /// Refuses parameters that cannot be simulated.
    pub fn check(&self) -> Result<(), SimError> {
        match &self.link {
            Link::Block(link) => link.check(&self.profile),
            Link::Air(link) => link.check(&self.profile),
        }
    }

    /// The mean number of messages in a trial.
    pub fn messages_per_trial(&self) -> f64 {
        match &self.link {
            Link::Block(link) => link.active as f64,
            Link::Air(link) => link.bursts_per_s(&self.profile) * link.trial_s(&self.profile),
        }
    }

    /// How many trials send about `messages` messages: two at least, so that their spread shows.
    pub fn trials_for(&self, messages: u64) -> u64 {
        ((messages as f64 / self.messages_per_trial().max(1e-9) - 1e-6).ceil() as u64).max(2)
    }

    /// How many trials last about `air_s` on the air, or `None` for bare blocks.
    pub fn trials_lasting(&self, air_s: f64) -> Option<u64> {
        let Link::Air(link) = &self.link else { return None };
        Some(((air_s / link.trial_s(&self.profile)).ceil() as u64).max(2))
    }

    pub(super) fn trial(&self) -> Result<Box<dyn Trial>, SimError> {
        Ok(match &self.link {
            Link::Block(link) => Box::new(link.trial(self)),
            Link::Air(link) => Box::new(link.trial(self)?),
        })
    }

    /// The decoder's settings. Only the paper's receiver is told how many users are `active`.
    pub(super) fn decoder(&self, antennas: usize, active: Option<usize>) -> DecoderConfig {
        let (receiver, effort, backend) = (self.receiver, self.effort, self.backend.unwrap_or_else(Backend::best));
        let active = active.filter(|_| receiver == Receiver::Paper);
        DecoderConfig { receiver, effort, backend, antennas, active, ..DecoderConfig::default() }
    }

    /// Every parameter. The last is the load.
    pub(super) fn settings(&self) -> Vec<Setting> {
        let ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users } = self.profile.params();
        let custom = Profile::named(self.profile.name()).is_err();
        let numbers = format!("N {block_len}, m {symbol_bits}, RS({sections},{data_sections}), guard {guard}");
        let mut settings = vec![
            Setting::new("profile", self.profile.name(), if custom { &numbers } else { "{}" }),
            Setting::new("block_len", block_len, ""),
            Setting::new("symbol_bits", symbol_bits, ""),
            Setting::new("sections", sections, ""),
            Setting::new("data_sections", data_sections, ""),
            Setting::new("guard", guard, ""),
            Setting::new("users", users.map_or(String::new(), |users| users.to_string()), "K = {}")
                .said_if(users.is_some()),
            Setting::choice("receiver", self.receiver, "{} receiver"),
            Setting::choice("effort", self.effort, "{} effort").said_if(self.effort != Effort::Normal),
        ];
        settings.extend(self.backend.map(|backend| Setting::choice("backend", backend, "{} backend")));
        settings.extend(match &self.link {
            Link::Block(link) => link.settings(),
            Link::Air(link) => link.settings(),
        });
        settings
    }
}

/// Captions for some lists of settings: the phrases that all share, and what tells each one apart.
pub(super) fn captions(lists: &[Vec<Setting>]) -> (String, Vec<String>) {
    let in_all = |phrase: &str| lists.iter().all(|list| list.iter().any(|setting| setting.phrase == phrase));
    let join = |list: &Vec<Setting>, shared: bool| {
        let phrases = list.iter().map(|setting| setting.phrase.as_str());
        phrases.filter(|phrase| !phrase.is_empty() && in_all(phrase) == shared).collect::<Vec<_>>().join(", ")
    };
    let shared = lists.first().map_or(String::new(), |list| join(list, true));
    (shared, lists.iter().map(|list| join(list, false)).collect())
}

/// A profile is stored as its name and its numbers, and checked when it is read.
mod stored_profile {
    use serde::de::Error;
    use serde::{Deserializer, Serializer};

    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Stored {
        name: String,
        #[serde(flatten)]
        params: ProfileParams,
    }

    pub fn serialize<S: Serializer>(profile: &Profile, out: S) -> Result<S::Ok, S::Error> {
        Stored { name: profile.name().into(), params: profile.params() }.serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Profile, D::Error> {
        let Stored { name, params } = Stored::deserialize(input)?;
        let profile: Result<_, ProfileError> = match (Profile::named(&name), params.users) {
            (Ok(named), Some(users)) => named.with_users(users),
            (Ok(named), None) => Ok(named),
            (Err(_), _) => Profile::custom(params),
        };
        profile.map_err(D::Error::custom)
    }
}
