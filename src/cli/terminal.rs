//! What a person at a terminal sees beside the messages.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::app;
use crate::pipeline::Stats;
use crate::report::Blocking;

/// A replay that is over sooner needs no progress bar.
const PROGRESS_AFTER_S: f64 = 1.0;

/// Standard output with no buffer, so that what is written is out. On a terminal, lines go above the progress bar.
pub fn stdout() -> io::Result<Box<dyn Write + Send>> {
    let out = Blocking(File::from(io::stdout().as_fd().try_clone_to_owned()?));
    // A pipe may block, and must not do so while it holds the bar, which the log needs too.
    Ok(if io::stdout().is_terminal() { Box::new(AboveProgress(out)) } else { Box::new(out) })
}

struct AboveProgress(Blocking<File>);

impl Write for AboveProgress {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        app::above_progress(|| self.0.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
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

    /// Shows how far the stream has come.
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
