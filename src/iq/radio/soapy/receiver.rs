//! A SoapySDR radio with its receive stream.

use std::fmt;
use std::time::{Duration, Instant};

use soapysdr::{ErrorCode, RxStream};
use tracing::{debug, warn};

use super::device::is_present;
use super::setup::Radio;
use super::{cause, failed};
use crate::Sample;
use crate::iq::radio::capture::{Miss, READ_TIMEOUT, Session, Shape};
use crate::iq::radio::{DeviceArgs, Direction, NS_PER_S, RadioConfig, RadioError};

const WATCHDOG: Duration = Duration::from_secs(1);

/// How often the host's clock is compared with the radio's, against the day that the radio's is reset.
const COMPARE_EVERY: Duration = Duration::from_millis(500);

pub(in crate::iq::radio) struct Receiver {
    stream: RxStream<Sample>,
    radio: Radio,
    /// The driver's own buffer size. Reading just that much keeps a gap from hiding inside a read.
    read_len: usize,
    /// What finds this very radio, if it must not be spoken to once it has gone.
    fragile: Option<DeviceArgs>,
    compared: Instant,
    last_stamp_ns: Option<i64>,
}

impl Receiver {
    /// A reading of the radio's clock in true nanoseconds, as of when its samples passed the antenna.
    fn true_ns(&self, raw_ns: i64) -> i64 {
        let gained_ns = raw_ns as f64 * (1.0 - self.radio.speed.recip());
        raw_ns.saturating_sub((gained_ns + self.radio.config().delay_s * NS_PER_S as f64).round() as i64)
    }

    /// The timestamp of the last read, if it can be believed.
    fn stamp_ns(&mut self) -> Option<i64> {
        let raw_ns = self.stream.time_ns();
        if self.radio.timed && self.last_stamp_ns.replace(raw_ns) == Some(raw_ns) {
            warn!("this radio's timestamps stand still; lost samples will be estimated");
            self.radio.timed = false;
        }
        self.radio.timed.then(|| self.true_ns(raw_ns))
    }
}

impl Session for Receiver {
    fn open(config: &RadioConfig) -> Result<Self, RadioError> {
        let mut radio = Radio::open(config, Direction::Receive)?;
        let stream = radio.device().rx_stream_args(&config.channels, radio.habits().receive_args);
        let stream = stream.map_err(failed("set up a stream"))?;
        let read_len = stream.mtu().map_err(failed("set up a stream"))?.clamp(256, 1 << 18);
        radio.settle()?;
        let fragile = radio.habits().aborts_once_unplugged.then(|| {
            let info = radio.device().hardware_info().unwrap_or_default();
            info.get("mboard_serial").map_or(config.device.clone(), |serial| config.device.with("serial", serial))
        });
        Ok(Self { stream, radio, read_len, fragile, compared: Instant::now(), last_stamp_ns: None })
    }

    fn shape(&self) -> Shape {
        let Self { radio, read_len, .. } = self;
        Shape { rate_hz: radio.rate_hz(), centre_hz: radio.centre_hz, read_len: *read_len, watchdog: WATCHDOG }
    }

    fn start(&mut self, delay: Option<Duration>) -> Result<(), RadioError> {
        self.last_stamp_ns = None;
        if self.stream.active() {
            self.stream.deactivate(None).map_err(failed("stop its stream"))?;
            // A HackRF turns its amplifier off when it stops.
            if self.radio.habits().amplifier.is_some() {
                self.radio.restore_gain()?;
            }
        }
        if let Some(delay) = delay.filter(|_| self.radio.timed) {
            let now_ns = self.radio.device().get_hardware_time(None);
            match now_ns.and_then(|now_ns| self.stream.activate(Some(now_ns.saturating_add(delay.as_nanos() as i64)))) {
                Ok(()) => return Ok(()),
                Err(error) => debug!("no timed start ({}); starting untimed", cause(&error)),
            }
        }
        self.stream.activate(None).map_err(failed("start receiving"))
    }

    fn read(&mut self, channels: &mut [Vec<Sample>]) -> Result<Option<i64>, Miss> {
        channels.iter_mut().for_each(|channel| channel.resize(self.read_len, Sample::ZERO));
        let mut buffers: Vec<&mut [Sample]> = channels.iter_mut().map(Vec::as_mut_slice).collect();
        match self.stream.read(&mut buffers, READ_TIMEOUT.as_micros() as i64) {
            Ok(0) => Err(Miss::Timeout),
            Ok(len) => {
                channels.iter_mut().for_each(|channel| channel.truncate(len));
                Ok(self.stamp_ns())
            }
            Err(error) => Err(match error.code {
                ErrorCode::Timeout => Miss::Timeout,
                ErrorCode::Overflow | ErrorCode::Corruption => Miss::Overflow,
                _ => Miss::Broken(cause(&error)),
            }),
        }
    }

    fn compare_clocks(&mut self, after_break: bool) -> Option<(Instant, i64)> {
        // Samples that were queued when the cable came out still arrive, so they do not show that asking is safe.
        let is_due = self.fragile.is_none() && self.compared.elapsed() > COMPARE_EVERY;
        if !after_break && !is_due {
            return None;
        }
        self.compared = Instant::now();
        let attempt = |_| {
            let asked = Instant::now();
            self.radio.device().get_hardware_time(None).ok().map(|now_ns| (asked.elapsed(), asked, now_ns))
        };
        // The quicker of two tries is the less disturbed.
        (0..2).filter_map(attempt).min().map(|(took, asked, now_ns)| (asked + took / 2, self.true_ns(now_ns)))
    }

    fn is_stranded(&self) -> bool {
        self.fragile.as_ref().is_some_and(|device| !is_present(device))
    }
}

impl fmt::Display for Receiver {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.radio.fmt(out)
    }
}
