//! Every message and burst of a crowd, worked out on demand.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::description::{Crowd, CrowdError, READING_BYTES, READING_NODES, READING_STEPS};
use crate::air::{Shape, WIDEST_CFO};
use crate::gabor::phasor;
use crate::traffic::config::TrafficConfig;
use crate::traffic::random;
use crate::traffic::schedule::interleave;
use crate::traffic::waveform::{Burst, Waveform};

/// Fewest payload bits that vouch for a message's number.
const TAG_BITS: u32 = 8;

/// The last part of each round, in messages' lengths, in which none starts, so that no node overlaps itself.
const REST: f64 = 2.0;

/// A node's offset is at most this share of the bandwidth.
const MOST_OFFSET: f64 = 0.2;

impl Crowd {
    /// The crowd's bursts on `waveform`, if it fits.
    pub fn plan(&self, waveform: &Waveform) -> Result<CrowdPlan, CrowdError> {
        let (bytes, bursts_each, message_s) = match self.packets {
            Some(packets) => (packets.bytes, packets.burst_count(waveform)? as u64, packets.longest_s(waveform)?),
            None => (waveform.payload_bytes(), 1, waveform.airtime_s()),
        };
        let least_nodes = (2.0 * REST * message_s * self.rate).ceil() as u64;
        if self.nodes < least_nodes {
            return Err(CrowdError::TooFewNodes(least_nodes));
        }
        if self.readings && (self.nodes > READING_NODES || bytes < READING_BYTES) {
            return Err(CrowdError::Readings);
        }
        let number_bits = (8 * bytes as u32 - TAG_BITS).min(32);
        let most_messages = if self.readings { self.nodes * READING_STEPS } else { 1 << number_bits };
        if self.messages > most_messages {
            return Err(CrowdError::TooManyBursts(most_messages));
        }
        let (crowd, cfo_hz) = (self.clone(), self.check_band(waveform)?);
        let mut plan =
            CrowdPlan { crowd, waveform: waveform.clone(), bytes, bursts_each, message_s, cfo_hz, nodes: Vec::new() };
        let (mut rng, mut shapes) = (plan.rng(Draw::Nodes, 0), plan.rng(Draw::Shapes, 0));
        let node = |index: u64| Node {
            cfo_hz: random::within(&mut rng, cfo_hz),
            power_db: -self.spread_db * rng.random::<f64>(),
            first_reading: rng.random_range(150..280),
            shape: self.shapes.draw(&mut shapes),
            offset_hz: self.offset_hz(index % self.channels),
        };
        plan.nodes = (0..self.nodes).map(node).collect();
        Ok(plan)
    }

    /// The greatest offset of a node, if its messages then keep to their channel.
    fn check_band(&self, waveform: &Waveform) -> Result<f64, CrowdError> {
        let most_hz = MOST_OFFSET * waveform.bandwidth_hz;
        let cfo_hz = self.cfo_hz.unwrap_or(if waveform.slotted { 0.0 } else { most_hz.min(2e3) });
        let widest_hz = (WIDEST_CFO * waveform.bandwidth_hz - cfo_hz).floor();
        let least_spacing_hz = waveform.bandwidth_hz + 2.0 * (cfo_hz + self.hop_hz);
        if cfo_hz > most_hz {
            Err(CrowdError::Offset(most_hz))
        } else if !(0.0..=widest_hz).contains(&self.hop_hz) {
            Err(CrowdError::Range { key: "hop", least: 0.0, most: widest_hz })
        } else if self.channels > 1 && self.spacing_hz < least_spacing_hz {
            Err(CrowdError::Spacing(least_spacing_hz.ceil()))
        } else {
            Ok(cfo_hz)
        }
    }

    fn offset_hz(&self, channel: u64) -> f64 {
        (channel as f64 - (self.channels - 1) as f64 / 2.0) * self.spacing_hz
    }
}

/// Every burst of a crowd, worked out on demand.
#[derive(Clone, Debug)]
pub struct CrowdPlan {
    crowd: Crowd,
    waveform: Waveform,
    /// The bytes and the bursts of each message, and a time within which it ends.
    bytes: usize,
    bursts_each: u64,
    message_s: f64,
    cfo_hz: f64,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    cfo_hz: f64,
    pub power_db: f64,
    first_reading: u64,
    pub shape: Shape,
    pub offset_hz: f64,
}

