//! Says why nothing was decoded.
//!
//! A tap on the source keeps a few excerpts of each stretch that gives no message. In those, `sighting` finds what has
//! the shape of a burst, and `search` runs the receiver on it with one flag changed at a time. A flag becomes a hint only
//! if a message then comes out, so noise and foreign signals get none.

mod carrier;
mod examination;
mod excerpt;
mod hint;
mod scale;
mod search;
mod sighting;
mod stretch;
mod trial;
mod types;
mod width;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use throng_phy::receiver::ReceiverConfig;

use crate::air::Access;
use crate::iq::{Chunk, Source, SourceError, StreamInfo};
use examination::{Case, Examination};
use hint::Hint;
use stretch::Collector;
use trial::{Settings, Stored};

/// The first stretch that is examined lasts this long. Each is twice as long as the last, up to the longest.
const FIRST_STRETCH_S: f64 = 2.0;
const LONGEST_STRETCH_S: f64 = 60.0;
/// Once there have been messages, a shorter stretch at the end of the input is not examined.
const LEAST_LAST_STRETCH_S: f64 = 0.5;

/// Wraps `source`, which a receiver with `config` is about to read. `freq_hz` is the value of `--freq`, if it was given.
pub fn watch(source: Box<dyn Source>, config: &ReceiverConfig, freq_hz: Option<f64>) -> (Box<dyn Source>, Hints) {
    let stored = source.recording().map(Stored::of);
    let settings = Arc::new(Settings { receiver: config.clone(), freq_hz, stored });
    // Bare blocks have no check, so any setting would seem to decode.
    let is_idle = config.access == Access::Bare;
    let collector = Arc::new(Mutex::new(Collector::new(&settings)));
    let hints = Hints {
        collector: Arc::clone(&collector),
        is_timed: source.info().live || source.info().length.is_none(),
        doubts_format: stored.is_some() && !is_idle,
        settings,
        stretch_s: FIRST_STRETCH_S,
        stretch_began: Instant::now(),
        examination: None,
        has_heard: false,
        given: Vec::new(),
    };
    (if is_idle { source } else { Box::new(Tap { source, collector }) }, hints)
}

struct Tap {
    source: Box<dyn Source>,
    collector: Arc<Mutex<Collector>>,
}

impl Source for Tap {
    fn info(&self) -> &StreamInfo {
        self.source.info()
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        let has_more = self.source.read(chunk)?;
        if has_more {
            lock(&self.collector).add(chunk, self.source.recording().map_or(&[], |recording| recording.last_bytes()));
        }
        Ok(has_more)
    }
}

/// Logs each kind of hint once, as a warning, on the caller's thread.
pub struct Hints {
    collector: Arc<Mutex<Collector>>,
    settings: Arc<Settings>,
    /// Whether the source may pause, so that a stretch also ends by the clock.
    is_timed: bool,
    stretch_s: f64,
    stretch_began: Instant,
    examination: Option<Examination>,
    has_heard: bool,
    doubts_format: bool,
    given: Vec<Hint>,
}

impl Hints {
    /// Call this a few times a second or more, with whether any burst was decoded since the last call. It never waits.
    pub fn poll(&mut self, has_messages: bool) {
        if has_messages {
            self.examination.take_if(|examination| !examination.case.has_message);
            if !std::mem::replace(&mut self.has_heard, true) {
                self.examine(true);
            }
            lock(&self.collector).rest();
            self.stretch_began = Instant::now();
        }
        if let Some(examination) = self.examination.take_if(|examination| examination.is_over()) {
            let has_message = examination.case.has_message;
            self.conclude(examination.hint(), has_message);
        }
        let collected_s = lock(&self.collector).collected_s();
        let waited_s =
            if self.is_timed && collected_s > 0.0 { self.stretch_began.elapsed().as_secs_f64() } else { 0.0 };
        if collected_s.max(waited_s) >= self.stretch_s && self.examination.is_none() {
            self.examine(false);
            (self.stretch_s, self.stretch_began) = (LONGEST_STRETCH_S.min(2.0 * self.stretch_s), Instant::now());
        }
    }

    /// At the end of the stream, examines what is left, which takes up to a few seconds. Setting `stop` cuts that short.
    pub fn finish(&mut self, stop: &AtomicBool) {
        let is_long = !self.has_heard || lock(&self.collector).collected_s() >= LEAST_LAST_STRETCH_S;
        let last = is_long.then(|| Case { stretch: lock(&self.collector).take(), has_message: false });
        // On a busy host, a thread of the lowest priority is not worth waiting for.
        let unfinished = self.examination.take().map(|examination| examination.case.clone());
        for case in unfinished.into_iter().chain(last) {
            if self.given.is_empty() {
                self.conclude(case.search(&self.settings, stop), case.has_message);
            }
        }
        self.conclude(None, false);
    }

    /// Whether the sample type is wrong, or has yet to be checked. Until then, clipping is no reason to blame the gain.
    pub fn doubts_format(&self) -> bool {
        self.doubts_format
    }

    fn examine(&mut self, has_message: bool) {
        let stretch = lock(&self.collector).take();
        self.examination = Some(Examination::start(Case { stretch, has_message }, &self.settings));
    }

    fn conclude(&mut self, hint: Option<Hint>, has_message: bool) {
        let is_new = |hint: &Hint| self.given.iter().all(|given| !given.has_same_cause(hint));
        if let Some(hint) = hint.filter(is_new) {
            let harm = if has_message { "weak bursts will be missed" } else { "bursts are not decoded" };
            tracing::warn!("{harm} because {hint}");
            self.given.push(hint);
        }
        self.doubts_format = self.given.iter().any(|hint| matches!(hint, Hint::Format { .. }));
    }
}

fn lock(collector: &Mutex<Collector>) -> MutexGuard<'_, Collector> {
    collector.lock().unwrap_or_else(PoisonError::into_inner)
}
