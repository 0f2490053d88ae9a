//! A transmitting radio: bursts go out at their time, end properly, and leave no carrier between or behind them.

mod chain;
mod clock;
mod gate;

use std::thread::sleep;
use std::time::{Duration, Instant};

use soapysdr::{ErrorCode, RxStream, TxStream};
use tracing::{info, warn};

use self::clock::{STALL, SinkClock, clock_runs};
use self::gate::Gate;
use super::setup::Radio;
use super::{failed, reference};
use crate::Sample;
use crate::iq::radio::error::unable;
use crate::iq::radio::{Direction, RadioConfig, RadioError};

const WRITE_TIMEOUT: Duration = Duration::from_millis(100);

/// The longest sleep, so that the transmit chain is switched on time.
const NAP_S: f64 = 0.005;

/// Silence between two bursts, for the radio to end one and take up the next.
const TURNAROUND_S: f64 = 0.002;

/// The most silence that is sent ahead of a burst on an untimed radio.
const PRIMING_S: f64 = 0.03;

/// Buffers that any driver takes without making its writer wait.
const BUFFERS_UNBLOCKED: usize = 8;

/// Time for the last samples to leave, and for the radio's word on them to come back.
const SETTLE_S: f64 = 0.05;

/// More reports than this in one go mean a driver that repeats itself.
const MOST_REPORTS: usize = 1000;

/// What a radio said of the bursts that it was given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SinkReport {
    /// Times that samples reached it, or its transmit chain came on, after their time.
    pub late: u64,
    /// Times that it ran out of samples in the middle of a burst.
    pub underflows: u64,
}

/// A radio set up to transmit. Times are true seconds from a whole second of its clock.
///
/// Its transmit chain is switched from within [`Self::now_s`] and [`Self::nap`], so call one every few milliseconds.
pub struct RadioSink {
    stream: TxStream<Sample>,
    /// Set up where the clock runs only while the radio receives, as a LimeSDR's does. It is never read.
    companion: Option<RxStream<Sample>>,
    radio: Radio,
    mtu: usize,
    clock: SinkClock,
    burst: Option<Unfinished>,
    /// When the last sample written will have left.
    busy_until_s: f64,
    /// Absent if the chain needs no switching.
    gate: Option<Gate>,
    /// Set while the chain is off, to the buffers written since.
    resting: Option<usize>,
    /// Underflows since the last write.
    idle_buffers: u32,
    report: SinkReport,
    /// Drivers that acknowledge no burst also report an underflow whenever they are idle.
    acknowledges: bool,
}

/// A burst whose last piece has not come.
struct Unfinished {
    /// Samples short of a whole buffer. A LimeSDR forgets the time of a buffer that is filled in two writes.
    held: Vec<Sample>,
    /// The number of the first of them.
    next: u64,
    /// Whether the driver has taken any.
    begun: bool,
    /// Whether the driver refused it as late.
    refused: bool,
}

impl RadioSink {
    /// Opens a radio. Nothing is sent until [`Self::start`].
    pub fn open(config: &RadioConfig) -> Result<Self, RadioError> {
        config.check()?;
        if config.device.server().is_some() {
            return Err(unable("transmit", "rtl_tcp only receives"));
        }
        let mut radio = Radio::open(config, Direction::Transmit)?;
        let (device, channel) = (radio.device(), config.channels[0]);
        let mut companion = None;
        if radio.timed && !clock_runs(&radio) {
            let rate = device.set_sample_rate(soapysdr::Direction::Rx, channel, radio.nominal_rate_hz);
            companion = rate.and_then(|()| device.rx_stream(&[channel])).ok();
        }
        let stream =
            device.tx_stream_args(&[channel], radio.habits().transmit_args).map_err(failed("set up a stream"))?;
        let mtu = stream.mtu().map_err(failed("set up a stream"))?.clamp(1, 1 << 20);
        radio.settle()?;
        info!("radio {radio}");
        Ok(Self {
            stream,
            companion,
            radio,
            mtu,
            clock: SinkClock::new(),
            burst: None,
            busy_until_s: 0.0,
            gate: None,
            resting: None,
            idle_buffers: u32::MAX,
            report: SinkReport::default(),
            acknowledges: false,
        })
    }