/// One message of a crowd.
pub(in crate::traffic) struct CrowdMessage {
    /// It as one burst, with its carrier offset from its channel.
    pub whole: Burst,
    /// That channel's distance from the carrier.
    pub offset_hz: f64,
    /// The address and the counter that its packet may carry.
    pub origin: (u32, u32),
}

/// What a stream of random numbers is for.
enum Draw {
    Nodes,
    Round,
    Tag,
    Shapes,
    Hop,
}

impl CrowdPlan {
    /// The crowd as it is written.
    pub fn crowd(&self) -> &Crowd {
        &self.crowd
    }

    /// How many bursts there are.
    pub fn count(&self) -> u64 {
        self.crowd.messages * self.bursts_each
    }

    /// How many messages they carry.
    pub fn message_count(&self) -> u64 {
        self.crowd.messages
    }

    /// The mean number of bursts on the air at once.
    pub fn load(&self) -> f64 {
        self.crowd.rate * self.busy_s()
    }

    /// A number of bursts at once that is rarely exceeded: this one, and three deviations above the mean of others.
    pub fn overlap(&self) -> f64 {
        1.0 + self.load() + 3.0 * self.load().sqrt()
    }

    /// The furthest that a burst lies from the carrier, in whichever channel.
    pub fn cfo_hz(&self) -> f64 {
        self.channel_cfo_hz() + self.crowd.offset_hz(0).abs()
    }

    /// The furthest that a burst lies from its own channel.
    pub fn channel_cfo_hz(&self) -> f64 {
        self.cfo_hz + self.crowd.hop_hz
    }

    /// Each channel's distance from the carrier, or nothing if there is only one.
    pub fn offsets_hz(&self) -> Vec<f64> {
        let channels = if self.crowd.channels > 1 { self.crowd.channels } else { 0 };
        (0..channels).map(|channel| self.crowd.offset_hz(channel)).collect()
    }

    /// Each shape that its nodes may have, once.
    pub fn shapes(&self) -> Vec<Shape> {
        self.crowd.shapes.distinct()
    }

    /// Refuses a crowd that is on the air for more than this share of the time.
    pub fn check_duty_cycle(&self, share: f64) -> Result<(), CrowdError> {
        if share < self.load().min(1.0) { Err(CrowdError::DutyCycle(share / self.busy_s())) } else { Ok(()) }
    }

    /// A time by which every burst has started.
    pub fn duration_s(&self) -> f64 {
        self.crowd.messages as f64 / self.crowd.rate + self.message_s
    }

    /// The bursts in order of time.
    pub fn bursts(&self) -> impl Iterator<Item = Burst> + Send + use<> {
        let (packets, waveform) = (self.crowd.packets, self.waveform.clone());
        let bursts_of = move |CrowdMessage { whole, offset_hz, origin }| {
            let whole = Burst { cfo_hz: offset_hz + whole.cfo_hz, ..whole };
            let Some(packets) = packets else { return (whole.start_s, vec![whole]) };
            let burst =
                |(after_s, payload)| Burst { start_s: whole.start_s + after_s, payload, is_fragment: true, ..whole };
            (whole.start_s, packets.fragments(&waveform, &whole.payload, origin).into_iter().map(burst).collect())
        };
        interleave(self.messages().map(bursts_of), |burst| burst.start_s)
    }

    /// The messages in order of time.
    pub(in crate::traffic) fn messages(&self) -> impl Iterator<Item = CrowdMessage> + Send + use<> {
        let plan = self.clone();
        (0..self.rounds()).flat_map(move |round| {
            let message = |(number, start_s, phase)| {
                let Node { power_db, shape, offset_hz, .. } = plan.node(number);
                let gain = phasor(phase) * 10f32.powf(power_db as f32 / 20.0);
                let (payload, user, cfo_hz) = (plan.payload(number), plan.user(number), plan.cfo_of(number));
                let whole = Burst { start_s, payload, is_fragment: false, shape, user, cfo_hz, gain };
                CrowdMessage { whole, offset_hz, origin: ((number % plan.crowd.nodes) as u32, round as u32) }
            };
            plan.round(round).into_iter().map(message).collect::<Vec<_>>()
        })
    }

    /// `config` with all that the crowd decides.
    pub(in crate::traffic) fn configure(&self, config: TrafficConfig) -> TrafficConfig {
        TrafficConfig {
            duration_s: if config.duration_s > self.duration_s() { self.duration_s() } else { config.duration_s },
            cfo_hz: self.channel_cfo_hz(),
            offsets_hz: self.offsets_hz(),
            power_spread_db: self.crowd.spread_db,
            shapes: self.crowd.shapes.clone(),
            packets: self.crowd.packets,
            ..config
        }
    }

