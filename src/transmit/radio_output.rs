//! Sending to a radio, in real time.

use std::task::Poll;

use super::{Output, Planned, TransmitError};
use crate::Sample;
use crate::iq::radio::RadioSink;

/// A radio that is given each train `lead_s` before its time.
pub struct RadioOutput<'a> {
    /// The radio, started.
    pub sink: &'a mut RadioSink,
    /// Longer rides out a busier host, but delays each message.
    pub lead_s: f64,
}

impl RadioOutput<'_> {
    /// `bursts`, each earlier by the radio's delay. The waveform then takes up the part that is less than a sample,
    /// which a timestamp cannot.
    pub fn advance<I: Iterator<Item = Poll<Planned>>>(
        &self,
        bursts: I,
    ) -> impl Iterator<Item = Poll<Planned>> + use<I> {
        let delay_s = self.sink.delay_s();
        bursts.map(move |next| {
            next.map(|mut planned| {
                planned.burst.start_s -= delay_s;
                planned
            })
        })
    }
}

impl Output for RadioOutput<'_> {
    fn rate_hz(&self) -> f64 {
        self.sink.rate_hz()
    }

    /// An untimed radio is written to only when a train is due, which uses up the lead of any that follows closely.
    fn least_gap_s(&self) -> f64 {
        self.sink.least_gap_s().max(if self.sink.is_timed() { 0.0 } else { self.lead_s() })
    }

    /// Never less than it takes to keep a whole buffer ahead of the one being sent.
    fn lead_s(&self) -> f64 {
        self.lead_s.max(1.5 * self.sink.least_gap_s())
    }

    fn now_s(&mut self) -> Result<f64, TransmitError> {
        Ok(self.sink.now_s()?)
    }

    fn approach(&mut self, time_s: f64) -> Result<bool, TransmitError> {
        Ok(self.sink.nap(time_s - self.lead_s)?)
    }

    fn write(&mut self, start: u64, samples: &[Sample], last: bool) -> Result<(), TransmitError> {
        Ok(self.sink.write(start, samples, last)?)
    }
}
