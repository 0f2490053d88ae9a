//! Draws the messages of one channel's senders, or places a crowd's, one after another.

use rand::Rng;
use rand::seq::index;
use rand_distr::Exp1;

use super::config::{Arrivals, Fading, Payloads, TrafficConfig};
use super::crowd::{CrowdMessage, CrowdPlan};
use super::packet_path::PacketPath;
use super::packets::SENDERS;
use super::random::{self, Random};
use super::sent::{SentBurst, SentMessage};
use super::waveform::{Burst, Waveform};
use crate::Sample;

/// Messages in order of start.
pub(super) struct Senders {
    config: TrafficConfig,
    waveform: Waveform,
    /// The index of their channel.
    channel: usize,
    /// The messages of a crowd, in place of random ones.
    crowd: Option<Box<dyn Iterator<Item = CrowdMessage> + Send>>,
    random: Random,
    /// Draws shapes and what becomes of packets, so that a seed has the same arrivals and gains whatever the shape.
    details: Random,
    template: Vec<u8>,
    count: u64,
    last_start_s: f64,
    slot: u64,
    /// The rest of the current slot, latest first.
    waiting: Vec<SentMessage>,
}

impl Senders {
    pub fn new(config: &TrafficConfig, waveform: &Waveform, channel: usize, crowd: Option<&CrowdPlan>) -> Self {
        let (mut random, details) = random::sender_streams(config.seed, channel);
        let bytes = config.packets.map_or(waveform.payload_bytes(), |packets| packets.bytes);
        Self {
            config: config.clone(),
            waveform: waveform.clone(),
            channel,
            crowd: crowd.map(|plan| Box::new(plan.messages()) as _),
            template: (0..bytes).map(|_| random.random()).collect(),
            random,
            details,
            count: 0,
            last_start_s: 0.0,
            slot: 0,
            waiting: Vec::new(),
        }
    }

    fn next_poisson(&mut self, messages_per_s: f64) -> Option<SentMessage> {
        self.last_start_s += self.random.sample::<f64, _>(Exp1) / messages_per_s;
        (self.last_start_s < self.config.duration_s).then(|| {
            let user = self.waveform.profile.users().map(|users| self.random.random_range(0..users));
            self.draw(self.last_start_s, user)
        })
    }

    fn next_slotted(&mut self, per_slot: usize, timing_error_s: f64) -> Option<SentMessage> {
        if self.waiting.is_empty() {
            // Slot 0 stays empty: an early burst there would start before the stream does.
            self.slot += 1;
            let slot_start_s = self.slot as f64 / self.waveform.slots_per_second();
            if slot_start_s >= self.config.duration_s {
                return None;
            }
            let users = self.waveform.profile.users().map(|users| index::sample(&mut self.random, users, per_slot));
            for place in 0..per_slot {
                let start_s = slot_start_s + random::within(&mut self.random, timing_error_s);
                let message = self.draw(start_s, users.as_ref().map(|users| users.index(place)));
                self.waiting.push(message);
            }
            self.waiting.sort_by(|a, b| b.whole.start_s.total_cmp(&a.whole.start_s));
        }
        self.waiting.pop()
    }

    fn draw(&mut self, start_s: f64, user: Option<usize>) -> SentMessage {
        let (config, random) = (&self.config, &mut self.random);
        let mut payload = self.template.clone();
        match config.payloads {
            Payloads::Random => random.fill(&mut payload[..]),
            Payloads::Similar => {
                payload.iter_mut().rev().zip(self.count.to_le_bytes()).for_each(|(byte, count)| *byte ^= count);
            }
        }
        // Senders take turns, and each keeps to one channel.
        let origin = ((self.channel as u64 * SENDERS + self.count % SENDERS) as u32, (self.count / SENDERS) as u32);
        self.count += 1;

        let cfo_hz = random::within(random, config.cfo_hz);
        let clock_ppm = random::within(random, config.clock_ppm);
        let ebn0_db = config.ebn0_db + config.power_spread_db * random.random::<f64>();
        let (shape, offset_hz) = (config.shapes.draw(&mut self.details), config.channels_hz()[self.channel]);
        let whole = SentBurst { shape, user, start_s, offset_hz, cfo_hz, clock_ppm, ..self.faded(payload, ebn0_db) };
        self.send(whole, origin)
    }

    /// Gives a crowd's message a clock and a channel. The weakest that a node can be has the traffic's Eb/N0.
    fn place(&mut self, message: CrowdMessage) -> SentMessage {
        let CrowdMessage { whole: Burst { start_s, payload, shape, user, cfo_hz, gain, .. }, offset_hz, origin } =
            message;
        let clock_ppm = random::within(&mut self.random, self.config.clock_ppm);
        let ebn0_db = self.config.ebn0_db + self.config.power_spread_db + 20.0 * f64::from(gain.norm()).log10();
        let whole = SentBurst { shape, user, start_s, offset_hz, cfo_hz, clock_ppm, ..self.faded(payload, ebn0_db) };
        self.send(whole, origin)
    }

    /// A burst of `payload` with gains for this Eb/N0, which has no time, place or sender yet.
    fn faded(&mut self, payload: Vec<u8>, ebn0_db: f64) -> SentBurst {
        let energy = self.config.energy(ebn0_db, payload.len());
        SentBurst { gains: self.draw_gains(energy), payload, ebn0_db, energy, ..SentBurst::default() }
    }

    fn draw_gains(&mut self, energy: f64) -> Vec<Vec<Sample>> {
        let (config, random) = (&self.config, &mut self.random);
        let amplitude = (energy / self.waveform.format.burst_energy()).sqrt() as f32;
        (0..config.antennas)
            .map(|_| match config.fading {
                Fading::None => vec![random::phasor(random) * amplitude],
                Fading::Rayleigh { taps } => {
                    (0..taps).map(|_| random::gaussian(random) * amplitude / (taps as f32).sqrt()).collect()
                }
                Fading::Line(line) => {
                    line.taps().map(|tap| random::gaussian(random) * amplitude * tap.power.sqrt() as f32).collect()
                }
            })
            .collect()
    }

    /// Sends `whole` as it is, or as a packet with the address and counter of `origin`.
    fn send(&mut self, whole: SentBurst, origin: (u32, u32)) -> SentMessage {
        let path = PacketPath { config: &self.config, waveform: &self.waveform, random: &mut self.details };
        let packet = self.config.packets.map(|packets| path.send(&packets, &whole, origin));
        SentMessage { whole, packet }
    }
}

impl Iterator for Senders {
    type Item = SentMessage;

    fn next(&mut self) -> Option<SentMessage> {
        if let Some(crowd) = &mut self.crowd {
            let message = crowd.next().filter(|message| message.whole.start_s < self.config.duration_s)?;
            return Some(self.place(message));
        }
        match self.config.arrivals {
            Arrivals::Poisson { bursts_per_s } => self.next_poisson(bursts_per_s),
            Arrivals::Slotted { per_slot, timing_error_s } => self.next_slotted(per_slot, timing_error_s),
        }
    }
}
