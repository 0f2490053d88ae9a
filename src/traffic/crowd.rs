//! A crowd of virtual nodes that one transmitter plays, and that a receiver can work out from the same description.
//!
//! Each node has a carrier offset and a power of its own, and sends once a round at a moment of its own choosing.
//! Burst number i is node i mod nodes in round i div nodes. Its payload gives that number away, beside bits that
//! depend on the whole description, so that a receiver tells the crowd's messages from any other.

use std::fmt;
use std::str::FromStr;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::waveform::{Burst, Waveform};
use crate::air::{AirError, Shape};
use crate::gabor::phasor;
use crate::units::{format_hz, parse_hz};

/// Fewest payload bits that vouch for a burst's number.
const TAG_BITS: u32 = 8;

/// The last part of each round, in burst lengths, in which no burst starts, so that no node overlaps itself.
const REST: f64 = 2.0;

/// A node's offset is at most this share of the bandwidth.
const MOST_OFFSET: f64 = 0.2;

/// A reading is `NN:TT.T`: a node below 100, and tenths of a degree below 1000.
const READING_BYTES: usize = 7;
const READING_NODES: u64 = 100;
const READING_STEPS: u64 = 1000;

/// A crowd as it is written: `SEED[,nodes=100][,rate=50][,bursts=1000][,cfo=2k][,spread=10][,readings]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Crowd {
    seed: u64,
    nodes: u64,
    /// Bursts a second from all nodes together.
    rate: f64,
    bursts: u64,
    /// Offsets lie within ± this. By default 2 kHz, or 0 on slots.
    cfo_hz: Option<f64>,
    /// Powers lie within this of the strongest.
    spread_db: f64,
    /// Payloads are temperatures that people can read.
    readings: bool,
}

/// Why a crowd cannot be played.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum CrowdError {
    #[error("`{0}` is not understood; write a crowd like 7 or 7,nodes=100,rate=50,bursts=1000,cfo=2k,spread=10")]
    Syntax(String),
    #[error("the crowd's {key} is out of range; choose {least} to {most}")]
    Range { key: &'static str, least: f64, most: f64 },
    #[error("so few nodes cannot send so often; give the crowd nodes={0} or more, or a lower rate")]
    TooFewNodes(u64),
    #[error("this payload can number only {0} bursts; lower the crowd's bursts, or choose a larger profile")]
    TooManyBursts(u64),
    #[error("the crowd's offsets would leave the band; give it a cfo of at most {}", format_hz(*.0))]
    Offset(f64),
    #[error("readings need a payload of {READING_BYTES} bytes and at most {READING_NODES} nodes; leave out `readings`")]
    Readings,
    #[error("a crowd sends bursts, not bare blocks; use --access free or slotted")]
    Bare,
    #[error("this crowd exceeds the duty cycle; give it a rate below {0:.3}")]
    DutyCycle(f64),
    #[error(transparent)]
    Air(#[from] AirError),
}

impl FromStr for Crowd {
    type Err = CrowdError;

    fn from_str(text: &str) -> Result<Self, CrowdError> {
        let mut items = text.split(',').map(str::trim);
        let first = items.next().unwrap_or_default();
        let seed = first.trim_start_matches("seed=").parse().map_err(|_| CrowdError::Syntax(first.to_owned()))?;
        let mut crowd =
            Self { seed, nodes: 100, rate: 50.0, bursts: 1000, cfo_hz: None, spread_db: 10.0, readings: false };
        for item in items {
            let syntax = || CrowdError::Syntax(item.to_owned());
            let (name, value) = item.split_once('=').unwrap_or((item, ""));
            let number = |key, least, most| {
                let number = parse_hz(value).map_err(|_| syntax())?;
                (least..=most).contains(&number).then_some(number).ok_or(CrowdError::Range { key, least, most })
            };
            match name {
                "nodes" => crowd.nodes = number("nodes", 1.0, 1e5)? as u64,
                "rate" => crowd.rate = number("rate", 0.001, 1e5)?,
                "bursts" => crowd.bursts = number("bursts", 1.0, 1e7)? as u64,
                "cfo" => crowd.cfo_hz = Some(number("cfo", 0.0, 1e6)?),
                "spread" => crowd.spread_db = number("spread", 0.0, 60.0)?,
                "readings" if item == name => crowd.readings = true,
                _ => return Err(syntax()),
            }
        }
        Ok(crowd)
    }
}

impl fmt::Display for Crowd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, nodes, rate, bursts, cfo_hz, spread_db, readings } = self;
        let cfo = cfo_hz.map(|hz| format!(",cfo={hz}")).unwrap_or_default();
        let readings = if *readings { ",readings" } else { "" };
        write!(out, "{seed},nodes={nodes},rate={rate},bursts={bursts}{cfo},spread={spread_db}{readings}")
    }
}

