//! Trials on the air: a stretch of traffic through the receiver that `throng-rx` runs.

use std::time::{Duration, Instant};

use rand::Rng;
use serde::{Deserialize, Serialize};
use throng_phy::receiver::{ReceiverConfig, StreamDecoder};

use super::SimError;
use super::setting::Setting;
use super::tally::{Count, Tally};
use super::trial::{Trial, told};
use crate::air::BurstFormat;
use crate::decode::DecoderConfig;
use crate::profile::Profile;
use crate::traffic::random::Random;
use crate::traffic::score::{Message, collided, score};
use crate::traffic::{Arrivals, Fading, Impairments, Interferer, Level, Payloads, Traffic, TrafficConfig};

/// Bursts in a trial: enough that its edges cost little, few enough that a point holds many trials.
const BURSTS_PER_TRIAL: f64 = 80.0;
/// The shortest and the longest trial, in bursts' lengths.
const TRIAL_LENGTHS: (f64, f64) = (40.0, 400.0);
/// The shortest where bursts lie side by side in frequency, and so a trial holds many more.
const WIDE_TRIAL_LENGTHS: f64 = 12.0;
/// Samples that are rendered and decoded at a time.
const PIECE_LEN: usize = 1 << 16;
/// Slots in a trial.
const SLOTS_PER_TRIAL: u64 = 12;
/// Free-access traffic runs this many bursts' lengths before and after what is scored, so that all meet a full load.
const RUN_IN: f64 = 2.0;
/// A report matches a burst if their starts differ by less than this share of its length.
pub(super) const TOLERANCE: f64 = 0.25;

/// Traffic on the air, and the receiver's search range.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AirLink {
    /// When bursts start.
    #[serde(flatten)]
    pub arrivals: Arrivals,
    /// The signal's bandwidth.
    pub bandwidth_hz: f64,
    /// Samples a second, if not the least that holds the traffic.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stream_rate_hz: Option<f64>,
    /// Powers are uniform in dB from the point's Eb/N0 to this much above it.
    pub power_spread_db: f64,
    /// Receive antennas.
    pub antennas: usize,
    /// The channel.
    pub fading: Fading,
    /// Transmitters' carrier offsets are uniform within ± this.
    pub cfo_hz: f64,
    /// The receiver searches carrier offsets within ± this.
    pub max_cfo_hz: f64,
    /// Transmitters' sample clocks are off by a uniform error within ± this.
    pub clock_ppm: f64,
    /// What sets real transmitters and channels apart from ideal ones.
    #[serde(default, skip_serializing_if = "Impairments::is_none")]
    pub impairments: Impairments,
    /// Someone else's signal on the same band.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interferer: Option<Interferer>,
    /// What the bursts carry.
    pub payloads: Payloads,
}

impl AirLink {
    /// These arrivals, with the defaults of [`TrafficConfig`] and of the receiver.
    pub fn new(arrivals: Arrivals) -> Self {
        Self::of(&TrafficConfig { arrivals, ..TrafficConfig::default() })
    }

    /// This traffic at any Eb/N0, for a receiver whose search suits it.
    pub fn of(config: &TrafficConfig) -> Self {
        Self {
            arrivals: config.arrivals,
            bandwidth_hz: config.bandwidth_hz,
            stream_rate_hz: config.stream_rate_hz,
            power_spread_db: config.power_spread_db,
            antennas: config.antennas,
            fading: config.fading,
            cfo_hz: config.cfo_hz,
            max_cfo_hz: config.max_cfo_hz(),
            clock_ppm: config.clock_ppm,
            impairments: config.impairments,
            interferer: config.interferer,
            payloads: config.payloads,
        }
    }

    /// The parameters of `duration_s` of this traffic.
    pub fn traffic(&self, ebn0_db: f64, duration_s: f64, seed: u64) -> TrafficConfig {
        TrafficConfig {
            arrivals: self.arrivals,
            duration_s,
            bandwidth_hz: self.bandwidth_hz,
            stream_rate_hz: self.stream_rate_hz,
            ebn0_db,
            power_spread_db: self.power_spread_db,
            antennas: self.antennas,
            fading: self.fading,
            cfo_hz: self.cfo_hz,
            clock_ppm: self.clock_ppm,
            impairments: self.impairments,
            interferer: self.interferer,
            payloads: self.payloads,
            seed,
            ..TrafficConfig::default()
        }
    }

    /// The parameters of this traffic that depend on no trial.
    pub(super) fn config(&self) -> TrafficConfig {
        self.traffic(0.0, 0.0, 0)
    }

