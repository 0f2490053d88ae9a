//! How much of the spectrum and of the amplifier a transmission needs.

use super::error::TransmitError;
use crate::air::Shape;
use crate::units::{format_hz, format_rate};

/// Least sample rates, in bandwidths. A compact burst whose edges are trimmed grows its peaks back, and FSK has 98% of
/// its power within this.
const COMPACT_WIDTH: f64 = 1.15;
const FSK_WIDTH: f64 = 3.0;

/// The width, in bandwidths, that FSK and its skirts get where the rate is ours to choose.
const FSK_FULL_WIDTH: f64 = 5.0;

/// The share of a sample rate over which filters are flat.
const FLAT_SHARE: f64 = 0.8;

/// The resampler's one-sided pass band at twice the bandwidth, in bandwidths: an OFDM burst, its skirts, and an offset
/// of up to [`NEAR_OFFSET`].
const PASS_BAND: f64 = 0.75;
const NEAR_OFFSET: f64 = 0.2;

/// What is known of a transmission's bursts before the first is made.
#[derive(Clone, Debug)]
pub(super) struct Footprint {
    pub bandwidth_hz: f64,
    /// Every shape that they may have.
    pub shapes: Vec<Shape>,
    /// The furthest that one lies from its channel.
    pub cfo_hz: f64,
    /// Each channel's distance from the carrier, if there are several.
    pub offsets_hz: Vec<f64>,
    /// The most at once.
    pub overlap: f64,
}

impl Footprint {
    /// Bursts of one shape, one at a time and on the carrier.
    pub fn new(bandwidth_hz: f64, shape: Shape) -> Self {
        Self { bandwidth_hz, shapes: vec![shape], cfo_hz: 0.0, offsets_hz: Vec::new(), overlap: 1.0 }
    }

    /// How far to either side of the carrier the samples had better reach.
    pub fn full_reach_hz(&self) -> f64 {
        self.reach_hz(FSK_FULL_WIDTH)
    }

    fn reach_hz(&self, fsk_width: f64) -> f64 {
        let width = |shape: &Shape| match shape {
            Shape::Fsk => fsk_width,
            Shape::Compact => COMPACT_WIDTH,
            _ => 1.0,
        };
        self.shapes.iter().map(width).fold(0.0, f64::max) * self.bandwidth_hz / 2.0 + self.furthest_hz()
    }

    fn furthest_hz(&self) -> f64 {
        self.cfo_hz + self.offsets_hz.iter().map(|offset_hz| offset_hz.abs()).fold(0.0, f64::max)
    }

    /// Whether twice the bandwidth holds all of it.
    fn is_narrow(&self) -> bool {
        !self.shapes.contains(&Shape::Fsk) && self.furthest_hz() <= NEAR_OFFSET * self.bandwidth_hz
    }

    /// Refuses a rate that cannot hold the signal `offset_hz` from its centre.
    pub fn check_rate(&self, rate_hz: f64, offset_hz: f64) -> Result<(), TransmitError> {
        let needed_hz = 2.0 * (self.reach_hz(FSK_WIDTH) + offset_hz.abs());
        if rate_hz >= needed_hz {
            return Ok(());
        }
        let signal = match (self.shapes.contains(&Shape::Fsk), self.is_narrow()) {
            (true, _) => format!("the signal, which as FSK is {FSK_WIDTH} bandwidths wide,"),
            (_, false) => format!("the signal, with bursts up to {} from the carrier,", format_hz(self.furthest_hz())),
            _ => "the signal".into(),
        };
        let (rate, needed) = (format_rate(rate_hz), format_rate(needed_hz.ceil()));
        Err(TransmitError::Setup(format!("{signal} does not fit in {rate}; give a --rate of {needed} or more")))
    }

    /// A recording's rate, if none is asked for: a multiple of twice the bandwidth.
    pub fn default_rate_hz(&self, offset_hz: f64) -> f64 {
        let air_rate_hz = 2.0 * self.bandwidth_hz;
        let multiple = 2.0 * (self.full_reach_hz() + offset_hz.abs()) / air_rate_hz;
        air_rate_hz * if self.is_narrow() { multiple.ceil() } else { power_of_two_from(multiple / FLAT_SHARE) }
    }

    /// The one-sided band that resampling must keep.
    pub fn pass_band_hz(&self) -> f64 {
        PASS_BAND * self.bandwidth_hz
            + if self.is_narrow() { 0.0 } else { self.full_reach_hz() - self.bandwidth_hz / 2.0 }
    }

    /// The rate at which bursts are summed for an output of `rate_hz`. FSK alone is made at the output's rate, since a
    /// filter would ripple its envelope.
    pub fn working_rate_hz(&self, rate_hz: f64) -> f64 {
        if self.shapes == [Shape::Fsk] {
            return rate_hz;
        }
        2.0 * self.bandwidth_hz * power_of_two_from(self.pass_band_hz() / (PASS_BAND * self.bandwidth_hz))
    }
}

fn power_of_two_from(least: f64) -> f64 {
    (least.ceil() as u64).next_power_of_two() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_rate_holds_the_shape_the_hop_and_the_offset() {
        for (bandwidth_hz, shape, cfo_hz, offset_hz, rate_hz) in [
            (125e3, Shape::Linear, 0.0, 0.0, 250e3),
            (125e3, Shape::Linear, 0.0, -300e3, 750e3),
            (125e3, Shape::Compact, 2e3, 0.0, 250e3),
            (125e3, Shape::Fsk, 0.0, 0.0, 1e6),
            (7812.5, Shape::Linear, 58e3, 0.0, 250e3),
            (7812.5, Shape::Fsk, 50e3, 0.0, 250e3),
            (2e3, Shape::Compact, 58e3, 0.0, 256e3),
        ] {
            let footprint = Footprint { cfo_hz, ..Footprint::new(bandwidth_hz, shape) };
            assert_eq!(footprint.default_rate_hz(offset_hz), rate_hz, "{footprint:?}");
            assert!(footprint.check_rate(rate_hz, offset_hz).is_ok());
            assert!(footprint.check_rate(rate_hz / 3.0, offset_hz).is_err());
        }
    }
}
