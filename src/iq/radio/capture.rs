//! The thread that talks to a receiving radio: it starts the stream, reads it, and revives it when it stops.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError};
use tracing::{debug, warn};

use super::error::unable;
use super::timeline::{Arrival, Break, Timeline};
use super::{NS_PER_S, RadioConfig, RadioError};
use crate::Sample;
use crate::iq::{Chunk, Gap};

/// The longest that [`Session::read`] waits.
pub(super) const READ_TIMEOUT: Duration = Duration::from_millis(100);

/// How far ahead a timed start is set. It doubles with each restart that brings no samples.
const START_DELAY: Duration = Duration::from_millis(100);

/// After this many restarts without a sample, the radio is closed and opened again.
const MOST_RESTARTS: u32 = 2;

const REOPEN_PAUSE: Duration = Duration::from_millis(300);

/// An 8-bit converter's highest code is 127/128.
const CLIP_LEVEL: f32 = 0.99;

/// A radio that is open and set up to receive. It displays as its settings.
pub(super) trait Session: Display + Send + Sized + 'static {
    fn open(config: &RadioConfig) -> Result<Self, RadioError>;

    fn shape(&self) -> Shape;

    /// Starts or restarts the stream: `delay` from now by the radio's clock if it can, and otherwise at once.
    fn start(&mut self, delay: Option<Duration>) -> Result<(), RadioError>;

    /// Overwrites each of `channels` with at least one sample. Gives the radio's clock at the first, if it has one.
    fn read(&mut self, channels: &mut [Vec<Sample>]) -> Result<Option<i64>, Miss>;

    /// The host's clock and the radio's at one moment, if it is worth asking now.
    fn compare_clocks(&mut self, _after_break: bool) -> Option<(Instant, i64)> {
        None
    }

    /// Whether the radio has gone in such a way that any further call, even to close it, would end the process.
    fn is_stranded(&self) -> bool {
        false
    }
}

/// What stays the same throughout a [`Session`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// The true sample rate.
    pub rate_hz: f64,
    /// The true frequency of the tuner.
    pub centre_hz: f64,
    /// Samples in a usual read.
    pub read_len: usize,
    /// A stream that is silent for this long, beyond its start delay and two reads, is restarted.
    pub watchdog: Duration,
}

impl Shape {
    /// The longest that a healthy stream goes without samples.
    pub fn patience(&self) -> Duration {
        self.watchdog + Duration::from_secs_f64((2.0 * self.read_len as f64 / self.rate_hz).min(60.0))
    }
}

/// Why a read gave no samples.
pub(super) enum Miss {
    Timeout,
    /// Samples were lost, and the stream goes on.
    #[cfg_attr(not(feature = "soapysdr"), expect(dead_code, reason = "rtl_tcp reports no loss"))]
    Overflow,
    /// The stream needs a restart, for this reason.
    Broken(String),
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
    shape: Shape,
    link: Link,
    timeline: Timeline,
    chunk: Chunk,
    epoch: Instant,
    /// Samples that the reader has not yet been told that it lost.
    untold: Option<u64>,
    /// Restarts since the last sample.
    restarts: u32,
    /// Whether the last read gave nothing.
    missed: bool,
}

impl Capture {
    pub fn new(config: RadioConfig, shape: Shape, link: Link) -> Self {
        let (timeline, chunk, epoch) = (Timeline::new(shape.rate_hz), Chunk::default(), Instant::now());
        Self { config, shape, link, timeline, chunk, epoch, untold: None, restarts: 0, missed: false }
    }

