//! Switching a transmitter's chain on for each train and off in silences, as its [`Gate`] says.

use super::clock::STALL;
use super::gate::Gate;
use super::{RadioSink, SETTLE_S};
use crate::iq::radio::RadioError;
use crate::iq::radio::soapy::failed;
use crate::iq::radio::soapy::habits::Idle;

/// Buffers that an untimed driver may hold after taking them: a HackRF has four on the bus and one being filled.
const BUFFERS_IN_FLIGHT: u32 = 5;

/// Time for the last samples to pass the radio's filters.
const TAIL_S: f64 = 0.01;

/// The chain stays on for this long after the start, as the first burst is usually near.
const FIRST_WAIT_S: f64 = 0.25;

impl RadioSink {
    /// Takes charge of a chain that has just come on, if switching it makes any difference.
    pub(super) fn start_switching(&mut self) {
        let idle = self.radio.habits().idle;
        if idle == Idle::StopStream || (idle == Idle::LowerGain && self.radio.has_gain_to_lower()) {
            let now_s = self.clock.now_s();
            self.gate.insert(Gate::default()).book(now_s, now_s, now_s + FIRST_WAIT_S);
        }
    }

    pub(super) fn stops_when_idle(&self) -> bool {
        self.radio.habits().idle == Idle::StopStream
    }

    /// Turns the transmit chain on or off, if it is time to.
    pub(super) fn switch_chain(&mut self) -> Result<(), RadioError> {
        let now_s = self.clock.now_s();
        match (&mut self.gate, self.resting) {
            (Some(gate), Some(_)) if gate.must_wake(now_s) => self.wake(),
            (Some(gate), None) if self.burst.is_none() && gate.may_rest(now_s) => self.rest(),
            (Some(gate), None) => {
                gate.pass(now_s - STALL.as_secs_f64());
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn wake(&mut self) -> Result<(), RadioError> {
        self.resting = None;
        self.radio.restore_gain()?;
        if !self.stream.active() {
            self.stream.activate(None).map_err(failed("start transmitting"))?;
        }
        // An untimed radio is written to only after this, so its bursts wait for the chain.
        if self.radio.timed {
            let now_s = self.clock.read(&self.radio)?;
            self.count_late(self.gate.as_ref().map_or(0, |gate| gate.missed(now_s)));
        }
        Ok(())
    }

    /// Turns the chain off, once the radio itself shows that it has sent everything.
    fn rest(&mut self) -> Result<(), RadioError> {
        let now_s = if self.radio.timed { self.clock.read(&self.radio)? } else { self.clock.now_s() };
        let has_drained = self.has_drained(now_s);
        let Some(gate) = self.gate.as_mut().filter(|gate| has_drained && gate.may_rest(now_s)) else { return Ok(()) };
        gate.pass(now_s);
        self.resting = Some(0);
        self.radio.lower_gain()?;
        if self.stops_when_idle() {
            self.stream.deactivate(None).map_err(failed("stop transmitting"))?;
        }
        Ok(())
    }

    /// Whether stopping the stream would cut nothing. The driver's own thread may be behind the clock.
    pub(super) fn has_drained(&mut self, now_s: f64) -> bool {
        if !self.stops_when_idle() || self.resting.is_some() {
            return true;
        }
        self.read_reports();
        self.idle_buffers >= BUFFERS_IN_FLIGHT || now_s > self.busy_until_s + STALL.as_secs_f64()
    }

    /// How long after its time the last sample may still be in the radio.
    pub(super) fn lag_s(&self) -> f64 {
        if self.radio.timed { TAIL_S } else { f64::from(BUFFERS_IN_FLIGHT) * self.buffer_s() + SETTLE_S }
    }

    /// Books the chain from `start_s`, or from now if `at_once`, until all that was written has left.
    pub(super) fn book(&mut self, start_s: f64, at_once: bool) {
        // Where the driver counts its idle buffers, those tell better than the clock when the samples have left.
        let until_s = self.busy_until_s + if self.stops_when_idle() { 0.0 } else { self.lag_s() };
        if let Some(gate) = &mut self.gate {
            gate.book(self.clock.now_s(), start_s, until_s);
            if at_once {
                gate.hold();
            }
        }
    }
}
