//! Where some traffic lies in frequency: the sample rate that holds it, and the search that finds it.

use super::anti_alias::PASSBAND;
use super::config::TrafficConfig;
use super::error::{TrafficError, check_range};
use crate::air::{AirConfig, WIDEST_CFO};
use crate::node::smooth_from;

/// A receiver's search is to reach further than the bursts lie, since it is poorer at its very edge: by this share of
/// their offset, or of the bandwidth if that is less.
const SEARCH_MARGIN: f64 = 0.1;
/// The highest sample rate, in bandwidths. Each burst is rendered whole, so its memory grows with this.
const HIGHEST_RATE: f64 = 2560.0;

impl TrafficConfig {
    /// Samples a second in the stream.
    pub fn rate_hz(&self) -> f64 {
        self.stream_rate_hz.unwrap_or_else(|| {
            // Half a bandwidth more holds the outermost bursts' skirts.
            let least_hz = (self.reach_hz() + self.bandwidth_hz / 2.0) / PASSBAND;
            self.air_rate_hz() * if self.is_wide() { self.multiple_from(least_hz) as f64 } else { 1.0 }
        })
    }

    /// Each channel's distance from the centre of the stream.
    pub fn channels_hz(&self) -> &[f64] {
        if self.offsets_hz.is_empty() { &[0.0] } else { &self.offsets_hz }
    }

    /// The carrier offsets that a receiver searches, unless it is told otherwise.
    pub fn max_cfo_hz(&self) -> f64 {
        let usual_hz = AirConfig::default().max_cfo_hz.min(self.bandwidth_hz / 2.0);
        if self.hops() { self.search_hz() } else { usual_hz }
    }

    /// A higher sample rate, if the traffic's own does not hold a search within ±`max_cfo_hz`.
    pub(crate) fn rate_to_search(&self, max_cfo_hz: f64) -> Option<f64> {
        let searched = Self { cfo_hz: max_cfo_hz, ..self.clone() };
        (searched.hops() && 2.0 * searched.reach_hz() > self.rate_hz()).then(|| searched.rate_hz())
    }

    /// The search that finds every burst, as far as the stream has room for it.
    pub(crate) fn search_hz(&self) -> f64 {
        let room_hz = if self.hops() { self.rate_hz() / 2.0 - self.reach_hz() + self.cfo_hz } else { f64::INFINITY };
        search_hz(self.bandwidth_hz, self.cfo_hz).min(room_hz)
    }

    /// Whether bursts lie further from the stream's centre than a rate of twice the bandwidth holds.
    pub(crate) fn is_wide(&self) -> bool {
        self.hops() || self.channels_hz() != [0.0]
    }

    /// Samples a second in the air format: twice the bandwidth.
    pub(super) fn air_rate_hz(&self) -> f64 {
        2.0 * self.bandwidth_hz
    }

    /// The least multiple of the air format's rate that reaches `rate_hz` and is quick to transform.
    pub(super) fn multiple_from(&self, rate_hz: f64) -> usize {
        smooth_from(4 * (rate_hz / self.air_rate_hz()).min(HIGHEST_RATE).ceil() as usize) / 4
    }

    pub(super) fn check_band(&self) -> Result<(), TrafficError> {
        check_range("the carrier offset in Hz", self.cfo_hz, 0.0, WIDEST_CFO * self.bandwidth_hz)?;
        check_range("the number of channels", self.channels_hz().len() as f64, 1.0, 256.0)?;
        let furthest_hz = WIDEST_CFO * self.bandwidth_hz;
        for (index, &hz) in self.offsets_hz.iter().enumerate() {
            check_range("a channel's offset in Hz", hz, -furthest_hz, furthest_hz)?;
            // A receiver names the channel that is nearest to a burst.
            if let Some(&near_hz) =
                self.offsets_hz[..index].iter().find(|other| (*other - hz).abs() < 2.0 * self.cfo_hz + 2.0)
            {
                return Err(TrafficError::Channels(near_hz, hz));
            }
        }
        check_range("the sample rate in Hz", self.rate_hz(), 2.0 * self.reach_hz(), HIGHEST_RATE * self.bandwidth_hz)
    }

    fn hops(&self) -> bool {
        self.cfo_hz > self.bandwidth_hz / 2.0
    }

    /// How far from the stream's centre the outermost burst's edge may lie.
    fn reach_hz(&self) -> f64 {
        let furthest_hz = self.offsets_hz.iter().fold(0.0, |furthest, hz| hz.abs().max(furthest));
        furthest_hz + self.cfo_hz + self.bandwidth_hz / 2.0
    }
}

/// The search that finds bursts up to `cfo_hz` from their channel's centre.
pub(super) fn search_hz(bandwidth_hz: f64, cfo_hz: f64) -> f64 {
    let (search_hz, half_hz) = ((cfo_hz + SEARCH_MARGIN * cfo_hz.min(bandwidth_hz)).round(), bandwidth_hz / 2.0);
    // A search beyond half the bandwidth costs more, so the margin alone does not lead there.
    if cfo_hz > half_hz {
        search_hz.min(WIDEST_CFO * bandwidth_hz)
    } else {
        search_hz.max(AirConfig::default().max_cfo_hz).min(half_hz)
    }
}
