//! One search of a stretch, on a thread of the lowest priority that shares no lock with the receiver.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;

use thread_priority::{ThreadPriority, set_current_thread_priority};

use super::hint::Hint;
use super::search;
use super::stretch::Stretch;
use super::trial::Settings;

/// A stretch to be searched.
#[derive(Clone)]
pub(super) struct Case {
    pub(super) stretch: Stretch,
    /// Whether it gave the stream's first message, rather than none.
    pub(super) has_message: bool,
}

impl Case {
    pub(super) fn search(&self, settings: &Settings, stop: &AtomicBool) -> Option<Hint> {
        let search = if self.has_message { search::review } else { search::explain };
        search(&self.stretch.excerpts(), settings, stop)
    }
}

/// Dropping it calls it off.
pub(super) struct Examination {
    pub(super) case: Case,
    thread: Option<JoinHandle<Option<Hint>>>,
    is_called_off: Arc<AtomicBool>,
}

impl Examination {
    pub(super) fn start(case: Case, settings: &Arc<Settings>) -> Self {
        let is_called_off = Arc::new(AtomicBool::new(false));
        let (own, settings, stop) = (case.clone(), Arc::clone(settings), Arc::clone(&is_called_off));
        let thread = std::thread::Builder::new().name("diagnose".into()).spawn(move || {
            // Where the system refuses, the search is still bounded and rare.
            let _ = set_current_thread_priority(ThreadPriority::Min);
            own.search(&settings, &stop)
        });
        Self { case, thread: thread.ok(), is_called_off }
    }

    pub(super) fn is_over(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// What it found, once it is over.
    pub(super) fn hint(mut self) -> Option<Hint> {
        self.thread.take()?.join().ok()?
    }
}

impl Drop for Examination {
    fn drop(&mut self) {
        self.is_called_off.store(true, Relaxed);
    }
}
