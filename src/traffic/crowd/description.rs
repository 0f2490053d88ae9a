//! A crowd as people write it, and why one cannot be played.

use std::fmt;
use std::str::FromStr;

use crate::air::{AirError, Shape};
use crate::node::packet::{MAX_PACKET_BYTES, MAX_REDUNDANCY_PERCENT, PacketError};
use crate::traffic::packets::{Identity, Packets};
use crate::traffic::shapes::{Shapes, UnknownShape};
use crate::units::{format_hz, parse_hz};

/// A reading is `NN:TT.T`: a node below 100, and tenths of a degree below 1000.
pub(super) const READING_BYTES: usize = 7;
pub(super) const READING_NODES: u64 = 100;
pub(super) const READING_STEPS: u64 = 1000;

/// The widest hop and the widest spacing of channels.
const MOST_HZ: f64 = 10e6;

/// A crowd as it is written: `SEED[,nodes=100][,rate=50][,bursts=1000][,cfo=2k][,spread=10][,readings][,hop=0]`
/// `[,shape=linear][,bytes=N[,address][,redundancy=50]][,channels=N,spacing=HZ]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Crowd {
    pub(super) seed: u64,
    pub(super) nodes: u64,
    /// Messages a second from all nodes together.
    pub(super) rate: f64,
    /// Messages in all, which are written as `bursts` or as `packets`.
    pub(super) messages: u64,
    /// Offsets lie within ± this. By default 2 kHz, or 0 on slots.
    pub(super) cfo_hz: Option<f64>,
    /// Powers lie within this of the strongest.
    pub(super) spread_db: f64,
    /// Payloads are temperatures that people can read.
    pub(super) readings: bool,
    /// Each message lies within ± this of its node's own offset.
    pub(super) hop_hz: f64,
    pub(super) shapes: Shapes,
    pub(super) packets: Option<Packets>,
    /// Channels lie evenly about the carrier, `spacing_hz` apart.
    pub(super) channels: u64,
    pub(super) spacing_hz: f64,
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
    #[error(
        "this payload can number only {0} messages; lower the crowd's bursts, or choose a larger profile or more bytes"
    )]
    TooManyBursts(u64),
    #[error("the crowd's offsets would leave the band; give it a cfo of at most {}, and a hop for the rest", format_hz(*.0))]
    Offset(f64),
    #[error("readings need a payload of {READING_BYTES} bytes and at most {READING_NODES} nodes; leave out `readings`")]
    Readings,
    #[error("a crowd sends bursts, not bare blocks; use --access free or slotted")]
    Bare,
    #[error("this crowd exceeds the duty cycle; give it a rate below {0:.3}")]
    DutyCycle(f64),
    #[error("the crowd's {0} needs its {1}; add {1}=…")]
    Needs(&'static str, &'static str),
    #[error("the crowd's channels would run into each other; give it a spacing of at least {}", format_hz(*.0))]
    Spacing(f64),
    #[error(transparent)]
    Shape(#[from] UnknownShape),
    #[error(transparent)]
    Packet(#[from] PacketError),
    #[error(transparent)]
    Air(#[from] AirError),
}

impl FromStr for Crowd {
    type Err = CrowdError;

    fn from_str(text: &str) -> Result<Self, CrowdError> {
        let mut items = text.split(',').map(str::trim);
        let first = items.next().unwrap_or_default();
        let seed = first.trim_start_matches("seed=").parse().map_err(|_| CrowdError::Syntax(first.to_owned()))?;
        let mut crowd = Self {
            seed,
            nodes: 100,
            rate: 50.0,
            messages: 1000,
            cfo_hz: None,
            spread_db: 10.0,
            readings: false,
            hop_hz: 0.0,
            shapes: Shapes::default(),
            packets: None,
            channels: 1,
            spacing_hz: 0.0,
        };
        // The first item that means nothing without `bytes`.
        let (mut packets, mut of_packets) = (Packets::new(0), None);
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
                "bursts" => crowd.messages = number("bursts", 1.0, 1e7)? as u64,
                "packets" => crowd.messages = number("packets", 1.0, 1e7)? as u64,
                "cfo" => crowd.cfo_hz = Some(number("cfo", 0.0, 1e6)?),
                "spread" => crowd.spread_db = number("spread", 0.0, 60.0)?,
                "readings" if item == name => crowd.readings = true,
                "hop" => crowd.hop_hz = number("hop", 0.0, MOST_HZ)?,
                "shape" => crowd.shapes = value.parse()?,
                "bytes" => packets.bytes = number("bytes", 1.0, MAX_PACKET_BYTES as f64)? as usize,
                "address" if item == name => packets.identity = Identity::Addressed,
                "redundancy" => {
                    packets.redundancy_percent = number("redundancy", 0.0, MAX_REDUNDANCY_PERCENT.into())? as u16
                }
                "channels" => crowd.channels = number("channels", 1.0, 256.0)? as u64,
                "spacing" => crowd.spacing_hz = number("spacing", 1.0, MOST_HZ)?,
                _ => return Err(syntax()),
            }
            of_packets = of_packets.or(["packets", "address", "redundancy"].into_iter().find(|key| *key == name));
        }
        crowd.packets = (packets.bytes > 0).then_some(packets);
        if let (None, Some(key)) = (crowd.packets, of_packets) {
            return Err(CrowdError::Needs(key, "bytes"));
        }
        if crowd.channels == 1 && crowd.spacing_hz > 0.0 {
            return Err(CrowdError::Needs("spacing", "channels"));
        }
        Ok(crowd)
    }
}

impl fmt::Display for Crowd {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, nodes, rate, messages, cfo_hz, spread_db, hop_hz, shapes, packets, channels, .. } = self;
        let unit = if packets.is_some() { "packets" } else { "bursts" };
        let items = [
            cfo_hz.map(|hz| format!("cfo={hz}")),
            Some(format!("spread={spread_db}")),
            self.readings.then(|| "readings".into()),
            (*hop_hz != 0.0).then(|| format!("hop={hop_hz}")),
            (*shapes != Shapes::default()).then(|| format!("shape={shapes}")),
            packets.map(|packets| format!("bytes={},redundancy={}", packets.bytes, packets.redundancy_percent)),
            packets.filter(|packets| packets.identity == Identity::Addressed).map(|_| "address".into()),
            (*channels > 1).then(|| format!("channels={channels}")),
            (self.spacing_hz > 0.0).then(|| format!("spacing={}", self.spacing_hz)),
        ];
        write!(out, "{seed},nodes={nodes},rate={rate},{unit}={messages}")?;
        items.iter().flatten().try_for_each(|item| write!(out, ",{item}"))
    }
}

impl Crowd {
    /// The same crowd in one shape. Its payloads and times stay, so a receiver need not be told.
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shapes: shape.into(), ..self }
    }

    /// The same crowd, with each message at a random offset within ±`hop_hz`. Its payloads and times stay.
    pub fn with_hop(self, hop_hz: f64) -> Self {
        Self { hop_hz, ..self }
    }
}
