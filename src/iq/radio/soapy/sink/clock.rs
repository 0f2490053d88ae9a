//! A transmitter's time: the radio's clock where it has one, with the host's filling in between readings.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::iq::radio::soapy::failed;
use crate::iq::radio::soapy::setup::Radio;
use crate::iq::radio::{NS_PER_S, RadioError};

/// A radio that takes no samples, or whose clock stands, for this long beyond its due time has stalled.
pub(super) const STALL: Duration = Duration::from_millis(1500);

/// Asking the radio for its time costs a round trip, so the host's clock fills in for this long.
const RESYNC: Duration = Duration::from_millis(100);

/// True seconds from a whole second of the radio's clock.
pub(super) struct SinkClock {
    origin_ns: i64,
    /// The last reading that differed from the one before, and when it was taken.
    reading_s: f64,
    read_at: Instant,
}

impl SinkClock {
    /// A clock that the host alone keeps, from now.
    pub fn new() -> Self {
        Self { origin_ns: 0, reading_s: 0.0, read_at: Instant::now() }
    }

    /// A clock that follows that of `radio`.
    pub fn following(radio: &Radio) -> Result<Self, RadioError> {
        let now_ns = radio.device().get_hardware_time(None).map_err(failed("report its time"))?;
        let mut clock = Self { origin_ns: now_ns - now_ns.rem_euclid(NS_PER_S), ..Self::new() };
        clock.read(radio).map(|_| clock)
    }

    pub fn now_s(&self) -> f64 {
        self.reading_s + self.read_at.elapsed().as_secs_f64()
    }

    pub fn is_stale(&self) -> bool {
        self.read_at.elapsed() > RESYNC
    }

    /// Asks the radio, and returns a time that has certainly come.
    pub fn read(&mut self, radio: &Radio) -> Result<f64, RadioError> {
        let asked = Instant::now();
        let now_ns = radio.device().get_hardware_time(None).map_err(failed("report its time"))?;
        let reading_s = now_ns.saturating_sub(self.origin_ns) as f64 / NS_PER_S as f64 / radio.speed;
        if reading_s != self.reading_s {
            (self.reading_s, self.read_at) = (reading_s, asked);
        } else if self.read_at.elapsed() > STALL {
            return Err(RadioError::Stalled(self.read_at.elapsed()));
        }
        Ok(reading_s)
    }

    /// What the radio's clock reads `sample` samples after time zero.
    pub fn stamp_ns(&self, radio: &Radio, sample: u64) -> i64 {
        self.origin_ns + (sample as f64 / radio.nominal_rate_hz * NS_PER_S as f64).round() as i64
    }
}

pub(super) fn clock_runs(radio: &Radio) -> bool {
    let before = radio.device().get_hardware_time(None);
    sleep(Duration::from_millis(2));
    matches!((before, radio.device().get_hardware_time(None)), (Ok(before), Ok(after)) if after != before)
}
