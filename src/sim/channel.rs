//! The paper's channels, on bare blocks.

use serde::{Deserialize, Serialize};

use crate::Sample;
use crate::gabor::phasor;
use crate::traffic::random::{self, Random};

/// What happens to a block on its way to each antenna. The mean power gain is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "channel", rename_all = "lowercase")]
pub enum Channel {
    /// Every gain is 1.
    Awgn,
    /// Unit gains of independent uniform phase.
    Phase,
    /// Independent Rayleigh gains.
    Rayleigh,
    /// A tapped delay line, with independent Rayleigh taps of equal mean power.
    Multipath {
        /// Tap p multiplies sample t by exp(2πi·p·t/N), which moves every atom up p tones.
        taps: usize,
    },
}

impl Channel {
    /// Draws one user's channel to one antenna, and adds `amplitude` times `block` through it to `received`.
    pub(super) fn add(self, block: &[Sample], amplitude: f32, received: &mut [Sample], random: &mut Random) {
        for tap in 0..self.taps() {
            let gain = match self {
                Self::Awgn => Sample::ONE,
                Self::Phase => random::phasor(random),
                Self::Rayleigh | Self::Multipath { .. } => random::gaussian(random) / (self.taps() as f32).sqrt(),
            };
            for (t, (sum, sample)) in received.iter_mut().zip(block).enumerate() {
                let turn = if tap == 0 { Sample::ONE } else { phasor((tap * t) as f64 / block.len() as f64) };
                *sum += sample * turn * gain * amplitude;
            }
        }
    }

    pub(super) fn taps(self) -> usize {
        if let Self::Multipath { taps } = self { taps } else { 1 }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Awgn => "awgn",
            Self::Phase => "phase",
            Self::Rayleigh => "rayleigh",
            Self::Multipath { .. } => "multipath",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gabor::Dictionary;
    use crate::profile::Profile;

    #[test]
    fn each_tap_puts_its_share_of_the_energy_on_the_next_tone() {
        let dictionary = Dictionary::new(&Profile::named("u36").unwrap());
        let sent: Vec<Sample> = dictionary.atom(1000).collect();
        let mut random = random::stream(1, 0);
        for channel in [Channel::Awgn, Channel::Phase, Channel::Rayleigh, Channel::Multipath { taps: 3 }] {
            let mut energies = [0.0; 5];
            for _ in 0..2000 {
                let mut received = vec![Sample::ZERO; sent.len()];
                channel.add(&sent, 2.0, &mut received, &mut random);
                for (index, energy) in (999..).zip(&mut energies) {
                    let product: Sample = dictionary.atom(index).zip(&received).map(|(a, b)| a.conj() * b).sum();
                    *energy += product.norm_sqr() / 2000.0;
                }
            }
            for (tone, energy) in energies.into_iter().enumerate() {
                let expected = if (1..=channel.taps()).contains(&tone) { 4.0 / channel.taps() as f32 } else { 0.0 };
                assert!((energy - expected).abs() <= 0.08 * expected + 1e-6, "{channel:?}: {energies:?}");
            }
        }
    }
}
