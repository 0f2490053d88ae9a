//! The near misses, each tried with one flag changed.
//!
//! The number of trials is bounded by constants, and each takes one segment, so the time is bounded too.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::excerpt::Excerpt;
use super::hint::Hint;
use super::trial::{Place, Settings, Trials, nearest_channel_hz, places};
use super::{carrier, scale};
use crate::profile::Profile;

/// Sightings that are tried anywhere in the band.
const BAND_PLACES: usize = 12;
/// Those that are tried with every profile.
const PROFILE_PLACES: usize = 3;
/// Where messages come, another sample type is advised if it raises their SNR by this factor.
const BETTER_SNR: f64 = 4.0;
/// No decoding can confirm that samples are real, so that is said only of a plain signal.
const PLAIN_CONTRAST: f32 = 1.0;

/// Why `excerpts` give no message with `settings`, if a near miss explains it.
pub(super) fn explain(excerpts: &[Excerpt], settings: &Settings, stop: &AtomicBool) -> Option<Hint> {
    let trials = &Trials::new(excerpts, settings, stop);
    let surveys = trials.survey(excerpts, trials.width());
    let tuned = trials.tuned(&surveys);
    if trials.decodes(&trials.config, &tuned) {
        return None;
    }
    let anywhere = places(&surveys, None, BAND_PLACES);
    let hint = other_type(trials, 0.0)
        .or_else(|| swap(trials))
        .or_else(|| carrier::elsewhere(trials, &anywhere))
        .or_else(|| real_only(trials, anywhere.iter().find(|place| place.1.contrast >= PLAIN_CONTRAST)?.0))
        .or_else(|| other_profile(trials, &tuned[..tuned.len().min(PROFILE_PLACES)]))
        .or_else(|| scale::other_width(trials));
    hint.filter(|_| !stop.load(Relaxed))
}

/// What harms `excerpts` although they give messages: strong bursts survive a wrong sign, and half their samples lost.
pub(super) fn review(excerpts: &[Excerpt], settings: &Settings, stop: &AtomicBool) -> Option<Hint> {
    let trials = &Trials::new(excerpts, settings, stop);
    let is_in_doubt = excerpts.iter().any(|excerpt| !excerpt.likelier_types.is_empty());
    let by_type =
        is_in_doubt.then(|| trials.snr_as_set(excerpts)).and_then(|snr| other_type(trials, BETTER_SNR * snr?));
    let is_central = nearest_channel_hz(&trials.config, 0.0).abs() < trials.config.bandwidth_hz / 2.0;
    by_type.or_else(|| real_only(trials, excerpts.first().filter(|_| is_central)?))
}

/// The likeliest other type whose best message has more than `least_snr`.
fn other_type(trials: &Trials, least_snr: f64) -> Option<Hint> {
    let stored = trials.settings.stored?;
    let mut formats = Vec::new();
    for &format in trials.excerpts.iter().flat_map(|excerpt| &excerpt.likelier_types) {
        if !formats.contains(&format) {
            formats.push(format);
        }
    }
    let format = formats.into_iter().find(|&format| {
        let read = trials.excerpts.iter().map(|excerpt| excerpt.read_as(format, stored.channels));
        let read: Vec<Excerpt> = read.map(|excerpt| if stored.swap_iq { excerpt.swapped() } else { excerpt }).collect();
        trials.snr_as_set(&read).is_some_and(|snr| snr > least_snr)
    })?;
    Some(Hint::Format { read_as: stored.format, format })
}

fn swap(trials: &Trials) -> Option<Hint> {
    let is_swapping = trials.settings.stored.is_some_and(|stored| stored.swap_iq);
    let swapped: Vec<Excerpt> = trials.excerpts.iter().map(Excerpt::swapped).collect();
    trials.snr_as_set(&swapped).map(|_| Hint::Swap { is_swapping })
}

fn other_profile(trials: &Trials, tuned: &[Place]) -> Option<Hint> {
    let others = Profile::all_named().filter(|profile| *profile != trials.config.profile).collect();
    let profile = trials.best(others, tuned, |config, profile| config.profile = profile.clone())?;
    Some(match profile.users() {
        Some(users) if profile.name() == trials.config.profile.name() => Hint::Users { users },
        _ => Hint::Profile { name: profile.name() },
    })
}

/// A real signal cannot be told from its mirror image, which lies over it near the centre.
fn real_only(trials: &Trials, excerpt: &Excerpt) -> Option<Hint> {
    let are_alike = excerpt.is_real()?;
    // Small integers that are read as bytes have all their noise in one component too.
    let is_in_doubt =
        trials.settings.stored.is_some_and(|stored| stored.format.size() == 2) && !excerpt.likelier_types.is_empty();
    (are_alike || !is_in_doubt).then_some(Hint::RealOnly { are_alike })
}