    /// Turns the transmitter on.
    pub fn start(&mut self) -> Result<(), RadioError> {
        if let Some(companion) = &mut self.companion {
            companion.activate(None).map_err(failed("start its clock"))?;
        }
        self.stream.activate(None).map_err(failed("start transmitting"))?;
        if self.radio.timed && !reference::soon(|| Ok(clock_runs(&self.radio)))? {
            if self.radio.config().slotted {
                return Err(unable("keep slots, since its clock stands still", "use --access free"));
            }
            warn!("the radio's clock stands still; timing bursts by the host's");
            self.radio.timed = false;
        }
        if self.radio.timed {
            self.clock = SinkClock::following(&self.radio)?;
        }
        self.start_switching();
        Ok(())
    }

    /// The true sample rate.
    pub fn rate_hz(&self) -> f64 {
        self.radio.rate_hz()
    }

    /// The true frequency of the tuner.
    pub fn centre_hz(&self) -> f64 {
        self.radio.centre_hz
    }

    /// How long after their time samples reach the antenna, as the configuration says.
    pub fn delay_s(&self) -> f64 {
        self.radio.config().delay_s
    }

    /// Whether the radio sends a burst at its time. If not, [`Self::write`] waits for that time.
    pub fn is_timed(&self) -> bool {
        self.radio.timed
    }

    /// The least silence between two bursts. The driver may pad the first to a whole buffer.
    pub fn least_gap_s(&self) -> f64 {
        self.buffer_s() + TURNAROUND_S
    }

    fn buffer_s(&self) -> f64 {
        self.mtu as f64 / self.rate_hz()
    }

    /// The time now.
    pub fn now_s(&mut self) -> Result<f64, RadioError> {
        if self.radio.timed && self.clock.is_stale() {
            self.clock.read(&self.radio)?;
            self.read_reports();
        }
        self.switch_chain()?;
        Ok(self.clock.now_s())
    }

    /// Sleeps for a moment towards `time_s`, and says whether that had already come.
    pub fn nap(&mut self, time_s: f64) -> Result<bool, RadioError> {
        let left_s = time_s - self.now_s()?;
        if left_s > 0.0 {
            sleep(Duration::from_secs_f64(left_s.min(NAP_S)));
        }
        Ok(left_s <= 0.0)
    }

    /// Sends `samples`, the first of them `start` samples after time zero, and ends the burst if they are its `last`.
    /// The pieces of one burst follow each other without a gap. A burst must end on zeros.
    pub fn write(&mut self, start: u64, samples: &[Sample], last: bool) -> Result<(), RadioError> {
        let start_s = start as f64 / self.rate_hz();
        if self.radio.timed {
            self.busy_until_s = self.clock.now_s().max(start_s) + samples.len() as f64 / self.rate_hz();
            // Nothing could turn the chain on while a write waits for room.
            self.resting = self.resting.map(|written| written + samples.len().div_ceil(self.mtu));
            self.book(start_s, self.resting.is_some_and(|written| !last || written > BUFFERS_UNBLOCKED));
            self.now_s()?;
        } else if self.burst.is_none() {
            while !self.nap(start_s)? {}
            if self.resting.is_some() {
                self.wake()?;
            }
        }
        let priming = self.priming_len();
        let fresh = || Unfinished { held: vec![Sample::ZERO; priming], next: start, begun: false, refused: false };
        self.burst.get_or_insert_with(fresh).held.extend_from_slice(samples);
        self.flush(last)?;
        if last {
            self.burst = None;
        }
        if !self.radio.timed {
            self.book(start_s, false);
        }
        if self.stops_when_idle() {
            self.read_reports();
            self.idle_buffers = 0;
        }
        Ok(())
    }

    /// An untimed radio starts on its first buffer. If that is short, zeros go first, so that its queue is full before
    /// a pause of the host could break the burst.
    fn priming_len(&self) -> usize {
        if self.radio.timed || self.stops_when_idle() { 0 } else { (PRIMING_S / self.buffer_s()) as usize * self.mtu }
    }

