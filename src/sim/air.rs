//! Traffic on the air, and how much of it a trial takes.

use serde::{Deserialize, Serialize};

use super::SimError;
use crate::air::BurstFormat;
use crate::profile::Profile;
use crate::traffic::{
    Arrivals, Chip, Fading, Impairments, Interferer, Packets, Payloads, Shapes, Traffic, TrafficConfig, Waveform,
};

/// Bursts in a trial: enough that its edges cost little, few enough that a point holds many trials.
const BURSTS_PER_TRIAL: f64 = 80.0;
/// The shortest and the longest trial, in bursts' lengths.
const TRIAL_LENGTHS: (f64, f64) = (40.0, 400.0);
/// The shortest where bursts lie side by side in frequency, and so a trial holds many more.
const WIDE_TRIAL_LENGTHS: f64 = 12.0;
/// Slots in a trial.
const SLOTS_PER_TRIAL: u64 = 12;
/// The shortest trial, in packets' lengths.
const TRIAL_PACKET_LENGTHS: f64 = 8.0;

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
    /// Each channel's distance from the centre of the stream. Every one has all the arrivals. None is one at the centre.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub offsets_hz: Vec<f64>,
    /// The forms in which messages are sent.
    #[serde(default, skip_serializing_if = "Shapes::is_linear")]
    pub shapes: Shapes,
    /// What sends those that are FSK.
    #[serde(default, skip_serializing_if = "Chip::is_ideal")]
    pub chip: Chip,
    /// Makes each message a packet. The arrivals and Eb/N0 are then those of whole packets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packets: Option<Packets>,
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
            offsets_hz: config.offsets_hz.clone(),
            shapes: config.shapes.clone(),
            chip: config.chip,
            packets: config.packets,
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
            offsets_hz: self.offsets_hz.clone(),
            shapes: self.shapes.clone(),
            chip: self.chip,
            packets: self.packets,
            seed,
            ..TrafficConfig::default()
        }
    }

    /// The parameters of this traffic that depend on no trial.
    pub(super) fn config(&self) -> TrafficConfig {
        self.traffic(0.0, 0.0, 0)
    }

    /// Messages sent a second, in all channels together.
    pub(super) fn messages_per_s(&self, profile: &Profile) -> f64 {
        let in_each = match self.arrivals {
            Arrivals::Poisson { bursts_per_s } => bursts_per_s,
            Arrivals::Slotted { per_slot, .. } => per_slot as f64 / self.burst_and_slot_s(profile).1,
        };
        in_each * self.offsets_hz.len().max(1) as f64
    }

    /// The time that one trial scores.
    pub(super) fn trial_s(&self, profile: &Profile) -> f64 {
        let (burst_s, slot_s) = self.burst_and_slot_s(profile);
        let shortest = if self.config().is_wide() { WIDE_TRIAL_LENGTHS } else { TRIAL_LENGTHS.0 };
        let usual_s = match self.arrivals {
            Arrivals::Poisson { bursts_per_s } => {
                (BURSTS_PER_TRIAL / bursts_per_s).max(shortest * burst_s).min(TRIAL_LENGTHS.1 * burst_s)
            }
            Arrivals::Slotted { .. } => SLOTS_PER_TRIAL as f64 * slot_s,
        };
        usual_s.max(TRIAL_PACKET_LENGTHS * self.packet_s(profile))
    }

    /// A time within which each packet ends. It is zero without packets, and for those that a plan's check refuses.
    pub(super) fn packet_s(&self, profile: &Profile) -> f64 {
        let waveform = Waveform::new(profile, self.arrivals.access(), self.bandwidth_hz).ok();
        self.packets.zip(waveform).and_then(|(packets, waveform)| packets.longest_s(&waveform).ok()).unwrap_or(0.0)
    }

    /// Both are NaN for a profile that cannot go on the air, which a plan's check refuses.
    pub(super) fn burst_and_slot_s(&self, profile: &Profile) -> (f64, f64) {
        BurstFormat::new(profile).map_or((f64::NAN, f64::NAN), |format| {
            let slots_per_second = format.slots_per_second(self.bandwidth_hz) as f64;
            (format.burst_len() as f64 / (2.0 * self.bandwidth_hz), slots_per_second.recip())
        })
    }

    pub(super) fn check(&self, profile: &Profile) -> Result<(), SimError> {
        Traffic::new(profile, self.config())?;
        Ok(())
    }
}