impl Crowd {
    /// The crowd's bursts on `waveform`, if it fits.
    pub fn plan(&self, waveform: &Waveform) -> Result<CrowdPlan, CrowdError> {
        let least_nodes = (2.0 * REST * waveform.airtime_s() * self.rate).ceil() as u64;
        if self.nodes < least_nodes {
            return Err(CrowdError::TooFewNodes(least_nodes));
        }
        if self.readings && (self.nodes > READING_NODES || waveform.payload_bytes() < READING_BYTES) {
            return Err(CrowdError::Readings);
        }
        let number_bits = (8 * waveform.payload_bytes() as u32 - TAG_BITS).min(32);
        let most_bursts = if self.readings { self.nodes * READING_STEPS } else { 1 << number_bits };
        if self.bursts > most_bursts {
            return Err(CrowdError::TooManyBursts(most_bursts));
        }
        let most_hz = MOST_OFFSET * waveform.bandwidth_hz;
        let cfo_hz = self.cfo_hz.unwrap_or(if waveform.slotted { 0.0 } else { most_hz.min(2e3) });
        if cfo_hz > most_hz {
            return Err(CrowdError::Offset(most_hz));
        }
        let mut plan = CrowdPlan { crowd: self.clone(), waveform: waveform.clone(), cfo_hz, nodes: Vec::new() };
        let mut rng = plan.rng(Draw::Nodes, 0);
        let node = |_| Node {
            cfo_hz: cfo_hz * (2.0 * rng.random::<f64>() - 1.0),
            power_db: -self.spread_db * rng.random::<f64>(),
            first_reading: rng.random_range(150..280),
        };
        plan.nodes = (0..self.nodes).map(node).collect();
        Ok(plan)
    }
}

/// Every burst of a crowd, worked out on demand.
#[derive(Clone, Debug)]
pub struct CrowdPlan {
    crowd: Crowd,
    waveform: Waveform,
    cfo_hz: f64,
    nodes: Vec<Node>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub cfo_hz: f64,
    pub power_db: f64,
    first_reading: u64,
}

/// What a stream of random numbers is for.
enum Draw {
    Nodes,
    Round,
    Tag,
}

impl CrowdPlan {
    /// The crowd as it is written.
    pub fn crowd(&self) -> &Crowd {
        &self.crowd
    }

    /// How many bursts there are.
    pub fn count(&self) -> u64 {
        self.crowd.bursts
    }

    /// The mean number of bursts on the air at once.
    pub fn load(&self) -> f64 {
        self.crowd.rate * self.waveform.airtime_s()
    }

    /// A number of bursts at once that is rarely exceeded: this one, and three deviations above the mean of others.
    pub fn overlap(&self) -> f64 {
        1.0 + self.load() + 3.0 * self.load().sqrt()
    }

    /// The greatest offset of a node.
    pub fn cfo_hz(&self) -> f64 {
        self.cfo_hz
    }

    /// Refuses a crowd that is on the air for more than this share of the time.
    pub fn check_duty_cycle(&self, share: f64) -> Result<(), CrowdError> {
        if share < self.load().min(1.0) { Err(CrowdError::DutyCycle(share / self.airtime_s())) } else { Ok(()) }
    }

