//! Draws the bursts of some traffic, one after another.

use rand::Rng;
use rand::seq::index;
use rand_distr::Exp1;

use super::config::{Arrivals, Fading, Payloads, TrafficConfig};
use super::crowd::CrowdPlan;
use super::random::{self, Random};
use super::waveform::Burst;
use crate::Sample;
use crate::air::BurstFormat;

/// One burst as it was sent.
#[derive(Clone, Debug, PartialEq)]
pub struct SentBurst {
    /// The payload, at its full length.
    pub payload: Vec<u8>,
    /// The sender, with a user-specific profile.
    pub user: Option<usize>,
    /// When its first sample arrives, from sample 0 of the stream.
    pub start_s: f64,
    /// Its carrier offset.
    pub cfo_hz: f64,
    /// Its sample clock's error.
    pub clock_ppm: f64,
    /// Its Eb/N0 before fading.
    pub ebn0_db: f64,
    /// For each antenna, the complex gain of each tap: what multiplies the modulator's output. With Doppler it is
    /// that at the burst's middle. [`Level::Received`](super::Level::Received) then scales them all by one factor.
    pub gains: Vec<Vec<Sample>>,
}

/// The bursts of some traffic, in order of start.
pub struct Schedule {
    config: TrafficConfig,
    format: BurstFormat,
    /// How many users there are, with a user-specific profile.
    users: Option<usize>,
    /// The bursts of a crowd, in place of random ones.
    crowd: Option<Box<dyn Iterator<Item = Burst> + Send>>,
    random: Random,
    template: Vec<u8>,
    count: u64,
    last_start_s: f64,
    slot: u64,
    /// The rest of the current slot, latest first.
    waiting: Vec<SentBurst>,
}

impl Schedule {
    pub(super) fn new(
        config: TrafficConfig,
        format: BurstFormat,
        users: Option<usize>,
        crowd: Option<&CrowdPlan>,
    ) -> Self {
        let crowd = crowd.map(|plan| Box::new(plan.bursts()) as _);
        let mut random = random::stream(config.seed, 0);
        let template = (0..format.payload_bytes()).map(|_| random.random()).collect();
        Self {
            config,
            format,
            users,
            crowd,
            random,
            template,
            count: 0,
            last_start_s: 0.0,
            slot: 0,
            waiting: Vec::new(),
        }
    }

    fn next_poisson(&mut self, bursts_per_s: f64) -> Option<SentBurst> {
        self.last_start_s += self.random.sample::<f64, _>(Exp1) / bursts_per_s;
        (self.last_start_s < self.config.duration_s).then(|| {
            let user = self.users.map(|users| self.random.random_range(0..users));
            self.draw(self.last_start_s, user)
        })
    }

    fn next_slotted(&mut self, per_slot: usize, timing_error_s: f64) -> Option<SentBurst> {
        if self.waiting.is_empty() {
            // Slot 0 stays empty: an early burst there would start before the stream does.
            self.slot += 1;
            let slots_per_second = self.format.slots_per_second(self.config.bandwidth_hz);
            let slot_start_s = self.slot as f64 / slots_per_second as f64;
            if slot_start_s >= self.config.duration_s {
                return None;
            }
            let users = self.users.map(|users| index::sample(&mut self.random, users, per_slot));
            for place in 0..per_slot {
                let start_s = slot_start_s + random::within(&mut self.random, timing_error_s);
                let burst = self.draw(start_s, users.as_ref().map(|users| users.index(place)));
                self.waiting.push(burst);
            }
            self.waiting.sort_by(|a, b| b.start_s.total_cmp(&a.start_s));
        }
        self.waiting.pop()
    }

    fn draw(&mut self, start_s: f64, user: Option<usize>) -> SentBurst {
        let (config, random) = (&self.config, &mut self.random);
        let mut payload = self.template.clone();
        match config.payloads {
            Payloads::Random => random.fill(&mut payload[..]),
            Payloads::Similar => {
                payload.iter_mut().rev().zip(self.count.to_le_bytes()).for_each(|(byte, count)| *byte ^= count);
            }
        }
        self.count += 1;

        let cfo_hz = random::within(random, config.cfo_hz);
        let clock_ppm = random::within(random, config.clock_ppm);
        let ebn0_db = config.ebn0_db + config.power_spread_db * random.random::<f64>();
        let gains = self.draw_gains(ebn0_db);
        SentBurst { payload, user, start_s, cfo_hz, clock_ppm, ebn0_db, gains }
    }

    /// Gives a crowd's burst a clock and a channel. The weakest that a node can be has the traffic's Eb/N0.
    fn place(&mut self, Burst { start_s, payload, user, cfo_hz, gain, .. }: Burst) -> SentBurst {
        let clock_ppm = random::within(&mut self.random, self.config.clock_ppm);
        let ebn0_db = self.config.ebn0_db + self.config.power_spread_db + 20.0 * f64::from(gain.norm()).log10();
        SentBurst { payload, user, start_s, cfo_hz, clock_ppm, ebn0_db, gains: self.draw_gains(ebn0_db) }
    }

    fn draw_gains(&mut self, ebn0_db: f64) -> Vec<Vec<Sample>> {
        let (config, format, random) = (&self.config, &self.format, &mut self.random);
        let energy = config.energy(ebn0_db, format.payload_bytes());
        let amplitude = (energy / format.burst_energy()).sqrt() as f32;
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
}

impl Iterator for Schedule {
    type Item = SentBurst;

    fn next(&mut self) -> Option<SentBurst> {
        if let Some(crowd) = &mut self.crowd {
            let burst = crowd.next().filter(|burst| burst.start_s < self.config.duration_s)?;
            return Some(self.place(burst));
        }
        match self.config.arrivals {
            Arrivals::Poisson { bursts_per_s } => self.next_poisson(bursts_per_s),
            Arrivals::Slotted { per_slot, timing_error_s } => self.next_slotted(per_slot, timing_error_s),
        }
    }
}
