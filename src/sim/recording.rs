//! Traffic as a SigMF recording that carries its own truth, and the scoring of a receiver's output against it.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::SimError;
use super::air::TOLERANCE;
use crate::iq::Source;
use crate::iq::file::{AirSettings, Annotation, ReadOptions, Recording, RecordingWriter, WriteOptions};
use crate::text::{self, Lines};
use crate::traffic::score::{Message, Score, score};
use crate::traffic::{SentBurst, Traffic, TrafficConfig, searching};

/// Samples written at a time.
const CHUNK_LEN: usize = 1 << 14;

/// Writes `traffic` with one annotation for each burst, and returns their number.
///
/// Once `stop` is set the recording ends, and a burst that its end cuts short is not annotated.
pub fn write(traffic: &Traffic, path: &Path, overwrite: bool, stop: &AtomicBool) -> Result<u64, SimError> {
    if !path.extension().is_some_and(|ending| ending.to_string_lossy().to_lowercase().starts_with("sigmf")) {
        return Err(SimError::Setup(format!("only SigMF holds the truth; end {} in .sigmf-meta", path.display())));
    }
    let mut parameters = json!({"profile": traffic.profile().params(), "traffic": traffic.config()});
    if let Some(crowd) = traffic.crowd() {
        parameters["crowd"] = crowd.to_string().into();
    }
    let description = format!("throng-sim {}, {}: {parameters}", env!("CARGO_PKG_VERSION"), traffic.profile().name());
    let (rate_hz, &TrafficConfig { antennas, bandwidth_hz, arrivals, .. }) = (traffic.rate_hz(), traffic.config());
    let air = AirSettings::new(traffic.profile().clone(), bandwidth_hz, arrivals.access());
    let air = Some(searching(air, traffic.config().search_hz()));
    let options =
        WriteOptions { overwrite, description: Some(description), air, ..WriteOptions::new(rate_hz, antennas) };
    let (mut source, mut writer) = (traffic.source()?, RecordingWriter::create(path, &options)?);

    let (mut bursts, mut samples, mut count) = (traffic.bursts().peekable(), vec![Vec::new(); antennas], 0);
    while !stop.load(Relaxed) && source.append_to(&mut samples, CHUNK_LEN)? > 0 {
        writer.write(&samples)?;
        samples.iter_mut().for_each(Vec::clear);
        let written_s = writer.position() as f64 / rate_hz;
        while let Some(burst) = bursts.next_if(|burst| burst.start_s + traffic.burst_s() < written_s) {
            writer.annotate(&annotation(traffic, &burst))?;
            count += 1;
        }
    }
    writer.finish()?;
    Ok(count)
}

fn annotation(traffic: &Traffic, burst: &SentBurst) -> Annotation {
    let sample = |time_s: f64| time_s * traffic.rate_hz();
    let (start, end) = (sample(burst.start_s) as u64, sample(burst.start_s + traffic.burst_s()).ceil() as u64);
    let rounded = |value: f64| Value::from((value * 100.0).round() / 100.0);
    let payload = text::to_hex(&burst.payload);
    let fields =
        [("payload", payload.clone().into()), ("cfo_hz", rounded(burst.cfo_hz)), ("ebn0_db", rounded(burst.ebn0_db))];
    let fields = fields.into_iter().chain(burst.user.map(|user| ("user", user.into())));
    let fields: Map<_, _> = fields.map(|(key, value)| (key.to_owned(), value)).collect();
    Annotation { start, count: end - start, label: Some(payload), fields }
}

/// The fields that both an annotation and a line of the receiver's output have.
#[derive(Deserialize)]
struct Fields {
    payload: String,
    user: Option<usize>,
    /// Only in a line.
    sample: Option<f64>,
}

/// What a recording's annotations say was sent.
pub struct Truth {
    sent: Vec<Message>,
    rate_hz: f64,
    burst_s: f64,
}

impl Truth {
    /// Reads the annotations that have a payload.
    pub fn read(path: &Path) -> Result<Self, SimError> {
        let refuse = |cause: String| SimError::Malformed {
            path: path.into(),
            expected: "traffic from `throng-sim record`",
            cause,
        };
        let recording = Recording::open(&[path], &ReadOptions::default())?;
        let (rate_hz, annotations) = (recording.info().rate_hz, recording.annotations()?);
        let bursts = annotations.iter().filter(|annotation| annotation.fields.contains_key("payload"));
        let message = |annotation: &Annotation| {
            let fields = Fields::deserialize(&annotation.fields).map_err(|error| refuse(error.to_string()))?;
            let payload = text::parse_hex(&fields.payload).map_err(|error| refuse(error.to_string()))?;
            Ok(Message { payload, user: fields.user, start_s: annotation.start as f64 / rate_hz })
        };
        let sent: Vec<_> = bursts.clone().map(message).collect::<Result<_, SimError>>()?;
        if sent.is_empty() {
            tracing::warn!("{} has no annotation with a payload, so every message counts as false", path.display());
        }
        let burst_s = bursts.map(|annotation| annotation.count).max().unwrap_or(0) as f64 / rate_hz;
        Ok(Self { sent, rate_hz, burst_s })
    }

    /// Scores the JSON lines in a file, or in standard input for `-`.
    pub fn score(&self, path: &Path) -> Result<Score, SimError> {
        let (input, path): (Box<dyn BufRead>, _) = match path.to_str() {
            Some("-") => (Box::new(io::stdin().lock()), Path::new("standard input")),
            _ => (Box::new(BufReader::new(File::open(path).map_err(SimError::reading(path))?)), path),
        };
        let refuse =
            |cause: String| SimError::Malformed { path: path.into(), expected: "the JSON output of throng-rx", cause };
        let reported = Lines::new(input).map(|line| {
            let line = line.map_err(|error| refuse(error.to_string()))?;
            self.report(&line.text).map_err(|cause| refuse(format!("line {}: {cause}", line.number)))
        });
        Ok(score(&self.sent, &reported.collect::<Result<Vec<_>, _>>()?, TOLERANCE * self.burst_s))
    }

    fn report(&self, line: &str) -> Result<Message, Box<dyn std::error::Error>> {
        let value: Value = serde_json::from_str(line).map_err(|_| "not a JSON object")?;
        let Fields { payload, user, sample } = Fields::deserialize(value)?;
        let start_s = sample.ok_or("missing field `sample`")? / self.rate_hz;
        Ok(Message { payload: text::parse_hex(&payload)?, user, start_s })
    }
}