    /// A time by which every burst has started.
    pub fn duration_s(&self) -> f64 {
        self.crowd.bursts as f64 / self.crowd.rate + self.airtime_s()
    }

    /// The bursts in order of time.
    pub fn bursts(&self) -> impl Iterator<Item = Burst> + Send + use<> {
        let plan = self.clone();
        (0..self.rounds()).flat_map(move |round| {
            let burst = |(number, start_s, phase)| {
                let Node { cfo_hz, power_db, .. } = plan.node(number);
                let gain = phasor(phase) * 10f32.powf(power_db as f32 / 20.0);
                Burst {
                    start_s,
                    payload: plan.payload(number),
                    is_fragment: false,
                    shape: Shape::Linear,
                    user: plan.user(number),
                    cfo_hz,
                    gain,
                }
            };
            plan.round(round).into_iter().map(burst).collect::<Vec<_>>()
        })
    }

    /// Each burst's number and start, in order of time.
    pub(super) fn timetable(&self) -> impl Iterator<Item = (u64, f64)> {
        (0..self.rounds()).flat_map(|round| self.round(round)).map(|(number, start_s, _)| (number, start_s))
    }

    fn rounds(&self) -> u64 {
        self.crowd.bursts.div_ceil(self.crowd.nodes)
    }

    /// The number, start and phase in turns of each burst of one round, in order of time.
    fn round(&self, round: u64) -> Vec<(u64, f64, f64)> {
        let Crowd { nodes, rate, bursts, .. } = self.crowd;
        let numbers = round * nodes..bursts.min((round + 1) * nodes);
        let window_s = ((numbers.end - numbers.start) as f64 / rate - REST * self.airtime_s()).max(0.0);
        let mut rng = self.rng(Draw::Round, round);
        let draw = |number| {
            let start_s = (round * nodes) as f64 / rate + window_s * rng.random::<f64>();
            (number, if self.waveform.slotted { self.waveform.round_up_s(start_s) } else { start_s }, rng.random())
        };
        let mut round: Vec<(u64, f64, f64)> = numbers.map(draw).collect();
        round.sort_by(|a, b| a.1.total_cmp(&b.1));
        round
    }

    /// The number of the burst that carries `payload`, if the crowd has one.
    pub(super) fn identify(&self, payload: &[u8]) -> Option<u64> {
        let number = if self.crowd.readings {
            let (node, reading) = str::from_utf8(payload.get(..READING_BYTES)?).ok()?.split_once(':')?;
            let (node, tenths) = (node.parse::<u64>().ok()?, reading.replace('.', "").parse::<u64>().ok()?);
            (tenths + READING_STEPS - self.node(node).first_reading) % READING_STEPS * self.crowd.nodes + node
        } else {
            payload.iter().take(4).rev().fold(0, |low, &byte| low << 8 | u64::from(byte)) & self.number_mask()
        };
        (number < self.count() && self.payload(number) == payload).then_some(number)
    }

    pub(super) fn node(&self, number: u64) -> Node {
        self.nodes[(number % self.crowd.nodes) as usize]
    }

    pub(super) fn spread_db(&self) -> f64 {
        self.crowd.spread_db
    }

    pub(super) fn airtime_s(&self) -> f64 {
        self.waveform.airtime_s()
    }

    pub(super) fn user(&self, number: u64) -> Option<usize> {
        self.waveform.profile.users().map(|users| (number % self.crowd.nodes) as usize % users)
    }

    fn number_mask(&self) -> u64 {
        self.count().next_power_of_two() - 1
    }

    fn payload(&self, number: u64) -> Vec<u8> {
        let mut payload = if self.crowd.readings {
            let tenths = (self.node(number).first_reading + number / self.crowd.nodes) % READING_STEPS;
            format!("{:02}:{:02}.{}", number % self.crowd.nodes, tenths / 10, tenths % 10).into_bytes()
        } else {
            let tag = self.rng(Draw::Tag, number).random::<u128>() & !u128::from(self.number_mask());
            (tag | u128::from(number)).to_le_bytes().to_vec()
        };
        payload.resize(self.waveform.payload_bytes(), 0);
        payload
    }

