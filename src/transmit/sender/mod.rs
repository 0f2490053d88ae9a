//! Sending bursts in order, each at its time or, if that has passed, as soon after as it can be.

use std::iter::Peekable;
use std::sync::atomic::AtomicBool;
use std::task::Poll;
use std::time::Duration;

use super::error::TransmitError;
use super::footprint::Footprint;
use super::plan::{PacketLabel, Planned};
use super::stop::{Stop, peek};
use super::train::Train;
use crate::Sample;
use crate::air::Shape;
use crate::traffic::{Burst, Waveform};

/// A train longer than this is handed over in pieces. A shorter one is whole before any of it is sent.
const PIECE_S: f64 = 0.05;

/// A train with less than this share of the lead time left would risk being late, and is postponed.
const LEAST_LEAD: f64 = 0.25;

/// The pause before asking again for a message that has not come.
pub(super) const IDLE: Duration = Duration::from_millis(5);

/// Where trains of bursts go. Its time zero is the start of a slot.
pub trait Output {
    /// Samples a second.
    fn rate_hz(&self) -> f64;

    /// The least silence between two trains. Bursts that are closer join one train.
    fn least_gap_s(&self) -> f64;

    /// How long before their time samples are handed over.
    fn lead_s(&self) -> f64;

    /// Whether time passes while it waits, as on a radio.
    fn has_clock(&self) -> bool {
        self.lead_s() > 0.0
    }

    /// The time before which nothing can be sent any more.
    fn now_s(&mut self) -> Result<f64, TransmitError>;

    /// Whether it is time to hand over samples for `time_s`. If not, waits or writes silence for a moment first.
    fn approach(&mut self, time_s: f64) -> Result<bool, TransmitError>;

    /// Takes a piece of a train, which begins at sample `start`.
    fn write(&mut self, start: u64, samples: &[Sample], last: bool) -> Result<(), TransmitError>;

    /// Called every few milliseconds while the next burst has not come.
    fn idle(&mut self) -> Result<(), TransmitError> {
        self.now_s().map(drop)
    }

    /// Notes that `burst` lasts from `start_s` to `end_s`.
    fn mark(&mut self, _burst: &Burst, _start_s: f64, _end_s: f64) -> Result<(), TransmitError> {
        Ok(())
    }

    /// Notes that `packet` begins with `burst` at `start_s`, before that burst is noted.
    fn mark_packet(&mut self, _packet: &PacketLabel, _burst: &Burst, _start_s: f64) -> Result<(), TransmitError> {
        Ok(())
    }
}

/// What a transmission did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sent {
    /// Bursts handed over.
    pub bursts: u64,
    /// Messages whose every burst was handed over. A crowd counts each burst.
    pub messages: u64,
    /// From the start of the first to the end of the last.
    pub duration_s: f64,
    /// Times that a burst's moment had passed, so that it and all after it went later.
    pub postponements: u64,
}

/// Turns bursts into the samples of one output.
pub struct Sender {
    waveform: Waveform,
    train: Train,
    /// What is added to each burst's own start time: whole slots, with slotted access.
    delay_s: f64,
    /// When the next train may begin.
    free_s: f64,
    first_s: Option<f64>,
    sent: Sent,
}

impl Sender {
    /// A sender of linear bursts to an output of this rate and offset, whose level leaves room for `overlap` at once.
    pub fn new(waveform: &Waveform, overlap: f64, rate_hz: f64, offset_hz: f64) -> Result<Self, TransmitError> {
        let footprint = Footprint { overlap, ..Footprint::new(waveform.bandwidth_hz, Shape::Linear) };
        Self::fitting(waveform, &footprint, rate_hz, offset_hz)
    }

    /// The same for any bursts that keep to `footprint`.
    pub(super) fn fitting(
        waveform: &Waveform,
        footprint: &Footprint,
        rate_hz: f64,
        offset_hz: f64,
    ) -> Result<Self, TransmitError> {
        let train = Train::new(waveform, footprint, rate_hz, offset_hz)?;
        Ok(Self { waveform: waveform.clone(), train, delay_s: 0.0, free_s: 0.0, first_s: None, sent: Sent::default() })
    }

    /// Sends `bursts`, which come in order of time, until they end or `stop` is set. No burst is cut short.
    pub fn send(
        mut self,
        bursts: impl Iterator<Item = Poll<Burst>>,
        output: &mut impl Output,
        stop: &AtomicBool,
    ) -> Result<Sent, TransmitError> {
        self.run(bursts.map(|next| next.map(Planned::from)), output, &Stop::new(stop)).map(|()| self.sent)
    }

