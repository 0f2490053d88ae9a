//! SigMF metadata as JSON: the fields that we use, with whatever values they have.
//!
//! UTF-8 is parsed as a stream, so annotations that nobody asks for take no memory, and what comes before a fault is
//! kept.

use std::fmt;
use std::io::{BufRead, BufReader, Read};
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use super::{Annotation, NAMESPACE, fields};
use crate::iq::file::extent::Extent;
use crate::iq::file::{MAX_CAPTURES, MAX_METADATA_BYTES, Problem};
use crate::text;

#[derive(Default)]
pub(super) struct Document {
    pub(super) global: Option<Global>,
    pub(super) captures: Vec<Capture>,
    /// Why the rest could not be read.
    pub(super) fault: Option<Problem>,
}

/// A field that is missing is null.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "an object")]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub(super) datatype: Value,
    #[serde(rename = "core:sample_rate")]
    pub(super) rate_hz: Value,
    #[serde(rename = "core:num_channels")]
    pub(super) channels: Value,
    #[serde(rename = "core:dataset")]
    pub(super) dataset: Value,
    #[serde(rename = "core:trailing_bytes")]
    pub(super) trailing_bytes: Value,
    /// The index of the file's first sample, from which all others count.
    #[serde(rename = "core:offset")]
    pub(super) first_index: Value,
    #[serde(rename = "core:metadata_only")]
    pub(super) metadata_only: Value,
    #[serde(rename = "throng:offset_hz")]
    pub(super) offset_hz: Value,
    #[serde(rename = "throng:offsets_hz")]
    pub(super) offsets_hz: Value,
    #[serde(rename = "throng:profile")]
    pub(super) profile: Value,
    #[serde(rename = "throng:bandwidth_hz")]
    pub(super) bandwidth_hz: Value,
    #[serde(rename = "throng:access")]
    pub(super) access: Value,
    #[serde(rename = "throng:max_cfo_hz")]
    pub(super) max_cfo_hz: Value,
}

#[derive(Default, Deserialize)]
#[serde(default, expecting = "an object")]
pub(super) struct Capture {
    #[serde(rename = "core:sample_start")]
    pub(super) start: Value,
    #[serde(rename = "core:global_index")]
    pub(super) global_index: Value,
    #[serde(rename = "core:header_bytes")]
    pub(super) header_bytes: Value,
    #[serde(rename = "core:frequency")]
    pub(super) centre_hz: Value,
    #[serde(rename = "core:datetime")]
    pub(super) datetime: Value,
    /// SigMF has the rate only in the global object, but some writers put it here.
    #[serde(rename = "core:sample_rate")]
    pub(super) rate_hz: Value,
    #[serde(rename = "throng:gap")]
    pub(super) gap: Value,
    #[serde(rename = "throng:clock_ns")]
    pub(super) clock_ns: Value,
}

impl Document {
    pub(super) fn read(extent: &Extent) -> Self {
        let mut document = Self::default();
        document.fault = parse(extent, &mut document).err();
        document
    }

    pub(super) fn from_bytes(json: &[u8]) -> Self {
        let mut document = Self::default();
        document.fault = parse_json(json, &mut document).err();
        document
    }
}

impl<'de> DeserializeSeed<'de> for &mut Document {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for &mut Document {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a SigMF object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        while let Some(key) = object.next_key::<String>()? {
            match key.as_str() {
                "global" => self.global = Some(object.next_value()?),
                "captures" => object.next_value_seed(Captures(&mut self.captures))?,
                _ => drop(object.next_value::<IgnoredAny>()?),
            }
        }
        if self.global.is_some() { Ok(()) } else { Err(de::Error::missing_field("global")) }
    }
}

/// Takes a list, a lone capture or null, and stops at the limit, before memory fills.
struct Captures<'a>(&'a mut Vec<Capture>);

impl<'de> DeserializeSeed<'de> for Captures<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Captures<'_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a list of captures")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<(), A::Error> {
        *self.0 = vec![Capture::deserialize(MapAccessDeserializer::new(object))?];
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(capture) = list.next_element()? {
            if self.0.len() == MAX_CAPTURES {
                return Err(de::Error::custom(format_args!("there are more than the limit of {MAX_CAPTURES}")));
            }
            self.0.push(capture);
        }
        Ok(())
    }
}

fn parse<T, S: for<'de> DeserializeSeed<'de, Value = T>>(extent: &Extent, seed: S) -> Result<T, Problem> {
    if extent.len() > MAX_METADATA_BYTES {
        return Err(Problem::MetadataSize(extent.len()));
    }
    let mut reader = BufReader::new(extent.reader()?);
    match reader.fill_buf()? {
        [] => return Err(Problem::field("metadata", "it is empty; make it valid JSON")),
        [1..0x80, 1..=0xff, ..] => return parse_json(reader, seed),
        _ => {}
    }
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    parse_json(text::decode(&bytes).map_err(|error| Problem::field("metadata", error))?.as_bytes(), seed)
}

/// Whatever follows the document, such as the Ctrl-Z of an old editor, is not read.
fn parse_json<T, S: for<'de> DeserializeSeed<'de, Value = T>>(reader: impl Read, seed: S) -> Result<T, Problem> {
    let (mut json, mut track) = (serde_json::Deserializer::from_reader(reader), serde_path_to_error::Track::new());
    seed.deserialize(serde_path_to_error::Deserializer::new(&mut json, &mut track)).map_err(|error| {
        let path = track.path().to_string();
        let field = Some(path.trim_end_matches(['.', '?'])).filter(|path| !path.is_empty()).unwrap_or("metadata");
        let mend = if error.is_data() { "correct that field" } else { "make it valid JSON" };
        Problem::field(format_args!("{field:.100}"), format_args!("{:.200}; {mend}", error.to_string()))
    })
}

pub(in crate::iq::file) fn read_annotations(extent: &Extent) -> Result<Vec<Annotation>, Problem> {
    #[derive(Deserialize)]
    struct Annotated {
        #[serde(default)]
        annotations: Vec<Stored>,
    }
    #[derive(Deserialize)]
    #[serde(expecting = "an object")]
    struct Stored {
        #[serde(rename = "core:sample_start", deserialize_with = "count")]
        start: u64,
        #[serde(rename = "core:sample_count", default, deserialize_with = "count")]
        count: u64,
        #[serde(rename = "core:label")]
        label: Option<String>,
        #[serde(flatten)]
        others: Map<String, Value>,
    }
    fn count<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        fields::count(&Value::deserialize(deserializer)?).map_err(de::Error::custom)
    }
    let annotations = parse(extent, PhantomData::<Annotated>)?.annotations.into_iter().map(|stored| {
        let ours =
            stored.others.into_iter().filter_map(|(key, value)| Some((key.strip_prefix(NAMESPACE)?.into(), value)));
        Annotation { start: stored.start, count: stored.count, label: stored.label, fields: ours.collect() }
    });
    Ok(annotations.collect())
}
