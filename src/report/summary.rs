//! The receiver's statistics as a whole: the stream's, and what became of its messages.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;

use super::format::channel_name;
use super::process::Usage;
use crate::iq::radio::{SlotTiming, TimingError};
use crate::packet::PacketStats;
use crate::pipeline::{InputState, Message, Monitor, Stats};

/// What became of decoded messages.
#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Delivery {
    pub messages_suppressed: u64,
    /// Not printed, because standard output was blocked or had failed.
    pub messages_unprinted: u64,
    /// Why nothing can be printed, while that lasts.
    #[serde(skip)]
    pub print_trouble: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mqtt: Option<MqttDelivery>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct MqttDelivery {
    pub connected: bool,
    /// Acknowledged by the broker.
    pub published: u64,
    /// Waiting to be sent or acknowledged.
    pub queued: u64,
    pub dropped: u64,
}

/// Whether the receiver is hearing all that is on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Health {
    Online,
    /// No samples are coming, or only one value.
    Deaf,
    /// Samples are coming faster than they are decoded.
    Behind,
}

impl Health {
    fn of(stats: &Stats) -> Self {
        match stats.input {
            InputState::Ok if stats.behind => Self::Behind,
            InputState::Ok => Self::Online,
            _ => Self::Deaf,
        }
    }

    /// As the summary and the MQTT status give it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Online => "online",
            Self::Deaf => "deaf",
            Self::Behind => "behind",
        }
    }
}

impl Serialize for Health {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// The receiver's running statistics, shared by its outputs.
#[derive(Clone, Debug)]
pub struct Status {
    gateway: Arc<str>,
    /// Tells this run from any other of the same name.
    pub(super) run_id: Arc<str>,
    pub(super) monitor: Monitor,
    delivery: Arc<Mutex<Delivery>>,
    slot_timing: Arc<Mutex<SlotTiming>>,
}

impl Status {
    /// The statistics of the gateway of this name, whose stream `monitor` watches.
    pub fn new(gateway: &str, monitor: Monitor) -> Self {
        let run_id = format!("{:08x}", rand::random::<u32>()).into();
        Self { gateway: gateway.into(), run_id, monitor, delivery: Arc::default(), slot_timing: Arc::default() }
    }

    /// The statistics at this moment.
    pub fn summary(&self) -> Summary {
        let stream = self.monitor.stats();
        Summary {
            version: env!("CARGO_PKG_VERSION"),
            gateway: self.gateway.to_string(),
            run_id: self.run_id.to_string(),
            health: Health::of(&stream),
            stream,
            delivery: self.update(|delivery| delivery.clone()),
            slot_timing: self.slot_timing.lock().unwrap_or_else(PoisonError::into_inner).estimate(),
            usage: Usage::now(),
        }
    }

    /// Notes how far slotted `messages` were from their slots.
    pub(super) fn time_slots(&self, messages: &[Message]) {
        let mut timing = self.slot_timing.lock().unwrap_or_else(PoisonError::into_inner);
        messages.iter().filter_map(|message| message.slot_error_s).for_each(|error_s| timing.add(error_s));
    }

    pub(super) fn health(&self) -> Health {
        Health::of(&self.monitor.stats())
    }

    pub(super) fn gateway(&self) -> &str {
        &self.gateway
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Delivery) -> T) -> T {
        change(&mut self.delivery.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn update_mqtt<T>(&self, change: impl FnOnce(&mut MqttDelivery) -> T) -> T {
        self.update(|delivery| change(delivery.mqtt.get_or_insert_default()))
    }
}

/// A snapshot of [`Status`]. It displays as the closing summary, and serialises as one flat object.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    version: &'static str,
    gateway: String,
    run_id: String,
    pub(super) health: Health,
    #[serde(flatten)]
    pub(super) stream: Stats,
    #[serde(flatten)]
    pub(super) delivery: Delivery,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) slot_timing: Option<TimingError>,
    #[serde(flatten)]
    usage: Usage,
}

impl Summary {
    /// The stream's own statistics.
    pub fn stream(&self) -> &Stats {
        &self.stream
    }

