//! Runs the receiver on the few bursts' length around a sighting.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use throng_phy::receiver::{Message, ReceiverConfig, StreamDecoder};

use super::excerpt::Excerpt;
use super::sighting::{Sighting, Survey, Zone};
use crate::air::{Access, BurstFormat};
use crate::decode::DecoderConfig;
use crate::iq::file::{RateOrigin, Recording, SampleFormat};

/// A trial takes this many bursts' length to each side of a sighting, which makes one segment.
const REACH_BURSTS: usize = 3;
/// Sightings that are tried where the receiver is tuned.
const TUNED_PLACES: usize = 6;

/// What the receiver was told.
pub(super) struct Settings {
    pub(super) receiver: ReceiverConfig,
    /// The signal's radio frequency, if that is how it was placed.
    pub(super) freq_hz: Option<f64>,
    /// `None` for a radio.
    pub(super) stored: Option<Stored>,
}

/// How a recording's first file is read.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub(super) format: SampleFormat,
    pub(super) channels: usize,
    pub(super) swap_iq: bool,
    pub(super) rate_origin: RateOrigin,
}

impl Stored {
    pub(super) fn of(recording: &Recording) -> Self {
        let (format, channels) = (recording.format(), recording.interleaved_channels());
        Self { format, channels, swap_iq: recording.swaps_iq(), rate_origin: recording.rate_origin() }
    }
}

/// A sighting, and the excerpt that it is in.
pub(super) type Place<'a> = (&'a Excerpt, Sighting);

/// Samples of the source in a burst.
pub(super) fn burst_len(config: &ReceiverConfig) -> usize {
    let at_twice_the_bandwidth = BurstFormat::new(&config.profile).map_or(0, |format| format.burst_len());
    (at_twice_the_bandwidth as f64 * config.rate_hz / (2.0 * config.bandwidth_hz)) as usize
}

/// Runs the receiver, or a near miss of it, on some excerpts.
pub(super) struct Trials<'a> {
    /// The receiver's, for one antenna and at the default effort.
    pub(super) config: ReceiverConfig,
    pub(super) settings: &'a Settings,
    pub(super) excerpts: &'a [Excerpt],
    stop: &'a AtomicBool,
}

impl<'a> Trials<'a> {
    /// Once `stop` is set, nothing more is sighted or decoded.
    pub(super) fn new(excerpts: &'a [Excerpt], settings: &'a Settings, stop: &'a AtomicBool) -> Self {
        let mut config = settings.receiver.clone();
        (config.antennas, config.decoder) =
            (1, DecoderConfig { backend: config.decoder.backend, ..Default::default() });
        // Any burst shows that the settings are right, whatever becomes of it.
        (config.trust, config.reassembles) = (Default::default(), false);
        config.max_cfo_hz = config.searched_cfo_hz();
        // Slotted access runs this search too, and an excerpt has no slot clock.
        config.access = Access::Free;
        Self { config, settings, excerpts, stop }
    }

