//! The signals that ask a command to stop.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::Failure;

/// What a shell reports for a process that Ctrl-C ended.
const STATUS_INTERRUPTED: i32 = 130;
/// Signals this close together are one request: a wrapper passes on the one that its whole group was sent.
const ONE_REQUEST: Duration = Duration::from_millis(500);

static SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A flag that Ctrl-C, SIGTERM or SIGHUP sets. Ctrl-C or SIGTERM half a second later or more ends the process at once.
pub fn stop_on_signal() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::default();
    set_on_signal(&stop)?;
    Ok(stop)
}

/// As [`stop_on_signal`], for a flag that exists already.
pub fn set_on_signal(stop: &Arc<AtomicBool>) -> io::Result<()> {
    let wanted = if is_ignored(SIGHUP) { &[SIGINT, SIGTERM][..] } else { &[SIGINT, SIGTERM, SIGHUP] };
    let mut signals = Signals::new(wanted)?;
    for &signal in wanted {
        signal_hook::flag::register(signal, Arc::clone(&SIGNALLED))?;
        signal_hook::flag::register(signal, Arc::clone(stop))?;
    }
    let insist = move || {
        let mut first = None;
        for signal in &mut signals {
            if first.get_or_insert_with(Instant::now).elapsed() > ONE_REQUEST && signal != SIGHUP {
                signal_hook::low_level::exit(STATUS_INTERRUPTED);
            }
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(insist).map(drop)
}

pub(super) fn was_signalled() -> bool {
    SIGNALLED.load(Ordering::Relaxed)
}

/// Makes a write beyond the limit on a file's size fail, as one to a full disk does, where it would kill the process.
pub(super) fn survive_size_limit() -> io::Result<()> {
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// Whether whoever started us chose to ignore `signal`, as `nohup` does. Only Linux tells.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