    /// Bursts sent a second.
    pub(super) fn bursts_per_s(&self, profile: &Profile) -> f64 {
        match self.arrivals {
            Arrivals::Poisson { bursts_per_s } => bursts_per_s,
            Arrivals::Slotted { per_slot, .. } => per_slot as f64 / self.burst_and_slot_s(profile).1,
        }
    }

    /// The time that one trial scores.
    pub(super) fn trial_s(&self, profile: &Profile) -> f64 {
        let (burst_s, slot_s) = self.burst_and_slot_s(profile);
        match self.arrivals {
            Arrivals::Poisson { bursts_per_s } => {
                let shortest = if self.config().is_wide() { WIDE_TRIAL_LENGTHS } else { TRIAL_LENGTHS.0 };
                (BURSTS_PER_TRIAL / bursts_per_s).max(shortest * burst_s).min(TRIAL_LENGTHS.1 * burst_s)
            }
            Arrivals::Slotted { .. } => SLOTS_PER_TRIAL as f64 * slot_s,
        }
    }

    /// Both are NaN for a profile that cannot go on the air, which a plan's check refuses.
    fn burst_and_slot_s(&self, profile: &Profile) -> (f64, f64) {
        BurstFormat::new(profile).map_or((f64::NAN, f64::NAN), |format| {
            let slots_per_second = format.slots_per_second(self.bandwidth_hz) as f64;
            (format.burst_len() as f64 / (2.0 * self.bandwidth_hz), slots_per_second.recip())
        })
    }

    pub(super) fn check(&self, profile: &Profile) -> Result<(), SimError> {
        Traffic::new(profile, self.config())?;
        Ok(())
    }

    pub(super) fn settings(&self) -> Vec<Setting> {
        let town = TrafficConfig::town();
        let in_town = (self.fading, self.impairments) == (town.fading, town.impairments);
        let named = |name| Setting::new("channel", name, "{}");
        let (channel, taps) = match self.fading {
            Fading::None => (named("phase"), 1),
            Fading::Rayleigh { taps: 1 } => (named("rayleigh"), 1),
            Fading::Rayleigh { taps } => (named("multipath"), taps),
            Fading::Line(line) if in_town => (named("town"), line.taps().count()),
            Fading::Line(line) => (Setting::choice("channel", line, "{}"), line.taps().count()),
        };
        let usual = Self::new(self.arrivals);
        let unusual =
            |key, of: fn(&Self) -> f64, phrase| Setting::new(key, of(self), phrase).said_if(of(self) != of(&usual));
        let mut settings = vec![
            channel,
            Setting::new("taps", taps, "{} taps").said_if(matches!(self.fading, Fading::Rayleigh { taps: 2.. })),
            Setting::antennas(self.antennas),
            unusual("bandwidth_hz", |link| link.bandwidth_hz, "{} Hz wide"),
            unusual("power_spread_db", |link| link.power_spread_db, "powers over {} dB"),
            Setting::new("cfo_hz", self.cfo_hz, "offsets ±{} Hz"),
            unusual("max_cfo_hz", |link| link.max_cfo_hz, "search ±{} Hz"),
            unusual("clock_ppm", |link| link.clock_ppm, "clocks ±{} ppm"),
            Setting::choice("payloads", self.payloads, "{} payloads").said_if(self.payloads != Payloads::Random),
        ];
        settings.extend(self.stream_rate_hz.map(|rate_hz| Setting::new("rate_hz", rate_hz, "{} samples/s")));
        settings.extend(impairment_settings(&self.impairments).map(|setting| setting.said_if(!in_town)));
        settings.extend(self.interferer.iter().flat_map(interferer_settings));
        match self.arrivals {
            Arrivals::Poisson { bursts_per_s } => settings.extend([
                Setting::new("access", "free", "free access"),
                Setting::new("load", bursts_per_s, "{} bursts/s"),
            ]),
            Arrivals::Slotted { per_slot, timing_error_s } => settings.extend([
                Setting::new("access", "slotted", "slotted access"),
                Setting::new("timing_error_us", (timing_error_s * 1e6) as f32, "timing ±{} µs"),
                Setting::new("active", per_slot, "{} a slot"),
            ]),
        }
        settings
    }

    pub(super) fn trial(&self, profile: &Profile, decoder: DecoderConfig) -> Result<AirTrial, SimError> {
        let active = if let Arrivals::Slotted { per_slot, .. } = self.arrivals { Some(per_slot.max(1)) } else { None };
        let mut config = ReceiverConfig::new(profile.clone(), self.config().rate_hz());
        (config.antennas, config.access, config.decoder) =
            (self.antennas, self.arrivals.access(), told(&decoder, self.antennas, active));
        (config.bandwidth_hz, config.max_cfo_hz) = (self.bandwidth_hz, self.max_cfo_hz);
        Ok(AirTrial { profile: profile.clone(), link: self.clone(), receiver: StreamDecoder::new(&config)? })
    }
}

