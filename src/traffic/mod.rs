//! Seeded traffic on the air: who sends what and when, and the samples that a receiver then sees.
//!
//! [`Traffic::messages`] is the truth and [`Traffic::source`] the signal. Both are made lazily from the seed, so memory
//! is flat however long the traffic lasts. The senders are drawn at random, or are a [`Crowd`], which a radio can play
//! as well. [`score`] compares a receiver's messages with either.

mod anti_alias;
mod band;
mod channel;
mod chip;
mod config;
mod crowd;
mod delay_line;
mod error;
mod faults;
mod foreign;
mod ideal;
mod impairments;
mod interferer;
mod keying;
mod packet_path;
mod packets;
mod parts;
mod radiated;
pub(crate) mod random;
mod render;
mod schedule;
pub mod score;
mod senders;
mod sent;
mod shaper;
mod shapes;
mod superposition;
mod waveform;
mod wide;

pub use channel::RadioChannel;
pub use chip::Chip;
pub use config::{Arrivals, Fading, Payloads, TrafficConfig};
pub use crowd::{Crowd, CrowdError, CrowdPlan, CrowdScore, CrowdScorer, Spread};
pub use delay_line::{DelayLine, Tap};
pub use error::TrafficError;
pub(crate) use error::check_range;
pub use foreign::Foreign;
pub use impairments::{Impairments, Level};
pub use interferer::{ForeignPacket, Interferer};
pub use packets::{Identity, Packets};
pub use parts::{Group, Labelled, Part, Parts, score_in_parts};
pub use render::TrafficSource;
pub use schedule::Schedule;
pub use sent::{SentBurst, SentMessage, SentPacket};
pub use shapes::{Shapes, UnknownShape};
pub use waveform::{Burst, Waveform};
pub(crate) use waveform::{air_settings, searching};

use channel::Sampling;
use ideal::IdealChannel;
use senders::Senders;
use shaper::Shaper;
use superposition::{Route, Superposition};
use wide::WideChannel;

use crate::Sample;
use crate::air::{Modulator, Shape};
use crate::node::packet::KEY_BYTES;
use crate::profile::Profile;

/// Checked traffic for one profile.
#[derive(Clone)]
pub struct Traffic {
    waveform: Waveform,
    config: TrafficConfig,
    /// A time within which each packet ends, or zero without packets.
    packet_s: f64,
    crowd: Option<CrowdPlan>,
}

impl Traffic {
    /// Checks the parameters.
    pub fn new(profile: &Profile, config: TrafficConfig) -> Result<Self, TrafficError> {
        let waveform = Waveform::new(profile, config.arrivals.access(), config.bandwidth_hz)?;
        let format = waveform.format;
        check_range("the bandwidth in Hz", config.bandwidth_hz, format.burst_len().div_ceil(2) as f64, 10e6)?;
        check_range("the duration in seconds", config.duration_s, 0.0, f64::INFINITY)?;
        check_range("Eb/N0 in dB", config.ebn0_db, -100.0, 100.0)?;
        check_range("the power spread in dB", config.power_spread_db, 0.0, 100.0)?;
        check_range("the noise level in dBFS", config.noise_dbfs, -200.0, 100.0)?;
        check_range("the antenna count", config.antennas as f64, 1.0, 64.0)?;
        config.check_band()?;
        check_range("the clock error in ppm", config.clock_ppm, 0.0, 10e3)?;
        if let Fading::Rayleigh { taps } = config.fading {
            check_range("the tap count", taps as f64, 1.0, profile.block_len() as f64)?;
        }
        config.impairments.check(waveform.airtime_s())?;
        config.chip.check(waveform.airtime_s())?;
        if !config.chip.is_ideal() && !config.shapes.contains(Shape::Fsk) {
            return Err(TrafficError::Needs("only FSK bursts come from a chip; add --shape fsk"));
        }
        let packet_s = config.packets.map_or(Ok(0.0), |packets| packets.longest_s(&waveform))?;
        let erased_percent = config.packets.map_or(0.0, |packets| packets.erased_percent);
        check_range("the share of erased bursts in percent", erased_percent, 0.0, 100.0)?;
        if config.impairments.doppler_hz > 0.0 && config.fading == Fading::None {
            return Err(TrafficError::Needs(
                "Doppler needs a channel that fades; add --channel rayleigh, or a delay line",
            ));
        }
        config.interferer.as_ref().map_or(Ok(()), Interferer::check)?;
        match config.arrivals {
            Arrivals::Poisson { bursts_per_s } => {
                check_range("the load in bursts a second", bursts_per_s, 0.0, config.bandwidth_hz.max(config.cfo_hz))?;
            }
            Arrivals::Slotted { per_slot, timing_error_s } => {
                let most = profile.users().unwrap_or(profile.block_len());
                check_range("the number of users in a slot", per_slot as f64, 0.0, most as f64)?;
                let half_slot_s = 0.5 / waveform.slots_per_second();
                check_range("the timing error in seconds", timing_error_s, 0.0, half_slot_s)?;
            }
        }
        Ok(Self { waveform, config, packet_s, crowd: None })
    }

    /// The bursts of `crowd`, with its times, payloads, carriers, shapes, packets and spread of powers, over the channel of
    /// `config`. It ends with the crowd or with the duration, whichever comes first.
    pub fn of_crowd(profile: &Profile, crowd: &Crowd, config: TrafficConfig) -> Result<Self, TrafficError> {
        let plan = crowd.plan(&Waveform::new(profile, config.arrivals.access(), config.bandwidth_hz)?)?;
        let config = plan.configure(config);
        Ok(Self { crowd: Some(plan), ..Self::new(profile, config)? })
    }