    pub(super) fn json(&self) -> String {
        serde_json::to_string(self).expect("strings and numbers always serialise")
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { stream, delivery, .. } = self;
        write!(out, "{} in {:.3} s of signal", counted(stream.messages, "message"), stream.stream_s)?;
        if let Some(noise_dbfs) = stream.noise_dbfs {
            write!(out, ", noise floor {noise_dbfs:.1} dBFS")?;
        }
        for channel in &stream.channels {
            let name = channel_name(channel.offset_hz, channel.freq_hz);
            write!(out, "\n  channel  {name}: {}", counted(channel.messages, "message"))?;
            channel.noise_dbfs.map_or(Ok(()), |dbfs| write!(out, ", noise floor {dbfs:.1} dBFS"))?;
        }
        write_packets(out, &stream.packets)?;
        write!(
            out,
            "\n  input    {}, {} ({} lost), {} clipped",
            counted(stream.samples, "sample"),
            counted(stream.gaps, "gap"),
            counted(stream.samples_lost, "sample"),
            stream.samples_clipped
        )?;
        if stream.outages + stream.flat_spells > 0 {
            write!(out, ", {}, {}", counted(stream.outages, "outage"), counted(stream.flat_spells, "flat spell"))?;
        }
        let late = if stream.segments_late > 0 { format!("{} late, ", stream.segments_late) } else { String::new() };
        write!(
            out,
            "\n  decoder  {} ({late}{} with less effort), {} dropped; load {:.0}% of {}",
            counted(stream.segments, "segment"),
            stream.segments_hurried,
            stream.segments_dropped,
            100.0 * stream.load,
            counted(stream.threads as u64, "thread")
        )?;
        write!(out, "\n  speed    {:.2} × real time, {:.3} s in all", stream.real_time_factor, stream.wall_s)?;
        if let Usage { cpu_s: Some(cpu_s), peak_memory_bytes: Some(bytes) } = self.usage {
            write!(out, ", {cpu_s:.2} s of processor time, {:.0} MB at most", bytes as f64 / 1e6)?;
        }
        let stages: Vec<_> = stream.stage_s.iter().map(|(name, spent_s)| format!("{name} {spent_s:.3} s")).collect();
        if !stages.is_empty() {
            write!(out, "\n  stages   {}", stages.join(", "))?;
        }
        if let Some(latency) = stream.latency {
            write!(
                out,
                "\n  latency  50% within {} ms, 90% within {} ms, 99% within {} ms, all within {} ms",
                latency.p50_ms, latency.p90_ms, latency.p99_ms, latency.max_ms
            )?;
        }
        if let Some(timing) = &self.slot_timing {
            write!(out, "\n  slots    {timing}")?;
        }
        if delivery.messages_suppressed + delivery.messages_unprinted > 0 {
            let repeats = counted(delivery.messages_suppressed, "repeat");
            write!(out, "\n  output   {repeats} suppressed, {} not printed", delivery.messages_unprinted)?;
        }
        if let Some(recording) = &stream.recording {
            write!(
                out,
                "\n  record   {} written, {} dropped",
                counted(recording.samples, "sample"),
                recording.samples_dropped
            )?;
        }
        if let Some(mqtt) = &delivery.mqtt {
            write!(out, "\n  mqtt     {} published, {} dropped", mqtt.published, mqtt.dropped)?;
        }
        Ok(())
    }
}

/// Nothing unless there were packets, or refusals.
fn write_packets(out: &mut fmt::Formatter<'_>, packets: &PacketStats) -> fmt::Result {
    let PacketStats { fragments, delivered, expired, forged, unknown, unauthenticated, replayed, encrypted, .. } =
        *packets;
    if fragments > 0 {
        write!(out, "\n  packets  {delivered} delivered and {expired} expired, of {}", counted(fragments, "burst"))?;
    }
    if encrypted > 0 {
        write!(out, "; {encrypted} encrypted")?;
    }
    if forged + unknown + unauthenticated + replayed > 0 {
        write!(out, "\n  refused  {forged} forged, {unknown} unknown, ")?;
        write!(out, "{unauthenticated} unauthenticated, {replayed} replayed")?;
    }
    Ok(())
}

/// "1 gap", "2 gaps".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