    /// The clearest sightings where bursts are expected: on each channel, and all over a wide search.
    pub(super) fn tuned<'e>(&self, surveys: &[(&'e Excerpt, Survey)]) -> Vec<Place<'e>> {
        let ReceiverConfig { rate_hz, bandwidth_hz, max_cfo_hz, .. } = self.config;
        let reach = if max_cfo_hz > bandwidth_hz / 2.0 { max_cfo_hz / rate_hz } else { 0.0 };
        let zones: Vec<_> = self.config.channels_hz().iter().map(|hz| Zone { centre: hz / rate_hz, reach }).collect();
        places(surveys, Some(&zones), TUNED_PLACES)
    }

    pub(super) fn width(&self) -> f64 {
        self.config.bandwidth_hz / self.config.rate_hz
    }

    pub(super) fn with(&self, change: impl FnOnce(&mut ReceiverConfig)) -> ReceiverConfig {
        let mut config = self.config.clone();
        change(&mut config);
        config
    }

    pub(super) fn survey<'e>(&self, excerpts: &'e [Excerpt], width: f64) -> Vec<(&'e Excerpt, Survey)> {
        let wanted = excerpts.iter().take_while(|_| !self.stop.load(Relaxed));
        wanted.map(|excerpt| (excerpt, Survey::new(&excerpt.samples, width))).collect()
    }

    /// The messages around `places`. Settings that cannot work give none.
    pub(super) fn decode(&self, config: &ReceiverConfig, places: &[Place]) -> Vec<Message> {
        let (reach, mut messages) = (REACH_BURSTS.saturating_mul(burst_len(config)), Vec::new());
        let mut planned: Option<(f64, StreamDecoder)> = None;
        for (excerpt, sighting) in places.iter().take_while(|_| !self.stop.load(Relaxed)) {
            let part = part_around(config, sighting.centre * config.rate_hz);
            planned.take_if(|(offset_hz, _)| *offset_hz != part.offset_hz);
            planned = planned.or_else(|| Some((part.offset_hz, StreamDecoder::new(&part).ok()?)));
            let Some((_, decoder)) = &mut planned else { continue };
            let first = sighting.middle.saturating_sub(reach);
            let samples = &excerpt.samples[first..excerpt.samples.len().min(sighting.middle.saturating_add(reach))];
            messages.extend(decoder.push(&[samples]).unwrap_or_default());
            messages.extend(decoder.finish());
        }
        messages
    }

    pub(super) fn decodes(&self, config: &ReceiverConfig, places: &[Place]) -> bool {
        !self.decode(config, places).is_empty()
    }

    /// The SNR of the best message that the receiver, as it is set, finds in `excerpts`. They may be ours read another way.
    pub(super) fn snr_as_set(&self, excerpts: &[Excerpt]) -> Option<f64> {
        let tuned = self.tuned(&self.survey(excerpts, self.width()));
        self.decode(&self.config, &tuned).iter().map(snr).reduce(f64::max)
    }

    /// The one of `values` whose settings decode best. A wrong one may decode too, but leaves more of the burst behind.
    pub(super) fn best<T>(&self, values: Vec<T>, places: &[Place], set: impl Fn(&mut ReceiverConfig, &T)) -> Option<T> {
        let scored = values.into_iter().filter_map(|value| {
            let messages = self.decode(&self.with(|config| set(config, &value)), places);
            let snr: f64 = messages.iter().map(snr).sum();
            (!messages.is_empty()).then_some((value, snr))
        });
        scored.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0)
    }
}

/// The offset of the channel that is nearest to `carrier_hz`.
pub(super) fn nearest_channel_hz(config: &ReceiverConfig, carrier_hz: f64) -> f64 {
    let nearest =
        config.channels_hz().iter().min_by(|a, b| (*a - carrier_hz).abs().total_cmp(&(*b - carrier_hz).abs()));
    nearest.copied().unwrap_or_default()
}

/// As much of the search of `config` as lies within half a bandwidth of `carrier_hz`, so that a trial costs no more
/// for several channels or a wide search.
fn part_around(config: &ReceiverConfig, carrier_hz: f64) -> ReceiverConfig {
    let (mut part, channel_hz) = (config.clone(), nearest_channel_hz(config, carrier_hz));
    part.max_cfo_hz = config.searched_cfo_hz().min(config.bandwidth_hz / 2.0);
    let slack_hz = config.searched_cfo_hz() - part.max_cfo_hz;
    (part.offset_hz, part.offsets_hz) = (carrier_hz.max(channel_hz - slack_hz).min(channel_hz + slack_hz), Vec::new());
    part
}

/// The `most` clearest sightings in all surveys, anywhere or only in `zones`.
pub(super) fn places<'e>(surveys: &[(&'e Excerpt, Survey)], zones: Option<&[Zone]>, most: usize) -> Vec<Place<'e>> {
    let each =
        surveys.iter().flat_map(|(excerpt, survey)| survey.clearest(zones, most).into_iter().map(|it| (*excerpt, it)));
    clearest(each.collect(), most)
}

/// The first `most` by likeness that do not overlap.
pub(super) fn clearest(mut places: Vec<Place>, most: usize) -> Vec<Place> {
    places.sort_by(|a, b| b.1.likeness.total_cmp(&a.1.likeness));
    let mut kept: Vec<Place> = Vec::new();
    for place in places {
        if kept.len() < most && !kept.iter().any(|other| std::ptr::eq(other.0, place.0) && other.1.overlaps(&place.1)) {
            kept.push(place);
        }
    }
    kept
}

fn snr(message: &Message) -> f64 {
    10f64.powf(message.snr_db / 10.0)
}
