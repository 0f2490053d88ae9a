//! How a recording's own settings, a config file's and the command line's go together.
//!
//! The command line comes first, then the recording, then the config file. A gateway's config file also names outputs
//! that belong to its live run, and a replay must not touch those.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Command;
use tracing::{info, warn};

use super::app::Failure;
use super::channels::Channels;
use super::config::{self, Origins};
use super::profile::ProfileArgs;
use super::recording::ReadFlags;
use crate::iq::file::{AirSettings, Recording};
use crate::iq::{Source, StreamInfo};
use crate::pipeline::{Feed, StreamConfig};
use crate::profile::Profile;
use crate::report::files::is_sigmf;
use crate::units::format_hz;

/// A config file with one of these keys describes a source of its own.
const SOURCE_KEYS: [&str; 6] = ["input", "device", "preset", "gain", "channels", "pipe"];
/// The outputs of that source's run.
const OUTPUT_KEYS: [&str; 4] = ["mqtt", "http", "record", "summary-json"];
/// What else is for that run alone.
const LIVE_KEYS: [&str; 7] = ["state", "overwrite", "dated", "record-rotate", "record-cap", "print", "pipe"];
/// How that source's bytes are read. SigMF says it for itself.
const READ_KEYS: [&str; 3] = ["format", "swap-iq", "file-channels"];

/// As [`config::expand`], but a replay leaves out the entries that are for the live run alone.
pub fn expand(command: &Command, words: Vec<OsString>) -> Result<(Vec<OsString>, Origins), Failure> {
    config::expand_but(command, words, |origins, key| {
        let is_live_only = OUTPUT_KEYS.contains(&key)
            || LIVE_KEYS.contains(&key)
            || key == "mqtt-ca" && !origins.is_typed("mqtt")
            || READ_KEYS.contains(&key) && names_sigmf(origins);
        is_live_only && is_replay(origins)
    })
}

/// Whether the command line names an input in place of the one that the config file was written for.
fn is_replay(origins: &Origins) -> bool {
    let has_source = SOURCE_KEYS.iter().any(|key| origins.is_in_file(key));
    !origins.inputs().is_empty() && (has_source || origins.is_in_file("format") && names_sigmf(origins))
}

fn names_sigmf(origins: &Origins) -> bool {
    origins.inputs().iter().any(|input| is_sigmf(input))
}

/// Whether the source can wait. Only a pipe leaves that open, for `--pipe` or its own pace to decide.
pub fn feed(info: &StreamInfo, inputs: &[PathBuf], asked: Option<Feed>, is_paced: bool) -> Feed {
    let is_file = |input: &PathBuf| if input == Path::new("-") { Path::new("/dev/stdin") } else { input }.is_file();
    if info.live {
        return Feed::Live;
    }
    if info.length.is_none() && !is_paced && !inputs.iter().all(is_file) {
        return asked.unwrap_or(Feed::Pipe);
    }
    if asked == Some(Feed::Live) {
        warn!("--pipe live has no effect on a file, or with --pace");
    }
    Feed::Stored
}

/// The flags that bear on reading a recording or a pipe.
#[allow(missing_docs, reason = "each field is the flag of its name")]
pub struct Replay<'a> {
    pub origins: &'a Origins,
    pub inputs: &'a [PathBuf],
    pub read: &'a ReadFlags,
    pub profile: &'a ProfileArgs,
    pub rate_hz: Option<f64>,
    pub channels: Channels<'a>,
}

