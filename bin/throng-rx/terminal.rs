//! What a person at a terminal sees beside the messages.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use throng::pipeline::Stats;

use throng::cli::app;

/// A replay that is over sooner needs no progress bar.
const PROGRESS_AFTER_S: f64 = 1.0;

/// Standard output. On a terminal, lines go above the progress bar.
pub fn stdout() -> Box<dyn Write + Send> {
    // A pipe may block, and must not do so while it holds the bar, which the log needs too.
    if io::stdout().is_terminal() { Box::new(AboveProgress) } else { Box::new(io::stdout()) }
}

struct AboveProgress;

impl Write for AboveProgress {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        app::above_progress(|| io::stdout().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

/// A progress bar that appears once a replay has proved long, and goes when it is dropped.
pub struct Progress {
    length: Option<u64>,
    duration: Option<Duration>,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// For a stream of `length` samples, if that is known, that ends after `duration` at the latest.
    pub fn new(length: Option<u64>, duration: Option<Duration>) -> Self {
        Self { length, duration, bar: None }
    }

    pub fn update(&mut self, stats: &Stats) {
        const STEPS: u64 = 10_000;
        let Some(length) = self.length.filter(|_| stats.wall_s > PROGRESS_AFTER_S) else { return };
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}, {eta} left");
            app::show_progress(ProgressBar::new(STEPS).with_style(style.expect("the template is valid")))
        });
        let of_duration = self.duration.map_or(0.0, |duration| stats.stream_s / duration.as_secs_f64());
        bar.set_message(format!("{} messages, {:.1} × real time", stats.messages, stats.real_time_factor));
        bar.set_position((of_duration.max(stats.samples as f64 / length as f64) * STEPS as f64) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
