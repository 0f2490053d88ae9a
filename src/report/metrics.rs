//! The statistics as Prometheus metrics. Their names are a promise to users.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, NoLabelSet};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::registry::Registry;

use super::format::rounded;
use super::summary::Health;
use super::{Status, Summary};
use crate::pipeline::{ChannelStats, InputState};

pub(super) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

const LATENCY_BUCKETS_MS: [usize; 12] = [5, 10, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000, 10_000];

/// The text that `/metrics` serves.
pub(super) fn render(status: &Status) -> Result<String, fmt::Error> {
    let mut registry = Registry::with_prefix("throng");
    registry.register_collector(Box::new(status.clone()));
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry)?;
    Ok(text)
}

impl Collector for Status {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let summary = self.summary();
        for (name, help, count) in counters(&summary) {
            ConstCounter::new(count).encode(encoder.encode_descriptor(name, help, None, MetricType::Counter)?)?;
        }
        for (name, help, value) in gauges(&summary) {
            encoder.encode_descriptor(name, help, None, MetricType::Gauge)?.encode_gauge(&value)?;
        }

        let help = "Time spent in each stage, summed over threads.";
        let mut stages = encoder.encode_descriptor("stage_seconds", help, None, MetricType::Counter)?;
        for &(stage, spent_s) in &summary.stream.stage_s {
            ConstCounter::new(spent_s).encode(stages.encode_family(&[("stage", stage)])?)?;
        }

        encode_channels(&summary, &mut encoder)?;

        let latency = self.monitor.latency_histogram();
        let mut below = 0;
        let edges = LATENCY_BUCKETS_MS.iter().map(|&ms| (ms as f64 / 1e3, latency.count_within(ms)));
        let buckets: Vec<_> = (edges.chain([(f64::INFINITY, latency.count())]))
            .map(|(edge_s, within)| (edge_s, within - std::mem::replace(&mut below, within)))
            .collect();
        encoder
            .encode_descriptor(
                "latency_seconds",
                "From the end of a burst to its output.",
                None,
                MetricType::Histogram,
            )?
            .encode_histogram::<NoLabelSet>(latency.sum().as_secs_f64(), latency.count(), &buckets, None)
    }
}

/// Nothing for a single channel.
fn encode_channels(Summary { stream, health, .. }: &Summary, encoder: &mut DescriptorEncoder) -> fmt::Result {
    if stream.channels.is_empty() {
        return Ok(());
    }
    let labels = |channel: &ChannelStats| {
        let known = [("offset_hz", Some(channel.offset_hz)), ("freq_hz", channel.freq_hz)].into_iter();
        known.filter_map(|(name, hz)| Some((name, rounded(hz?, 0).to_string()))).collect::<Vec<_>>()
    };
    let help = "Messages decoded on each channel.";
    let mut messages = encoder.encode_descriptor("channel_messages", help, None, MetricType::Counter)?;
    for channel in &stream.channels {
        ConstCounter::new(channel.messages).encode(messages.encode_family(&labels(channel))?)?;
    }
    let help = "Noise within each channel.";
    let mut noise = encoder.encode_descriptor("channel_noise_floor_dbfs", help, None, MetricType::Gauge)?;
    for channel in stream.channels.iter().filter(|_| *health != Health::Deaf) {
        if let Some(dbfs) = channel.noise_dbfs {
            noise.encode_family(&labels(channel))?.encode_gauge(&dbfs)?;
        }
    }
    Ok(())
}

fn counters(Summary { stream, delivery, .. }: &Summary) -> Vec<(&'static str, &'static str, u64)> {
    let mut counters = vec![
        ("messages", "Messages decoded.", stream.messages),
        ("messages_suppressed", "Repeats that were not passed on.", delivery.messages_suppressed),
        ("messages_unprinted", "Messages dropped at a blocked or failed standard output.", delivery.messages_unprinted),
        ("samples", "Samples received on each antenna.", stream.samples),
        ("samples_lost", "Samples lost in gaps.", stream.samples_lost),
        ("samples_clipped", "Samples at full scale, over all antennas.", stream.samples_clipped),
        ("gaps", "Breaks in the stream.", stream.gaps),
        ("input_outages", "Times that the input stalled or was reopened.", stream.outages),
        ("segments", "Segments decoded.", stream.segments),
        ("segments_late", "Segments that waited behind 0.25 s of signal.", stream.segments_late),
        ("segments_hurried", "Segments decoded with less effort.", stream.segments_hurried),
        ("segments_dropped", "Segments dropped because decoding was behind.", stream.segments_dropped),
    ];
    let packets = stream.packets;
    counters.extend([
        ("packets", "Packets delivered.", packets.delivered),
        ("packet_fragments", "Bursts of packets that were heard.", packets.fragments),
        ("packets_expired", "Packets of which too few bursts came.", packets.expired),
        ("packets_forged", "Packets whose tag is wrong.", packets.forged),
        ("packets_unknown", "Keyed packets from an address without a key.", packets.unknown),
        ("packets_unauthenticated", "Packets and short messages refused for having no tag.", packets.unauthenticated),
        ("packets_replayed", "Authentic packets whose counter is spent.", packets.replayed),
        ("packets_encrypted", "Keyed packets at a receiver without keys.", packets.encrypted),
    ]);
    if let Some(recording) = &stream.recording {
        counters.push(("samples_recorded", "Samples written to the recording.", recording.samples));
        counters.push(("samples_unrecorded", "Samples that the disk did not take.", recording.samples_dropped));
    }
    if let Some(mqtt) = &delivery.mqtt {
        counters.push(("mqtt_published", "Messages that the broker acknowledged.", mqtt.published));
        counters.push(("mqtt_dropped", "Messages dropped from the full queue.", mqtt.dropped));
    }
    counters
}

fn gauges(Summary { stream, delivery, health, slot_timing, .. }: &Summary) -> Vec<(&'static str, &'static str, f64)> {
    let is_deaf = *health == Health::Deaf;
    let mut gauges = vec![
        ("healthy", "1 while the receiver is neither deaf nor behind.", f64::from(*health == Health::Online)),
        ("input_deaf", "1 while no samples come, or only one value.", f64::from(is_deaf)),
        ("radio_reopening", "1 while the radio is being revived.", f64::from(stream.input == InputState::Reopening)),
        ("antennas_flat", "Antennas that give only one value.", stream.antennas_flat as f64),
        ("decoder_behind", "1 while samples come faster than they are decoded.", f64::from(stream.behind)),
        ("decoder_load_ratio", "Share of the decoding threads' time in use.", stream.recent_load),
    ];
    let noise_dbfs = stream.noise_dbfs.filter(|_| !is_deaf);
    gauges.extend(noise_dbfs.map(|dbfs| ("noise_floor_dbfs", "Noise within the bandwidth.", dbfs)));
    if let Some(timing) = slot_timing {
        gauges.push(("slot_timing_error_seconds", "Median delay of bursts after their slots.", timing.median_s));
    }
    if let Some(recording) = &stream.recording {
        gauges.push(("recording", "1 while the recording is being written.", f64::from(recording.trouble.is_none())));
    }
    if let Some(mqtt) = &delivery.mqtt {
        gauges.push(("mqtt_connected", "1 while the broker is connected.", f64::from(mqtt.connected)));
        gauges.push(("mqtt_queued", "Messages waiting for the broker.", mqtt.queued as f64));
    }
    gauges
}