    /// Each message's number and start, in order of time.
    pub(super) fn timetable(&self) -> impl Iterator<Item = (u64, f64)> {
        (0..self.rounds()).flat_map(|round| self.round(round)).map(|(number, start_s, _)| (number, start_s))
    }

    fn rounds(&self) -> u64 {
        self.crowd.messages.div_ceil(self.crowd.nodes)
    }

    /// The number, start and phase in turns of each message of one round, in order of time.
    fn round(&self, round: u64) -> Vec<(u64, f64, f64)> {
        let Crowd { nodes, rate, messages, .. } = self.crowd;
        let numbers = round * nodes..messages.min((round + 1) * nodes);
        let window_s = ((numbers.end - numbers.start) as f64 / rate - REST * self.message_s).max(0.0);
        let mut rng = self.rng(Draw::Round, round);
        let draw = |number| {
            let start_s = (round * nodes) as f64 / rate + window_s * rng.random::<f64>();
            (number, if self.waveform.slotted { self.waveform.round_up_s(start_s) } else { start_s }, rng.random())
        };
        let mut round: Vec<(u64, f64, f64)> = numbers.map(draw).collect();
        round.sort_by(|a, b| a.1.total_cmp(&b.1));
        round
    }

    /// The number of the message that carries `payload`, if the crowd has one.
    pub(super) fn identify(&self, payload: &[u8]) -> Option<u64> {
        let number = if self.crowd.readings {
            let (node, reading) = str::from_utf8(payload.get(..READING_BYTES)?).ok()?.split_once(':')?;
            let (node, tenths) = (node.parse::<u64>().ok()?, reading.replace('.', "").parse::<u64>().ok()?);
            (tenths + READING_STEPS - self.node(node).first_reading) % READING_STEPS * self.crowd.nodes + node
        } else {
            payload.iter().take(4).rev().fold(0, |low, &byte| low << 8 | u64::from(byte)) & self.number_mask()
        };
        (number < self.message_count() && self.payload(number) == payload).then_some(number)
    }

    pub(super) fn node(&self, number: u64) -> Node {
        self.nodes[(number % self.crowd.nodes) as usize]
    }

    /// The carrier offset of a message from its channel.
    pub(super) fn cfo_of(&self, number: u64) -> f64 {
        self.node(number).cfo_hz + random::within(&mut self.rng(Draw::Hop, number), self.crowd.hop_hz)
    }

    /// A time within which each message ends.
    pub(super) fn message_s(&self) -> f64 {
        self.message_s
    }

    /// How long one message is on the air.
    fn busy_s(&self) -> f64 {
        self.bursts_each as f64 * self.waveform.airtime_s()
    }

    pub(super) fn user(&self, number: u64) -> Option<usize> {
        self.waveform.profile.users().map(|users| (number % self.crowd.nodes) as usize % users)
    }

    fn number_mask(&self) -> u64 {
        self.message_count().next_power_of_two() - 1
    }

    fn payload(&self, number: u64) -> Vec<u8> {
        let mut payload = if self.crowd.readings {
            let tenths = (self.node(number).first_reading + number / self.crowd.nodes) % READING_STEPS;
            format!("{:02}:{:02}.{}", number % self.crowd.nodes, tenths / 10, tenths % 10).into_bytes()
        } else {
            let mut rng = self.rng(Draw::Tag, number);
            let first = rng.random::<u128>() & !u128::from(self.number_mask()) | u128::from(number);
            first.to_le_bytes().into_iter().chain(rng.random_iter()).take(self.bytes).collect()
        };
        payload.resize(self.bytes, 0);
        payload
    }

    /// Keyed by all that times and payloads depend on, so that a receiver that is told another crowd recognises nothing.
    fn rng(&self, draw: Draw, index: u64) -> ChaCha8Rng {
        let Crowd { seed, nodes, rate, messages, spread_db, .. } = self.crowd;
        let words =
            [seed, nodes << 32 | messages, rate.to_bits(), self.cfo_hz.to_bits() ^ spread_db.to_bits().swap_bytes()];
        let mut rng = ChaCha8Rng::from_seed(std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]));
        rng.set_stream((draw as u64) << 32 | index);
        rng
    }
}
