//! The thread that talks to a receiving radio: it starts the stream, reads it, and revives it when it stops.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError};
use soapysdr::{Device, Direction, ErrorCode, RxStream};
use tracing::{debug, info, warn};

use super::setup::{RTL_SDR, Radio};
use super::timeline::{Arrival, Break, Timeline};
use super::{NS_PER_S, cause, failed, unable};
use crate::Sample;
use crate::iq::radio::{RadioConfig, RadioError};
use crate::iq::{Chunk, Gap};

const READ_TIMEOUT: Duration = Duration::from_millis(100);

/// A stream that is silent for this long, beyond its start delay and two buffers, is restarted.
const WATCHDOG: Duration = Duration::from_secs(1);

/// How far ahead a timed start is set. It doubles with each restart that brings no samples.
const START_DELAY: Duration = Duration::from_millis(100);

/// After this many restarts without a sample, the radio is closed and opened again.
const MOST_RESTARTS: u32 = 2;

const REOPEN_PAUSE: Duration = Duration::from_millis(300);

/// How often the host's clock is compared with the radio's, against the day that the radio's is reset.
const COMPARE_EVERY: Duration = Duration::from_millis(500);

/// An 8-bit converter's highest code is 127/128.
const CLIP_LEVEL: f32 = 0.99;

/// Drivers without timestamps that do report every overflow.
const REPORT_OVERFLOW: [&str; 2] = [RTL_SDR, "HackRF"];

/// An open radio with its stream set up.
pub(super) struct Session {
    stream: RxStream<Sample>,
    pub radio: Radio,
    /// The driver's own buffer size. Reading just that much keeps a gap from hiding inside a read.
    pub read_len: usize,
}

impl Session {
    pub fn open(config: &RadioConfig) -> Result<Self, RadioError> {
        let mut radio = Radio::open(config, Direction::Rx)?;
        // An RTL-SDR's usual buffer would delay each message by up to 131 ms.
        let args = if radio.driver == RTL_SDR { "bufflen=32768,buffers=120" } else { "" };
        let stream = radio.device.rx_stream_args(&config.channels, args).map_err(failed("set up a stream"))?;
        let read_len = stream.mtu().map_err(failed("set up a stream"))?.clamp(256, 1 << 18);
        radio.settle(config, Direction::Rx)?;
        Ok(Self { stream, radio, read_len })
    }

    /// The longest that a healthy stream goes without samples.
    pub fn patience(&self) -> Duration {
        WATCHDOG + Duration::from_secs_f64((2.0 * self.read_len as f64 / self.radio.rate_hz()).min(60.0))
    }

    /// Starts the stream `delay` from now by the radio's clock if it can, and otherwise at once.
    fn start(&mut self, delay: Option<Duration>) -> Result<(), RadioError> {
        if self.stream.active() {
            self.stream.deactivate(None).map_err(failed("stop its stream"))?;
        }
        if let Some(delay) = delay.filter(|_| self.radio.timed) {
            let now_ns = self.radio.device.get_hardware_time(None);
            match now_ns.and_then(|now_ns| self.stream.activate(Some(now_ns.saturating_add(delay.as_nanos() as i64)))) {
                Ok(()) => return Ok(()),
                Err(error) => debug!("no timed start ({}); starting untimed", cause(&error)),
            }
        }
        self.stream.activate(None).map_err(failed("start receiving"))
    }
}

/// The capture thread's ends of its channels.
pub(super) struct Link {
    pub filled: Sender<Result<Chunk, RadioError>>,
    pub spare: Receiver<Chunk>,
    pub stop: Arc<AtomicBool>,
    /// Set from the stream's stopping until the next sample.
    pub troubled: Arc<AtomicBool>,
}

pub(super) struct Capture {
    config: RadioConfig,
    link: Link,
    timeline: Timeline,
    chunk: Chunk,
    epoch: Instant,
    compared: Instant,
    /// Samples that the reader has not yet been told that it lost.
    untold: Option<u64>,
    /// Restarts since the last sample.
    restarts: u32,
    last_stamp_ns: Option<i64>,
}

impl Capture {
    pub fn new(config: RadioConfig, session: &Session, link: Link) -> Self {
        let timeline = Timeline::new(session.radio.rate_hz(), !REPORT_OVERFLOW.contains(&&*session.radio.driver));
        let (chunk, epoch) = (Chunk::default(), Instant::now());
        Self { config, link, timeline, chunk, epoch, compared: epoch, untold: None, restarts: 0, last_stamp_ns: None }
    }

    /// Captures until told to stop. It never gives up on a radio that once started: the reader decides when to.
    pub fn run(mut self, mut session: Session) {
        if let Err(error) = session.start(self.start_delay()) {
            let _ = self.link.filled.try_send(Err(error));
            return;
        }
        while let Err(trouble) = self.stream(&mut session) {
            if !self.link.troubled.swap(true, Ordering::Relaxed) {
                warn!("the radio's stream stopped ({trouble}); restarting it");
            }
            self.timeline.interrupt(Break::Restart);
            self.last_stamp_ns = None;
            self.restarts += 1;
            if self.restarts > MOST_RESTARTS || session.start(self.start_delay()).is_err() {
                let Some(reopened) = self.reopen(session) else { return };
                session = reopened;
            }
        }
    }

    fn stopped(&self) -> bool {
        self.link.stop.load(Ordering::Relaxed)
    }

    /// Only several channels need a timed start, to begin on the same sample.
    fn start_delay(&self) -> Option<Duration> {
        (self.config.channels.len() > 1).then(|| START_DELAY * (1 << self.restarts))
    }