    /// Keyed by all that a score depends on, so that a receiver that is told another crowd recognises nothing.
    fn rng(&self, draw: Draw, index: u64) -> ChaCha8Rng {
        let Crowd { seed, nodes, rate, bursts, spread_db, .. } = self.crowd;
        let words =
            [seed, nodes << 32 | bursts, rate.to_bits(), self.cfo_hz.to_bits() ^ spread_db.to_bits().swap_bytes()];
        let mut rng = ChaCha8Rng::from_seed(std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]));
        rng.set_stream((draw as u64) << 32 | index);
        rng
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::air::Access;
    use crate::profile::Profile;

    fn plan(crowd: &str, profile: &str, access: Access) -> Result<CrowdPlan, CrowdError> {
        crowd.parse::<Crowd>()?.plan(&Waveform::new(&Profile::named(profile).unwrap(), access, 125e3).unwrap())
    }

    #[test]
    fn every_burst_is_recognised_by_its_own_crowd_and_not_by_another() {
        for (crowd, profile) in [("1,bursts=950", "u65"), ("1,bursts=950,readings", "u98"), ("1,bursts=950", "s36")] {
            let own = plan(crowd, profile, Access::Free).unwrap();
            let numbers: HashSet<u64> = own.bursts().filter_map(|it| own.identify(&it.payload)).collect();
            assert_eq!(numbers.len(), 950, "{crowd} {profile}");
        }
        let own = plan("1", "u65", Access::Free).unwrap();
        for other in ["2", "1,rate=51", "1,nodes=99", "1,bursts=999", "1,cfo=1k", "1,spread=9", "1,readings"] {
            let other = plan(other, "u65", Access::Free).unwrap();
            assert!(own.bursts().all(|burst| other.identify(&burst.payload).is_none()));
        }
    }

    #[test]
    fn bursts_come_in_order_at_the_stated_rate_and_no_node_overlaps_itself() {
        for access in [Access::Free, Access::Slotted] {
            let plan = plan("5,nodes=8,rate=450,bursts=4500", "u65", access).unwrap();
            let timetable: Vec<_> = plan.timetable().collect();
            assert!(timetable.is_sorted_by(|a, b| a.1 <= b.1));
            assert!((timetable[4499].1 - 10.0).abs() < 0.02);
            let mut busy_until_s = [0.0; 8];
            for (number, start_s) in timetable {
                let before_s = std::mem::replace(&mut busy_until_s[number as usize % 8], start_s + plan.airtime_s());
                assert!(start_s >= before_s);
            }
        }
    }

    #[test]
    fn a_crowd_is_read_back_from_how_it_prints_and_an_impossible_one_is_refused() {
        let crowd: Crowd = "seed=7, rate=0.5,cfo=1.5k,readings".parse().unwrap();
        assert_eq!(crowd.to_string().parse(), Ok(crowd));
        let refusal = |crowd, profile| plan(crowd, profile, Access::Free).unwrap_err();
        assert!(matches!(refusal("rate=5", "u65"), CrowdError::Syntax(_)));
        assert!(matches!(refusal("1,speed=5", "u65"), CrowdError::Syntax(_)));
        assert!(matches!(refusal("1,nodes=0", "u65"), CrowdError::Range { key: "nodes", .. }));
        assert_eq!(refusal("1,nodes=2,rate=450", "u65"), CrowdError::TooFewNodes(5));
        assert_eq!(refusal("1,bursts=70k", "u36"), CrowdError::TooManyBursts(65536));
        assert_eq!(refusal("1,cfo=30k", "u65"), CrowdError::Offset(25e3));
        assert_eq!(refusal("1,readings", "u36"), CrowdError::Readings);
    }
}