    /// The crowd that sends it, if one does.
    pub fn crowd(&self) -> Option<&Crowd> {
        self.crowd.as_ref().map(CrowdPlan::crowd)
    }

    /// The waveform.
    pub fn profile(&self) -> &Profile {
        &self.waveform.profile
    }

    /// The parameters.
    pub fn config(&self) -> &TrafficConfig {
        &self.config
    }

    /// Samples a second.
    pub fn rate_hz(&self) -> f64 {
        self.config.rate_hz()
    }

    /// How long one burst lasts.
    pub fn burst_s(&self) -> f64 {
        self.waveform.airtime_s()
    }

    /// Every message, in order of start.
    pub fn messages(&self) -> impl Iterator<Item = SentMessage> + Send + use<> {
        // A crowd spreads itself over the channels.
        let channels = if self.crowd.is_some() { 1 } else { self.config.channels_hz().len() };
        let senders = |channel| Senders::new(&self.config, &self.waveform, channel, self.crowd.as_ref());
        schedule::merge((0..channels).map(senders).collect())
    }

    /// Every burst that reaches the receiver, in order of start.
    pub fn bursts(&self) -> Schedule {
        Schedule::new(self.messages())
    }

    /// One of its messages, as [`score_in_parts`] takes it.
    pub fn label(&self, message: &SentMessage) -> Labelled {
        Labelled::sent(message, self.config.channels_hz().len(), self.config.shapes.distinct().len())
    }

    /// The address and the made-up key of every sender that has one.
    pub fn keys(&self) -> impl Iterator<Item = (u32, [u8; KEY_BYTES])> + use<> {
        let keyed = self.config.packets.is_some_and(|packets| packets.identity == Identity::Keyed);
        let senders = if keyed { packets::SENDERS as u32 * self.config.channels_hz().len() as u32 } else { 0 };
        (0..senders).map(|address| (address, packets::made_up_key(address)))
    }

    /// The samples at the antennas, up to a little past the end of the last message that could start.
    pub fn source(&self) -> Result<TrafficSource, TrafficError> {
        let (config, air_rate_hz, burst_len) =
            (&self.config, self.config.air_rate_hz(), self.waveform.format.burst_len());
        let ideal = |taps| IdealChannel::new(air_rate_hz, burst_len, taps, self.tap_spacing());
        let is_plain = config.rate_hz() == air_rate_hz
            && !config.is_wide()
            && config.shapes.is_linear()
            && config.packets.is_none();
        let route = match (config.fading, config.impairments) {
            _ if !is_plain => {
                let shaper = Shaper::new(self.profile(), config, burst_len);
                Route::Wide(Box::new(WideChannel::new(config, self.sampled_channel(shaper.sampling))), Box::new(shaper))
            }
            (Fading::None, Impairments::NONE) => Route::Ideal(ideal(1)),
            (Fading::Rayleigh { taps }, Impairments::NONE) => Route::Ideal(ideal(taps)),
            _ => Route::Impaired(Box::new(self.channel())),
        };
        let packet_len = (self.packet_s * air_rate_hz / (1.0 - config.clock_ppm * 1e-6)) as usize;
        let tail = route.margin_and_len().1 + burst_len + packet_len;
        let bursts =
            Superposition::new(Modulator::new(self.profile())?, self.bursts(), route, air_rate_hz, config.antennas);
        TrafficSource::new(config, bursts, tail)
    }

    /// All the samples at once, one vector an antenna. For short traffic only.
    pub fn render(&self) -> Result<Vec<Vec<Sample>>, TrafficError> {
        check_range("the duration in seconds", self.config.duration_s, 0.0, 3600.0)?;
        let mut source = self.source()?;
        let mut samples = vec![Vec::new(); self.config.antennas];
        while source.append_to(&mut samples, usize::from(u16::MAX))? > 0 {}
        Ok(samples)
    }

    /// Every foreign packet, in order of start. They never end.
    pub fn foreign_packets(&self) -> impl Iterator<Item = ForeignPacket> + use<> {
        let TrafficConfig { interferer, antennas, seed, .. } = self.config;
        interferer.into_iter().flat_map(move |interferer| interferer.packets(antennas, seed))
    }

    /// The way from a transmitter to the antennas, for one burst at a time, at twice the bandwidth.
    pub fn channel(&self) -> RadioChannel {
        self.sampled_channel(Sampling { multiple: 1, overhang: 0 })
    }

    fn sampled_channel(&self, sampling: Sampling) -> RadioChannel {
        let delays: Vec<f64> = match self.config.fading {
            Fading::None => vec![0.0],
            Fading::Rayleigh { taps } => (0..taps).map(|tap| tap as f64 * self.tap_spacing()).collect(),
            Fading::Line(line) => line.taps().map(|tap| tap.delay_s * self.config.air_rate_hz()).collect(),
        };
        RadioChannel::new(&self.config, self.waveform.format, &delays, sampling)
    }

    /// Samples from one tap of [`Fading::Rayleigh`] to the next.
    fn tap_spacing(&self) -> f64 {
        self.waveform.format.fft_len() as f64 / self.profile().block_len() as f64
    }
}