    /// Writes the whole buffers of the burst, and the rest too if that is its `last`.
    fn flush(&mut self, last: bool) -> Result<(), RadioError> {
        let Some(burst) = &mut self.burst else { return Ok(()) };
        let (mut held, next) = (std::mem::take(&mut burst.held), burst.next);
        let (mut begun, mut refused) = (burst.begun, burst.refused);
        // Untimed drivers ignore the end of a burst, and send only whole buffers.
        if last && !self.radio.timed {
            held.resize(held.len().next_multiple_of(self.mtu), Sample::ZERO);
        }
        let mut sent = 0;
        while !refused && held.len() - sent > if last { 0 } else { self.mtu } {
            let end = held.len().min(sent + self.mtu);
            let is_stamped = self.radio.timed && (!begun || self.radio.habits().stamps_every_buffer);
            let due_ns = is_stamped.then(|| self.clock.stamp_ns(&self.radio, next + sent as u64));
            match self.write_some(&held[sent..end], due_ns, last && end == held.len())? {
                Some(taken) => (sent, begun) = (sent + taken, true),
                None => refused = true,
            }
        }
        held.drain(..if refused { held.len() } else { sent });
        self.burst = Some(Unfinished { held, next: next + sent as u64, begun, refused });
        Ok(())
    }

    /// Writes at least one of `samples`, unless the driver refuses them as late. The library's own loop would end the
    /// burst at every partial write.
    fn write_some(&mut self, samples: &[Sample], due_ns: Option<i64>, ends: bool) -> Result<Option<usize>, RadioError> {
        let mut waited = Duration::ZERO;
        loop {
            let asked = Instant::now();
            match self.stream.write(&[samples], due_ns, ends, WRITE_TIMEOUT.as_micros() as i64) {
                Ok(0) => sleep(Duration::from_millis(1)),
                Ok(taken) => {
                    let taken = taken.min(samples.len());
                    if !self.radio.timed {
                        self.busy_until_s = self.busy_until_s.max(self.clock.now_s()) + taken as f64 / self.rate_hz();
                    }
                    return Ok(Some(taken));
                }
                Err(error) if error.code == ErrorCode::Timeout => sleep(Duration::from_millis(1)),
                Err(error) if error.code == ErrorCode::TimeError => {
                    self.count_late(1);
                    return Ok(None);
                }
                Err(error) => return Err(failed("take samples")(error)),
            }
            // A radio may rightly refuse samples while it is full of ones whose time has not come.
            if self.now_s()? > self.busy_until_s {
                waited += asked.elapsed().min(2 * WRITE_TIMEOUT);
            }
            if waited > STALL {
                return Err(RadioError::Stalled(waited));
            }
        }
    }

    fn count_late(&mut self, times: u64) {
        if self.report.late == 0 && times > 0 {
            warn!("a burst reached the radio late and was lost");
        }
        self.report.late += times;
    }

    fn read_reports(&mut self) {
        for _ in 0..MOST_REPORTS {
            match self.stream.read_status(&mut 0, &mut 0, &mut 0, 0).map_err(|error| error.code) {
                Ok(_) => self.acknowledges = true,
                Err(ErrorCode::Underflow) => {
                    self.report.underflows += 1;
                    self.idle_buffers = self.idle_buffers.saturating_add(1);
                }
                Err(ErrorCode::TimeError) => self.count_late(1),
                Err(_) => break,
            }
        }
    }

    /// Waits until everything written has left, and closes the radio.
    pub fn finish(mut self) -> Result<SinkReport, RadioError> {
        while !self.nap(self.busy_until_s + self.lag_s() + SETTLE_S)? {}
        while !self.has_drained(self.clock.now_s()) {
            sleep(Duration::from_secs_f64(NAP_S));
        }
        if self.radio.timed {
            self.read_reports();
        }
        Ok(SinkReport { underflows: if self.acknowledges { self.report.underflows } else { 0 }, ..self.report })
    }
}

impl Drop for RadioSink {
    /// Leaves no carrier on, even after an error. The streams close as they drop.
    fn drop(&mut self) {
        if self.resting.is_none() {
            if self.burst.is_some() {
                let zeros = vec![Sample::ZERO; self.mtu];
                let _ = self.stream.write(&[&zeros], None, true, WRITE_TIMEOUT.as_micros() as i64);
            }
            let _ = self.radio.lower_gain();
        }
    }
}