    /// Closes the radio and opens it again with the same settings, unless told to stop first.
    fn reopen(&mut self, session: Session) -> Option<Session> {
        let (rate_hz, centre_hz) = (session.radio.rate_hz(), session.radio.centre_hz);
        drop(session);
        warn!("the radio does not answer; opening it again");
        self.restarts = 0;
        while !self.stopped() {
            let attempt = Session::open(&self.config).and_then(|mut session| {
                if (session.radio.rate_hz() - rate_hz).abs() > 1e-3 || (session.radio.centre_hz - centre_hz).abs() > 1.0
                {
                    return Err(unable("return to its rate and frequency", "start again"));
                }
                session.start(self.start_delay()).map(|()| session)
            });
            match attempt {
                Ok(session) => return Some(session),
                Err(error) => debug!("{error}"),
            }
            sleep(REOPEN_PAUSE);
        }
        None
    }

    /// Reads until told to stop, or until the stream needs a restart for the reason given.
    fn stream(&mut self, session: &mut Session) -> Result<(), String> {
        let mut deadline = Instant::now() + session.patience() + self.start_delay().unwrap_or_default();
        while !self.stopped() {
            self.chunk.channels.resize(self.config.channels.len(), Vec::new());
            self.chunk.channels.iter_mut().for_each(|channel| channel.resize(session.read_len, Sample::ZERO));
            let mut buffers: Vec<&mut [Sample]> = self.chunk.channels.iter_mut().map(Vec::as_mut_slice).collect();
            let asked = Instant::now();
            match session.stream.read(&mut buffers, READ_TIMEOUT.as_micros() as i64) {
                Ok(len @ 1..) => {
                    self.deliver(session, len.min(session.read_len), asked);
                    deadline = Instant::now() + session.patience();
                    continue;
                }
                Ok(0) => {}
                Err(error) => match error.code {
                    ErrorCode::Timeout => {}
                    ErrorCode::Overflow | ErrorCode::Corruption => {
                        // A host that slept past the deadline overflows, and deserves one more read.
                        if !self.timeline.is_interrupted() {
                            deadline = Instant::now() + session.patience();
                        }
                        self.timeline.interrupt(Break::Overflow);
                    }
                    _ => return Err(cause(&error)),
                },
            }
            if asked > deadline {
                return Err("no samples came".into());
            }
            // Some drivers fail at once rather than wait.
            sleep(Duration::from_millis(1).saturating_sub(asked.elapsed()));
        }
        Ok(())
    }

    fn deliver(&mut self, session: &mut Session, len: usize, asked: Instant) {
        let arrival = self.arrival(session, len, asked);
        if let Some(gap) = self.timeline.place(arrival) {
            *self.untold.get_or_insert(0) += gap.lost;
        }
        self.restarts = 0;
        if self.link.troubled.swap(false, Ordering::Relaxed) {
            info!("the radio is streaming again");
        }
        let mut chunk = std::mem::replace(&mut self.chunk, self.link.spare.try_recv().unwrap_or_default());
        chunk.channels.iter_mut().for_each(|channel| channel.truncate(len));
        chunk.clipped = chunk.channels.iter_mut().map(|channel| inspect(channel)).sum();
        chunk.clock_ns = arrival.stamp_ns;
        chunk.gap = self.untold.take().map(|lost| Gap { lost });
        if let Err(TrySendError::Full(Ok(chunk))) = self.link.filled.try_send(Ok(chunk)) {
            self.untold = Some(chunk.gap.map_or(0, |gap| gap.lost) + len as u64);
            self.chunk = chunk;
        }
    }

    /// When the `len` samples just read were taken.
    fn arrival(&mut self, session: &mut Session, len: usize, asked: Instant) -> Arrival {
        let radio = &mut session.radio;
        let length_s = len as f64 / radio.rate_hz();
        let fresh = asked.elapsed().as_secs_f64() > length_s / 4.0;
        let raw_ns = session.stream.time_ns();
        if radio.timed && self.last_stamp_ns.replace(raw_ns) == Some(raw_ns) {
            warn!("this radio's timestamps stand still; lost samples will be estimated");
            radio.timed = false;
        }
        let mut host_s = self.epoch.elapsed().as_secs_f64() - length_s;
        // The radio's clock tells when samples were taken however long they then queued.
        if radio.timed && (self.timeline.is_interrupted() || self.compared.elapsed() > COMPARE_EVERY) {
            self.compared = Instant::now();
            if let Some((host, now_ns)) = compare_clocks(&radio.device) {
                let age_s = now_ns.saturating_sub(raw_ns) as f64 / NS_PER_S as f64;
                host_s = host_s.min((host - self.epoch).as_secs_f64() - age_s);
            }
        }
        let stamp_ns = radio.timed.then(|| raw_ns - (raw_ns as f64 * (1.0 - radio.speed.recip())) as i64);
        Arrival { len, stamp_ns, host_s, fresh }
    }
}

/// The host's clock and the radio's at one moment. The quicker of two tries is the less disturbed.
fn compare_clocks(device: &Device) -> Option<(Instant, i64)> {
    let attempt = |_| {
        let asked = Instant::now();
        device.get_hardware_time(None).ok().map(|now_ns| (asked.elapsed(), asked, now_ns))
    };
    (0..2).filter_map(attempt).min().map(|(took, asked, now_ns)| (asked + took / 2, now_ns))
}

/// Zeroes any sample that is not finite, and counts those at the converter's limit.
fn inspect(samples: &mut [Sample]) -> u64 {
    let inside = |sample: &Sample| (sample.re.abs() < CLIP_LEVEL) & (sample.im.abs() < CLIP_LEVEL);
    let outside = samples.iter().filter(|sample| !inside(sample)).count();
    if outside > 0 {
        samples.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = Sample::ZERO);
    }
    outside as u64
}