impl Replay<'_> {
    /// Opens the inputs, and completes `config` with what they say.
    pub fn open(&self, config: &mut StreamConfig) -> Result<Recording, Failure> {
        let left_out: Vec<_> = OUTPUT_KEYS.into_iter().filter(|key| self.origins.is_left_out(key)).collect();
        if !left_out.is_empty() {
            warn!("a replay leaves out the config file's {}; give any that you want as flags", left_out.join(", "));
        }
        let mut recording = self.open_inputs(config)?;
        let flags = match recording.air() {
            Some(air) if !self.origins.is_typed("profile") => self.profile_over(&air.profile),
            _ => self.profile.clone(),
        };
        config.profile = flags.build().map_err(Failure::usage)?;
        let air = recording.air().cloned();
        let mut taken = air.as_ref().map(|air| self.adopt(air, config)).unwrap_or_default();
        self.channels_for(&recording).place(&mut recording, config)?;
        if config.offsets_hz.len() > 1 && config.offsets_hz == recording.offsets_hz() {
            taken.push(format!("{} channels", config.offsets_hz.len()));
        }
        taken.extend(air.and_then(|air| self.adopt_search(&air, recording.info(), config)));
        if !taken.is_empty() {
            info!("taken from the recording: {}", taken.join(", "));
        }
        Ok(recording)
    }

    /// Whether the value of `key` was meant for another source, and serves only where the recording says nothing.
    fn is_fallback(&self, key: &str) -> bool {
        is_replay(self.origins) && !self.origins.is_typed(key)
    }

    fn open_inputs(&self, config: &StreamConfig) -> Result<Recording, Failure> {
        let rate_hz = self.rate_hz.filter(|_| !self.is_fallback("rate"));
        let open = |read: &ReadFlags| read.open(self.inputs, rate_hz, self.rate_hz.or(config.fallback_rate_hz()));
        // A pipe cannot be opened twice.
        if self.read.format.is_some() && self.is_fallback("format") && self.inputs.iter().all(|input| input.is_file()) {
            let mut undescribed = self.read.clone();
            undescribed.format = None;
            return open(&undescribed).or_else(|_| open(self.read));
        }
        open(self.read)
    }

    /// Takes the bandwidth and the access of `air`, and returns what differs from the flags and their defaults.
    fn adopt(&self, air: &AirSettings, config: &mut StreamConfig) -> Vec<String> {
        let is_typed = |key| self.origins.is_typed(key);
        let mut taken = Vec::new();
        if self.profile.build().ok().as_ref() != Some(&config.profile) {
            taken.push(format!("profile {}", config.profile.name()));
        }
        if !is_typed("bandwidth") && air.bandwidth_hz != config.bandwidth_hz {
            taken.push(format!("a bandwidth of {}", format_hz(air.bandwidth_hz)));
            config.bandwidth_hz = air.bandwidth_hz;
        }
        if !is_typed("access") && air.access != config.access {
            taken.push(format!("{} access", super::app::value_name(&air.access)));
            config.access = air.access;
        }
        taken
    }

    /// The same for the carrier offset to search, as far as the samples hold it.
    fn adopt_search(&self, air: &AirSettings, info: &StreamInfo, config: &mut StreamConfig) -> Option<String> {
        if self.origins.is_typed("max-cfo") || !is_replay(self.origins) && self.origins.is_in_file("max-cfo") {
            return None;
        }
        let receiver = config.receiver(info);
        config.max_cfo_hz = air.max_cfo_hz.unwrap_or(receiver.searched_cfo_hz()).min(receiver.widest_cfo_hz());
        let searched_hz = config.receiver(info).searched_cfo_hz();
        (searched_hz != receiver.searched_cfo_hz()).then(|| format!("a search of ±{}", format_hz(searched_hz)))
    }

    /// The flags that give `stored`, changed by the numbers on the command line.
    fn profile_over(&self, stored: &Profile) -> ProfileArgs {
        let (mut flags, params) = (self.profile.clone(), stored.params());
        if Profile::named(stored.name()).is_ok() {
            stored.name().clone_into(&mut flags.profile);
        } else {
            Profile::default().name().clone_into(&mut flags.profile);
        }
        for (key, flag, stored) in [
            ("users", &mut flags.users, params.users),
            ("block-len", &mut flags.block_len, Some(params.block_len)),
            ("symbol-bits", &mut flags.symbol_bits, Some(params.symbol_bits)),
            ("sections", &mut flags.sections, Some(params.sections)),
            ("data-sections", &mut flags.data_sections, Some(params.data_sections)),
            ("guard", &mut flags.guard, Some(params.guard)),
        ] {
            if !self.origins.is_typed(key) {
                *flag = stored;
            }
        }
        flags
    }

    /// The frequencies and offsets that hold for `recording`.
    fn channels_for(&self, recording: &Recording) -> Channels<'_> {
        let is_placed =
            !recording.offsets_hz().is_empty() || ["freq", "offset"].iter().any(|key| self.origins.is_typed(key));
        let Channels { mut freqs_hz, mut offsets_hz } = self.channels;
        if self.is_fallback("freq") && (is_placed || recording.info().centre_hz.is_none()) {
            freqs_hz = &[];
        }
        // One offset beside a frequency is that from a radio's tuner, while several are the channels.
        if self.is_fallback("offset") && (is_placed || !freqs_hz.is_empty() && offsets_hz.len() == 1) {
            offsets_hz = &[];
        }
        Channels { freqs_hz, offsets_hz }
    }
}