    /// What has been handed over so far.
    pub(super) fn sent(&self) -> Sent {
        self.sent
    }

    pub(super) fn run(
        &mut self,
        bursts: impl Iterator<Item = Poll<Planned>>,
        output: &mut impl Output,
        stop: &Stop,
    ) -> Result<(), TransmitError> {
        let has_clock = output.has_clock();
        let mut bursts = bursts.take_while(|next| !stop.cuts_burst(peek(next), has_clock)).peekable();
        while let Some(next) = bursts.next() {
            let Poll::Ready(first) = next else {
                output.idle()?;
                std::thread::sleep(IDLE);
                continue;
            };
            while !self.begin_train(&first.burst, output)? {
                if stop.cuts_burst(Poll::Ready(&first), has_clock) {
                    return Ok(());
                }
            }
            self.add(&first, output)?;
            self.continue_train(first.next_s, &mut bursts, output)?;
            self.free_s = self.train.end_s() + output.least_gap_s();
            self.hand_over(None, output)?;
        }
        Ok(())
    }

    /// Adds each further burst that is too close to begin a train of its own. On a radio a packet is one train too,
    /// so that nothing postpones a part of it. With no clock, a burst that is planned for `next_s` is waited for.
    fn continue_train(
        &mut self,
        mut next_s: Option<f64>,
        bursts: &mut Peekable<impl Iterator<Item = Poll<Planned>>>,
        output: &mut impl Output,
    ) -> Result<(), TransmitError> {
        loop {
            let (planned_s, is_tied) = match bursts.peek() {
                Some(Poll::Ready(next)) => (Some(next.burst.start_s), next.continues && output.has_clock()),
                Some(Poll::Pending) if !output.has_clock() => (next_s, false),
                _ => (None, false),
            };
            let is_close = |start_s| start_s - self.train.margin_s() < self.train.end_s() + output.least_gap_s();
            let start_s = planned_s.map(|planned_s| planned_s + self.delay_s);
            let Some(start_s) = start_s.filter(|&start_s| is_tied || is_close(start_s)) else {
                return Ok(());
            };
            if let Some(Poll::Ready(next)) = bursts.next() {
                if start_s - self.train.position_s() > PIECE_S + self.train.margin_s() {
                    self.hand_over(Some(start_s), output)?;
                }
                self.add(&next, output)?;
                next_s = next.next_s;
            } else {
                self.hand_over(Some(start_s), output)?;
                output.idle()?;
                std::thread::sleep(IDLE);
            }
        }
    }

    /// Begins a train for `first` if it is time to, and says whether it was.
    fn begin_train(&mut self, first: &Burst, output: &mut impl Output) -> Result<bool, TransmitError> {
        let (now_s, lead_s) = (output.now_s()?, output.lead_s());
        let planned_s = first.start_s - self.train.margin_s();
        let shortfall_s = self.free_s.max(now_s + LEAST_LEAD * lead_s) - (planned_s + self.delay_s);
        if shortfall_s > 1.0 / output.rate_hz() {
            self.delay_s = self.waveform.round_up_s(self.free_s.max(now_s + lead_s) - planned_s);
            self.sent.postponements += u64::from(self.sent.bursts > 0);
        }
        self.train.begin(planned_s + self.delay_s);
        output.approach(self.train.position_s())
    }

    fn add(&mut self, planned: &Planned, output: &mut impl Output) -> Result<(), TransmitError> {
        let burst = &planned.burst;
        let start_s = burst.start_s + self.delay_s;
        let end_s = start_s + self.waveform.airtime_s();
        self.train.add(burst, start_s)?;
        self.sent.bursts += 1;
        self.sent.messages += u64::from(planned.is_last);
        self.sent.duration_s = end_s - *self.first_s.get_or_insert(start_s);
        planned.packet.as_ref().map_or(Ok(()), |packet| output.mark_packet(packet, burst, start_s))?;
        output.mark(burst, start_s, end_s)
    }

    fn hand_over(&mut self, until_s: Option<f64>, output: &mut impl Output) -> Result<(), TransmitError> {
        let time_s = self.train.position_s();
        let (start, samples) = self.train.render(until_s);
        while !output.approach(time_s)? {}
        output.write(start, samples, until_s.is_none())
    }
}

#[cfg(test)]
mod tests;
