//! How well a set of words explains a block. It tells a failure of a decoder's search from bad luck with the noise:
//! if the sent set is likelier than the decoded one, a better search would not have made that mistake.

use std::f64::consts::LN_2;

use num_complex::Complex64;

use super::channel::Channel;
use crate::Sample;
use crate::decode::linear::{Cholesky, dot, widen};
use crate::gabor::phasor;

/// A received block and what the simulator knows of its channel. The noise has unit variance.
pub(super) struct Evidence<'a> {
    pub antennas: &'a [Vec<Sample>],
    pub channel: Channel,
    /// The root of a user's mean energy at each antenna.
    pub amplitude: f64,
    /// Bits that name a word and its user: each word of a set makes the set that much less likely beforehand.
    pub bits: f64,
}

impl Evidence<'_> {
    /// The log of the posterior odds of the words with these blocks, against noise alone.
    ///
    /// Gains are integrated out. The phase channel is given Rayleigh gains, since it has no closed form.
    pub fn log_odds(&self, blocks: &[Vec<Sample>]) -> f64 {
        let fit = if self.channel == Channel::Awgn { self.known_gains(blocks) } else { self.gaussian_gains(blocks) };
        fit - blocks.len() as f64 * self.bits * LN_2
    }

    fn known_gains(&self, blocks: &[Vec<Sample>]) -> f64 {
        let explained = |(t, &sample): (usize, &Sample)| {
            let signal = self.amplitude * blocks.iter().map(|block| widen(block[t])).sum::<Complex64>();
            widen(sample).norm_sqr() - (widen(sample) - signal).norm_sqr()
        };
        self.antennas.iter().flat_map(|antenna| antenna.iter().enumerate()).map(explained).sum()
    }

    /// With a column S for each tap of each word and L·Lᴴ = I + SᴴS, an antenna's y adds |L⁻¹Sᴴy|² − ln det(L·Lᴴ).
    fn gaussian_gains(&self, blocks: &[Vec<Sample>]) -> f64 {
        let (taps, mut factor) = (self.channel.taps(), Cholesky::default());
        let scale = (self.amplitude / (taps as f64).sqrt()) as f32;
        let column = |block: &Vec<Sample>, tap: usize| {
            let turn = |t: usize| phasor((tap * t) as f64 / block.len() as f64);
            block.iter().enumerate().map(|(t, sample)| sample * turn(t) * scale).collect::<Vec<_>>()
        };
        let columns: Vec<_> = blocks.iter().flat_map(|block| (0..taps).map(move |tap| column(block, tap))).collect();
        for (row, column) in columns.iter().enumerate() {
            factor.push(|other| widen(dot(column, &columns[other])) + f64::from(other == row));
        }
        let whitened = |mut values: Vec<Complex64>| {
            factor.whiten(&mut values);
            values
        };
        // The diagonal of L⁻¹ holds the reciprocals of that of L.
        let unit = |index: usize| (0..columns.len()).map(|other| f64::from(other == index).into()).collect();
        let log_determinant: f64 = (0..columns.len()).map(|index| -2.0 * whitened(unit(index))[index].re.ln()).sum();
        let explained = |antenna: &Vec<Sample>| {
            let products = columns.iter().map(|column| widen(dot(column, antenna))).collect();
            whitened(products).iter().map(Complex64::norm_sqr).sum::<f64>()
        };
        self.antennas.iter().map(|antenna| explained(antenna) - log_determinant).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::traffic::random;

    #[test]
    fn the_closed_form_is_the_mean_over_drawn_gains() {
        let mut random = random::stream(1, 0);
        let mut vector = |scale: f32| (0..5).map(|_| random::gaussian(&mut random) * scale).collect::<Vec<_>>();
        let (antennas, blocks) = ([vector(1.5)], [vector(0.5), vector(0.5), vector(0.5)]);
        let evidence = |channel| Evidence { antennas: &antennas, channel, amplitude: 1.2, bits: 3.0 };
        let odds = (0..100_000).map(|_| {
            let faded = blocks.iter().map(|block| {
                let gain = random::gaussian(&mut random);
                block.iter().map(|sample| sample * gain).collect()
            });
            evidence(Channel::Awgn).log_odds(&faded.collect::<Vec<_>>()).exp()
        });
        let (drawn, exact) = ((odds.sum::<f64>() / 1e5).ln(), evidence(Channel::Rayleigh).log_odds(&blocks));
        assert!((drawn - exact).abs() < 0.08, "{drawn} against {exact}");
        assert_eq!(evidence(Channel::Rayleigh).log_odds(&[]), 0.0);
    }
}