/// The impairments that are there.
fn impairment_settings(impairments: &Impairments) -> impl Iterator<Item = Setting> {
    let unless_zero = |value: f64| (value != 0.0).then_some(value);
    let numbers = [
        ("doppler_hz", unless_zero(impairments.doppler_hz), "Doppler {} Hz"),
        ("image_dbc", impairments.image_dbc, "image {} dBc"),
        ("leak_dbc", impairments.leak_dbc, "leak {} dBc"),
        ("backoff_db", impairments.backoff_db, "back-off {} dB"),
        ("am_pm_deg", unless_zero(impairments.am_pm_deg), "AM/PM {}°"),
        ("linewidth_hz", unless_zero(impairments.linewidth_hz), "line {} Hz wide"),
        ("drift_hz_per_s", unless_zero(impairments.drift_hz_per_s), "drift ±{} Hz/s"),
    ];
    let level = (impairments.level != Level::Mean).then(|| Setting::choice("ebn0_is", impairments.level, "{} Eb/N0"));
    numbers.into_iter().filter_map(|(key, value, phrase)| Some(Setting::new(key, value?, phrase))).chain(level)
}

fn interferer_settings(interferer: &Interferer) -> [Setting; 4] {
    let usual = Interferer::new(interferer.signal);
    [
        Setting::choice("interferer", interferer.signal, "under {}"),
        Setting::new("inr_db", interferer.inr_db, "INR {} dB"),
        Setting::new("interferer_duty", interferer.duty, "on {} of the time").said_if(interferer.duty != usual.duty),
        Setting::new("interferer_offset_hz", interferer.offset_hz, "within ±{} Hz")
            .said_if(interferer.offset_hz != usual.offset_hz),
    ]
}

/// Decodes one stretch of air a trial.
pub(super) struct AirTrial {
    profile: Profile,
    link: AirLink,
    receiver: StreamDecoder,
}

impl Trial for AirTrial {
    fn run(&mut self, ebn0_db: f64, random: &mut Random) -> Result<Tally, SimError> {
        let profile = &self.profile;
        let (trial_s, (burst_s, slot_s)) = (self.link.trial_s(profile), self.link.burst_and_slot_s(profile));
        let (before_s, after_s) = match self.link.arrivals {
            Arrivals::Poisson { .. } => (RUN_IN * burst_s, RUN_IN * burst_s),
            Arrivals::Slotted { .. } => (slot_s / 2.0, 0.0),
        };
        let traffic = Traffic::new(profile, self.link.traffic(ebn0_db, before_s + trial_s + after_s, random.random()))?;
        let (mut source, mut piece) = (traffic.source()?, vec![Vec::new(); self.link.antennas]);
        let (mut heard, mut samples, mut decoding) = (Vec::new(), 0, Duration::ZERO);
        while source.append_to(&mut piece, PIECE_LEN)? > 0 {
            let started = Instant::now();
            heard.extend(self.receiver.push(&piece)?);
            decoding += started.elapsed();
            samples += piece[0].len() as u64;
            piece.iter_mut().for_each(Vec::clear);
        }
        let started = Instant::now();
        heard.extend(self.receiver.finish());
        let decode_s = (decoding + started.elapsed()).as_secs_f64();

        let report =
            |heard: crate::Message| Message { payload: heard.payload, user: heard.user, start_s: heard.time_s };
        let reported: Vec<Message> = heard.into_iter().map(report).collect();
        let sent: Vec<Message> = traffic.bursts().map(|burst| Message::from(&burst)).collect();
        let mut score = score(&sent, &reported, TOLERANCE * burst_s);
        let scored = (0..sent.len()).filter(|&index| (before_s..=before_s + trial_s).contains(&sent[index].start_s));
        score.sent = scored.clone().count();
        score.missed = scored.clone().filter(|&index| score.reports[index].is_none()).count();
        let overlapped = collided(&traffic.bursts().collect::<Vec<_>>(), burst_s, self.link.bandwidth_hz);
        let stats = self.receiver.take_stats();
        Ok(Tally {
            overlapped: Count::of_trial(scored.filter(|&index| overlapped[index]).count(), score.sent),
            samples,
            candidates: stats.candidates,
            checked: stats.checked,
            rejected: stats.rejected,
            ..Tally::of_trial(&score, decode_s)
        })
    }
}
