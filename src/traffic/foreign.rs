//! The waveforms of other people's packets, each as a function of time.

use std::sync::LazyLock;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::keying::{GaussianPulse, Symbols};
use super::random::Random;

/// LoRa's bandwidth, and its chips a second.
const LORA_HZ: f64 = 125e3;
/// A LoRa packet opens with plain chirps and a sync word. Two and a quarter falling chirps come between it and the data.
const LORA_OPENING: [u16; 10] = [0, 0, 0, 0, 0, 0, 0, 0, 24, 32];
const LORA_FALLING: f64 = 2.25;
const LORA_DATA_SYMBOLS: usize = 28;
/// An FSK or OOK packet opens with alternating bits, and goes on with random ones.
const PREAMBLE_BITS: usize = 32;
const PACKET_BITS: usize = 256;
/// The filter of Gaussian FSK.
static GAUSSIAN: LazyLock<GaussianPulse> = LazyLock::new(|| GaussianPulse::new(0.5));

/// A kind of signal that shares the licence-exempt bands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Foreign {
    /// LoRa with spreading factor 7, 125 kHz wide.
    LoraSf7,
    /// The same with spreading factor 9.
    LoraSf9,
    /// The same with spreading factor 12.
    LoraSf12,
    /// FSK at 4.8 kbit/s, ±5 kHz.
    FskNarrow,
    /// FSK at 100 kbit/s, ±50 kHz.
    FskWide,
    /// Gaussian FSK at 4.8 kbit/s, ±5 kHz.
    GfskNarrow,
    /// Gaussian FSK at 50 kbit/s, ±25 kHz.
    GfskWide,
    /// On-off keying at 4 kbit/s.
    Ook,
}

#[derive(Clone, Copy, Debug)]
enum Modulation {
    Chirps { chips: u16 },
    Fsk { baud: f64, deviation_hz: f64, gaussian: bool },
    OnOff { baud: f64 },
}

impl Foreign {
    fn modulation(self) -> Modulation {
        match self {
            Self::LoraSf7 => Modulation::Chirps { chips: 1 << 7 },
            Self::LoraSf9 => Modulation::Chirps { chips: 1 << 9 },
            Self::LoraSf12 => Modulation::Chirps { chips: 1 << 12 },
            Self::FskNarrow => Modulation::Fsk { baud: 4800.0, deviation_hz: 5e3, gaussian: false },
            Self::FskWide => Modulation::Fsk { baud: 100e3, deviation_hz: 50e3, gaussian: false },
            Self::GfskNarrow => Modulation::Fsk { baud: 4800.0, deviation_hz: 5e3, gaussian: true },
            Self::GfskWide => Modulation::Fsk { baud: 50e3, deviation_hz: 25e3, gaussian: true },
            Self::Ook => Modulation::OnOff { baud: 4000.0 },
        }
    }

    /// How long one packet lasts.
    pub fn packet_s(self) -> f64 {
        match self.modulation() {
            Modulation::Chirps { chips } => {
                ((LORA_OPENING.len() + LORA_DATA_SYMBOLS) as f64 + LORA_FALLING) * f64::from(chips) / LORA_HZ
            }
            Modulation::Fsk { baud, .. } | Modulation::OnOff { baud } => PACKET_BITS as f64 / baud,
        }
    }
}

/// One packet at baseband.
#[derive(Clone, Debug)]
pub(super) struct Baseband {
    modulation: Modulation,
    /// Each chirp's cyclic shift, or each bit as ±1.
    symbols: Symbols,
}

impl Baseband {
    pub fn draw(signal: Foreign, random: &mut Random) -> Self {
        let modulation = signal.modulation();
        let symbols = if let Modulation::Chirps { chips } = modulation {
            let data = (0..LORA_DATA_SYMBOLS).map(|_| random.random_range(0..chips));
            Symbols::new(LORA_OPENING.into_iter().chain(data).map(f64::from).collect())
        } else {
            let bits = (0..PACKET_BITS).map(|bit| if bit < PREAMBLE_BITS { bit % 2 == 0 } else { random.random() });
            Symbols::of_bits(bits)
        };
        Self { modulation, symbols }
    }

    /// The phase in cycles at `time_s` from the packet's start, or `None` while the carrier is keyed off.
    pub fn cycles(&self, time_s: f64) -> Option<f64> {
        match self.modulation {
            Modulation::Chirps { chips } => {
                let (chips, opening) = (f64::from(chips), LORA_OPENING.len() as f64);
                let position = time_s * LORA_HZ / chips;
                let rising = |at: f64| chirp(self.symbols.at(at) / chips, at - self.symbols.place(at) as f64);
                Some(
                    chips
                        * match position - opening {
                            ..0.0 => rising(position),
                            falling @ ..LORA_FALLING => -chirp(0.0, falling.fract()),
                            _ => rising(position - LORA_FALLING),
                        },
                )
            }
            Modulation::Fsk { baud, deviation_hz, gaussian } => {
                Some(self.symbols.integral(time_s * baud, gaussian.then(|| &*GAUSSIAN)) * deviation_hz / baud)
            }
            Modulation::OnOff { baud } => (self.symbols.at(time_s * baud) > 0.0).then_some(0.0),
        }
    }
}

/// A rising chirp's phase in cycles a chip, `way` through its symbol. It starts `shift` of the way up the band, and
/// wraps round at the top. Its phase is zero at both ends.
fn chirp(shift: f64, way: f64) -> f64 {
    way * (way / 2.0 + shift - 0.5) - (way + shift - 1.0).max(0.0)
}