    /// Captures until told to stop. It gives up on no radio that could come back: the reader decides when to.
    pub fn run<S: Session>(mut self, mut session: S) {
        if let Err(error) = session.start(self.start_delay()) {
            let _ = self.link.filled.try_send(Err(error));
            return;
        }
        loop {
            let outcome = self.stream(&mut session);
            if self.missed && session.is_stranded() {
                std::mem::forget(session);
                let _ = self.link.filled.try_send(Err(RadioError::Unplugged));
                return;
            }
            let Err(trouble) = outcome else { return };
            if !self.link.troubled.swap(true, Ordering::Relaxed) {
                warn!("the radio's stream stopped ({trouble}); restarting it");
            }
            self.timeline.interrupt(Break::Restart);
            self.restarts += 1;
            if self.restarts > MOST_RESTARTS || session.start(self.start_delay()).is_err() {
                drop(session);
                let Some(reopened) = self.reopen() else { return };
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

    /// Opens the radio again with the same settings, unless told to stop first.
    fn reopen<S: Session>(&mut self) -> Option<S> {
        warn!("the radio does not answer; opening it again");
        self.restarts = 0;
        while !self.stopped() {
            let attempt = S::open(&self.config).and_then(|mut session| {
                let (now, before) = (session.shape(), self.shape);
                if (now.rate_hz - before.rate_hz).abs() > 1e-3 || (now.centre_hz - before.centre_hz).abs() > 1.0 {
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
    fn stream(&mut self, session: &mut impl Session) -> Result<(), String> {
        let patience = self.shape.patience();
        let mut deadline = Instant::now() + patience + self.start_delay().unwrap_or_default();
        while !self.stopped() {
            self.chunk.channels.resize(self.config.channels.len(), Vec::new());
            let asked = Instant::now();
            let read = session.read(&mut self.chunk.channels);
            self.missed = read.is_err();
            match read {
                Ok(stamp_ns) => {
                    let arrival = self.arrival(session, stamp_ns, asked);
                    self.deliver(arrival);
                    deadline = Instant::now() + patience;
                    continue;
                }
                Err(Miss::Timeout) => {}
                Err(Miss::Overflow) => {
                    // A host that slept past the deadline overflows, and deserves one more read.
                    if !self.timeline.is_interrupted() {
                        deadline = Instant::now() + patience;
                    }
                    self.timeline.interrupt(Break::Overflow);
                }
                Err(Miss::Broken(cause)) => return Err(cause),
            }
            if asked > deadline {
                return Err("no samples came".into());
            }
            // Some drivers fail at once rather than wait.
            sleep(Duration::from_millis(1).saturating_sub(asked.elapsed()));
        }
        Ok(())
    }

    fn deliver(&mut self, arrival: Arrival) {
        if let Some(gap) = self.timeline.place(arrival) {
            *self.untold.get_or_insert(0) += gap.lost;
        }
        self.restarts = 0;
        if self.link.troubled.swap(false, Ordering::Relaxed) {
            warn!(target: "recovery", "the radio is streaming again");
        }
        let mut chunk = std::mem::replace(&mut self.chunk, self.link.spare.try_recv().unwrap_or_default());
        chunk.clipped = chunk.channels.iter_mut().map(|channel| inspect(channel)).sum();
        (chunk.clock_ns, chunk.outage) = (arrival.stamp_ns, false);
        chunk.gap = self.untold.take().map(|lost| Gap { lost });
        if let Err(TrySendError::Full(Ok(chunk))) = self.link.filled.try_send(Ok(chunk)) {
            self.untold = Some(chunk.gap.map_or(0, |gap| gap.lost) + arrival.len as u64);
            self.chunk = chunk;
        }
    }

    /// When the samples just read were taken.
    fn arrival(&self, session: &mut impl Session, stamp_ns: Option<i64>, asked: Instant) -> Arrival {
        let len = self.chunk.channels[0].len();
        let length_s = len as f64 / self.shape.rate_hz;
        let fresh = asked.elapsed().as_secs_f64() > length_s / 4.0;
        let mut host_s = self.epoch.elapsed().as_secs_f64() - length_s;
        // The radio's clock tells when samples were taken however long they then queued.
        if let Some(stamp_ns) = stamp_ns
            && let Some((host, now_ns)) = session.compare_clocks(self.timeline.is_interrupted())
        {
            let age_s = now_ns.saturating_sub(stamp_ns) as f64 / NS_PER_S as f64;
            host_s = host_s.min((host - self.epoch).as_secs_f64() - age_s);
        }
        Arrival { len, stamp_ns, host_s, fresh }
    }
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
