//! The little that the live page remembers: a moment of the waterfall, the latest messages, and their rate.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::Serialize;

use crate::pipeline::{Message, Spectrogram};
use crate::report::Layout;
use crate::report::format::{Fields, rounded};

/// Length of the waterfall in bursts: on a laptop's screen a burst is then as wide as its text.
const WINDOW_BURSTS: f64 = 24.0;
/// On a quiet channel a waterfall with bursts in it stays this long before an empty one replaces it.
const HOLD_S: f64 = 5.0;
/// Messages kept: more than the densest crowd puts into a window and the segments around it.
const RECENT: usize = 4096;
/// Messages in the page's table.
const LATEST: usize = 12;
/// Seconds of history in the rate chart.
const HISTORY_S: usize = 60;
/// The waterfall's zero is this percentile of its cells. Many of them lie beside the signal, so it is noise.
const FLOOR_PERCENTILE: usize = 30;

/// One second of traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
struct Second {
    messages: u32,
    snr_db_sum: f64,
}

/// A stretch of unbroken signal, and the bursts decoded in it.
struct Window {
    start_s: f64,
    end_s: f64,
    spectrograms: Vec<Arc<Spectrogram>>,
    bursts: Vec<Message>,
}

pub(super) struct Board {
    burst_s: f64,
    recent: VecDeque<Message>,
    /// Consecutive spectrograms that no window has been cut from yet.
    pending: Vec<Arc<Spectrogram>>,
    window: Option<Arc<Window>>,
    /// Ends with the second `second`, which is still being counted.
    history: VecDeque<Second>,
    second: u64,
}

impl Board {
    pub fn new(burst_s: f64) -> Self {
        let history = VecDeque::from([Second::default()]);
        Self { burst_s, recent: VecDeque::new(), pending: Vec::new(), window: None, history, second: 0 }
    }

    pub fn add_message(&mut self, message: &Message) {
        self.advance_to(message.time_s);
        if let Some(second) = self.history.back_mut() {
            second.messages += 1;
            second.snr_db_sum += message.snr_db;
        }
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(message.clone());
    }

    /// The messages of a segment come before its spectrogram, or at the latest before the next.
    /// Those of all channels for one stretch of time come together.
    pub fn add_spectrogram(&mut self, next: Spectrogram) {
        self.advance_to(next.start_s);
        if let (Some(first), Some(last)) = (self.pending.first(), self.pending.last())
            && next.start_s != last.start_s
        {
            let (start_s, end_s) = (first.start_s, last.end_s());
            if (next.start_s - end_s).abs() > next.column_s {
                self.pending.clear();
            } else if end_s - start_s >= WINDOW_BURSTS * self.burst_s {
                self.cut_window(start_s, end_s);
            }
        }
        self.pending.push(Arc::new(next));
    }

    /// Picks the window out of the pending stretch, so that it shows the first burst there if there is one.
    fn cut_window(&mut self, from_s: f64, to_s: f64) {
        let length_s = WINDOW_BURSTS * self.burst_s;
        let first_burst = self.recent.iter().find(|message| (from_s..to_s).contains(&message.time_s));
        let start_s = first_burst.map_or(from_s, |burst| burst.time_s - self.burst_s).min(to_s - length_s).max(from_s);
        let visible = start_s - self.burst_s..start_s + length_s;
        let bursts: Vec<_> = self.recent.iter().filter(|message| visible.contains(&message.time_s)).cloned().collect();
        let spectrograms = std::mem::take(&mut self.pending);
        let held = self.window.as_ref().is_some_and(|old| !old.bursts.is_empty() && start_s - old.start_s < HOLD_S);
        if !bursts.is_empty() || !held {
            self.window = Some(Arc::new(Window { start_s, end_s: visible.end, spectrograms, bursts }));
        }
    }

    fn advance_to(&mut self, time_s: f64) {
        let passed = (time_s as u64).saturating_sub(self.second);
        self.second += passed;
        self.history.extend((0..passed.min(HISTORY_S as u64 + 1)).map(|_| Second::default()));
        self.history.drain(..self.history.len().saturating_sub(HISTORY_S + 1));
    }

