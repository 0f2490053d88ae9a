//! The pilots of a pile of bursts of which none decodes.
//!
//! A burst that does not decode still has a known pilot, with about a fifth of its energy. While one burst of the pile is
//! tried, the pilots of all the others are out of its way.

use crate::air::BurstFormat;
use crate::air::detect::Peak;
use crate::air::fit::{Channel, Fitter};
use crate::air::residual::Residual;
use crate::air::shape::Waveform;

pub(super) struct Pile {
    format: BurstFormat,
    pilot: Waveform,
    cancelled: Vec<(Peak, Channel)>,
}

impl Pile {
    pub fn new(format: BurstFormat) -> Self {
        Self { format, pilot: Waveform::Linear(format.pilot()), cancelled: Vec::new() }
    }

    /// Cancels the pilot at `peak`, which came through `channel`.
    pub fn cancel(&mut self, residual: &mut Residual, fitter: &mut Fitter, peak: Peak, channel: Channel) {
        fitter.impose(residual, &self.pilot, &channel);
        self.cancelled.push((peak, channel));
    }

    /// Whether a cancelled pilot overlaps the burst at `peak`.
    pub fn touches(&self, peak: Peak) -> bool {
        self.cancelled.iter().any(|(own, _)| own.first().abs_diff(peak.first()) < self.format.burst_len())
    }

    /// Puts back the pilot at `peak`, if that is cancelled, and returns its channel.
    pub fn restore(&mut self, residual: &mut Residual, fitter: &mut Fitter, peak: Peak) -> Option<Channel> {
        let place = self.cancelled.iter().position(|(own, _)| own.is_at(peak.position, self.format))?;
        let (_, channel) = self.cancelled.swap_remove(place);
        fitter.withdraw(residual, &self.pilot, &channel);
        Some(channel)
    }

    pub fn restore_all(&mut self, residual: &mut Residual, fitter: &mut Fitter) {
        self.cancelled.drain(..).for_each(|(_, channel)| fitter.withdraw(residual, &self.pilot, &channel));
    }
}
