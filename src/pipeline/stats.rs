//! What a stream has done so far.

use std::time::Duration;

use serde::{Serialize, Serializer};
use throng_phy::packet::PacketStats;
use throng_phy::receiver::{Message, ReceiverConfig};

use super::Latency;

/// Counts and timings of a stream since its start. Samples are counted on one antenna, at the source's rate.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Messages decoded.
    pub messages: u64,
    /// Each channel's part, if there are several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<ChannelStats>,
    /// What became of packets, and with keys of other messages.
    #[serde(serialize_with = "packet_counts")]
    pub packets: PacketStats,
    /// Samples received.
    pub samples: u64,
    /// Breaks in the stream.
    pub gaps: u64,
    /// Samples lost in those breaks.
    pub samples_lost: u64,
    /// Samples at the converter's limit, over all antennas.
    pub samples_clipped: u64,
    /// Segments decoded, over all channels.
    pub segments: u64,
    /// Those of them decoded with less effort than was asked for, to keep up with a live source.
    pub segments_hurried: u64,
    /// Segments of a live source that had to wait behind more than 0.25 s of signal, whatever their effort.
    pub segments_late: u64,
    /// Segments never decoded: a live source outran the decoders, or a stop could not wait for them.
    pub segments_dropped: u64,
    /// Possible bursts that the decoders examined.
    pub candidates: u64,
    /// Candidates that came as far as the check bits.
    pub candidates_checked: u64,
    /// The latest noise floor within the bandwidth, in dB relative to full scale: the mean over the channels.
    pub noise_dbfs: Option<f64>,
    /// Seconds of signal received, gaps included.
    pub stream_s: f64,
    /// Seconds on the wall clock.
    pub wall_s: f64,
    /// Seconds of signal for each second on the wall clock.
    pub real_time_factor: f64,
    /// Number of decoding threads.
    pub threads: usize,
    /// The share of those threads' time that real time takes. Above 1 they cannot follow a radio.
    pub load: f64,
    /// The same over about the last second of signal.
    pub recent_load: f64,
    /// Seconds spent in each stage, summed over threads.
    #[serde(serialize_with = "as_map")]
    pub stage_s: Vec<(&'static str, f64)>,
    /// From the end of a burst to its output, for live and paced sources.
    pub latency: Option<Latency>,
    /// Whether the source cannot wait: a radio, or a pipe whose samples come in real time.
    pub live: bool,
    /// Whether a signal is coming in.
    pub input: InputState,
    /// How often the input has stalled or been reopened.
    pub outages: u64,
    /// Antennas that have given only one value for a second or more.
    pub antennas_flat: usize,
    /// How often that number has risen.
    pub flat_spells: u64,
    /// Whether, in the last five seconds, a live source was ahead of decoding or a pipe was held below real time.
    pub behind: bool,
    /// What has been saved, if the samples are being recorded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recording: Option<RecordingStats>,
}

/// What one of several channels has heard.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ChannelStats {
    /// Its distance from the centre of the samples.
    pub offset_hz: f64,
    /// Its radio frequency, if that is known.
    pub freq_hz: Option<f64>,
    /// Messages decoded.
    pub messages: u64,
    /// The latest noise floor within the bandwidth, in dB relative to full scale.
    pub noise_dbfs: Option<f64>,
}

impl ChannelStats {
    /// One for each channel, or none for a single one.
    pub(super) fn of(config: &ReceiverConfig) -> Vec<Self> {
        let freq_hz = |offset_hz: f64| config.centre_hz.map(|centre_hz| centre_hz + offset_hz);
        let several = config.channels_hz().iter().filter(|_| config.channels_hz().len() > 1);
        several.map(|&offset_hz| Self { offset_hz, freq_hz: freq_hz(offset_hz), ..Self::default() }).collect()
    }
}

/// Whether a signal is coming in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InputState {
    /// Nothing is known to be wrong.
    #[default]
    Ok,
    /// Every antenna gives only one value, such as zero.
    Flat,
    /// A radio or a pipe has given no samples for seconds.
    Stalled,
    /// A radio has stopped or gone, and is being revived.
    Reopening,
}

impl InputState {
    /// Whether no samples are coming at all.
    pub fn is_outage(self) -> bool {
        matches!(self, Self::Stalled | Self::Reopening)
    }
}

/// What has become of the samples that were to be recorded, counted on one antenna.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RecordingStats {
    /// Samples written.
    pub samples: u64,
    /// Samples that were decoded but not written, because the disk was slow, stalled or full.
    pub samples_dropped: u64,
    /// Why nothing is being written, while that lasts.
    pub trouble: Option<String>,
}

impl Stats {
    pub(super) fn add_message(&mut self, message: &Message) {
        self.messages += 1;
        self.channels.get_mut(message.channel).into_iter().for_each(|channel| channel.messages += 1);
    }

    pub(super) fn set_noise(&mut self, channel: usize, dbfs: f64) {
        self.channels.get_mut(channel).into_iter().for_each(|channel| channel.noise_dbfs = Some(dbfs));
        let known = self.channels.iter().filter_map(|channel| channel.noise_dbfs);
        let count = known.clone().count();
        self.noise_dbfs = Some(if count == 0 { dbfs } else { known.sum::<f64>() / count as f64 });
    }

    pub(super) fn add_stage(&mut self, name: &'static str, spent: Duration) {
        match self.stage_s.iter_mut().find(|(known, _)| *known == name) {
            Some((_, total_s)) => *total_s += spent.as_secs_f64(),
            None => self.stage_s.push((name, spent.as_secs_f64())),
        }
    }

    /// Counts one decoded segment that held `signal_s` seconds of new signal and kept a thread `busy`.
    pub(super) fn add_segment(&mut self, busy: Duration, signal_s: f64) {
        let load = busy.as_secs_f64() / (signal_s * self.threads as f64);
        self.segments += 1;
        let share = 1.0 / self.segments as f64;
        self.load += share * (load - self.load);
        self.recent_load += share.max(signal_s.min(1.0)) * (load - self.recent_load);
    }
}

fn as_map<S: Serializer>(stages: &[(&'static str, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(stages.iter().copied())
}

fn packet_counts<S: Serializer>(packets: &PacketStats, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map([
        ("fragments", packets.fragments),
        ("delivered", packets.delivered),
        ("expired", packets.expired),
        ("forged", packets.forged),
        ("unknown", packets.unknown),
        ("unauthenticated", packets.unauthenticated),
        ("replayed", packets.replayed),
        ("encrypted", packets.encrypted),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn load_is_a_mean_and_recent_load_forgets() {
        let mut stats = Stats { threads: 2, ..Stats::default() };
        for busy_ms in [20, 180] {
            (0..100).for_each(|_| stats.add_segment(Duration::from_millis(busy_ms), 0.1));
        }
        assert!((stats.load - 0.5).abs() < 1e-9, "{}", stats.load);
        assert!((stats.recent_load - 0.9).abs() < 1e-3, "{}", stats.recent_load);
    }
}