    /// A cheap copy, so that the board is locked only briefly.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            window: self.window.clone(),
            latest: self.recent.iter().rev().take(LATEST).cloned().collect(),
            history: self.history.range(..self.history.len() - 1).copied().collect(),
        }
    }
}

pub(super) struct Snapshot {
    window: Option<Arc<Window>>,
    latest: Vec<Message>,
    history: Vec<Second>,
}

/// The board as the page's script reads it.
#[derive(Serialize)]
pub(super) struct View {
    waterfall: Option<Waterfall>,
    latest: Vec<Fields>,
    history: Vec<Second>,
}

#[derive(Serialize)]
struct Waterfall {
    start_s: f64,
    end_s: f64,
    strips: Vec<Strip>,
    bursts: Vec<Fields>,
}

#[derive(Serialize)]
struct Strip {
    channel: usize,
    bins: usize,
    start_s: f64,
    end_s: f64,
    /// Whole decibels above the noise.
    levels_db: Vec<i8>,
}

impl Snapshot {
    pub fn view(self, layout: &Layout) -> View {
        let fields = |messages: &[Message]| messages.iter().map(|message| layout.fields(message, None)).collect();
        let waterfall = self.window.map(|window| Waterfall {
            start_s: window.start_s,
            end_s: window.end_s,
            strips: strips(&window.spectrograms),
            bursts: fields(&window.bursts),
        });
        View { waterfall, latest: fields(&self.latest), history: self.history }
    }
}

fn strips(spectrograms: &[Arc<Spectrogram>]) -> Vec<Strip> {
    let mut cells: Vec<f32> = spectrograms.iter().flat_map(|spectrogram| &spectrogram.power).copied().collect();
    cells.sort_unstable_by(f32::total_cmp);
    let percentile = cells.get(cells.len() * FLOOR_PERCENTILE / 100).copied().unwrap_or_default();
    // A recording without noise gets a floor 60 dB under its peak.
    let floor = percentile.max(1e-6 * cells.last().copied().unwrap_or_default()).max(f32::MIN_POSITIVE);
    let strip = |spectrogram: &Arc<Spectrogram>| Strip {
        channel: spectrogram.channel,
        bins: spectrogram.bins,
        start_s: rounded(spectrogram.start_s, 7),
        end_s: rounded(spectrogram.end_s(), 7),
        levels_db: spectrogram.power.iter().map(|power| (10.0 * (power / floor).log10()).round() as i8).collect(),
    };
    spectrograms.iter().map(strip).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::example;

    /// Feeds segments of 25 ms, with a message at each of `bursts_s`.
    fn play(board: &mut Board, segments: std::ops::Range<usize>, bursts_s: &[f64]) {
        for start_s in segments.map(|index| index as f64 * 0.025) {
            let inside = bursts_s.iter().filter(|time_s| (start_s..start_s + 0.025).contains(time_s));
            inside.for_each(|&time_s| board.add_message(&example(b"hi", time_s)));
            board.add_spectrogram(Spectrogram {
                channel: 0,
                start_s,
                column_s: 0.00025,
                bins: 64,
                power: vec![1.0; 6400],
            });
        }
    }

    #[test]
    fn a_lone_burst_stays_in_view_for_a_while() {
        let mut board = Board::new(0.0023);
        play(&mut board, 0..160, &[1.04]);
        let window = board.snapshot().window.unwrap();
        assert_eq!(window.bursts.len(), 1);
        assert!((window.start_s..window.end_s).contains(&1.04));

        play(&mut board, 160..400, &[]);
        assert!(board.snapshot().window.unwrap().bursts.is_empty());
    }

    #[test]
    fn history_counts_whole_seconds_and_is_bounded() {
        let mut board = Board::new(0.0023);
        play(&mut board, 0..130, &[0.51, 2.11, 2.21, 3.11]);
        let counts: Vec<_> = board.snapshot().history.iter().map(|second| second.messages).collect();
        assert_eq!(counts, [1, 0, 2]);

        play(&mut board, 4_000_000..4_000_010, &[]);
        assert_eq!(board.snapshot().history, [Second::default(); HISTORY_S]);
    }
}
