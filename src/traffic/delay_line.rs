//! Standard power-delay profiles.

use serde::{Deserialize, Serialize};

/// A tapped delay line from a mobile-radio standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DelayLine {
    /// LTE's Extended Pedestrian A: echoes up to 0.41 µs.
    Epa,
    /// LTE's Extended Vehicular A: up to 2.5 µs.
    Eva,
    /// LTE's Extended Typical Urban: up to 5 µs.
    Etu,
    /// COST 207's hilly terrain, in its alternative six taps: up to 17.2 µs.
    Hilly,
}

/// One path of a [`DelayLine`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tap {
    /// How long after the first path it arrives.
    pub delay_s: f64,
    /// Its share of the mean power.
    pub power: f64,
}

impl DelayLine {
    /// Its paths, earliest first. Their powers add up to 1.
    pub fn taps(self) -> impl Iterator<Item = Tap> + Clone {
        let (delays_ns, powers_db): (&[u16], &[f64]) = match self {
            Self::Epa => (&[0, 30, 70, 90, 110, 190, 410], &[0.0, -1.0, -2.0, -3.0, -8.0, -17.2, -20.8]),
            Self::Eva => (
                &[0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
                &[0.0, -1.5, -1.4, -3.6, -0.6, -9.1, -7.0, -12.0, -16.9],
            ),
            Self::Etu => {
                (&[0, 50, 120, 200, 230, 500, 1600, 2300, 5000], &[-1.0, -1.0, -1.0, 0.0, 0.0, 0.0, -3.0, -5.0, -7.0])
            }
            Self::Hilly => (&[0, 100, 300, 500, 15_000, 17_200], &[0.0, -1.5, -4.5, -7.5, -8.0, -17.7]),
        };
        let powers = powers_db.iter().map(|db| 10f64.powf(db / 10.0));
        let total: f64 = powers.clone().sum();
        delays_ns
            .iter()
            .zip(powers)
            .map(move |(&ns, power)| Tap { delay_s: f64::from(ns) * 1e-9, power: power / total })
    }
}
