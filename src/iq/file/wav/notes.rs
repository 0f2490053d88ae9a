//! The chunks in which recorders note the centre frequency and the time, and the one in which we note the signal.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::air::{Access, AirConfig};
use crate::iq::file::air::StoredProfile;
use crate::iq::file::layout::{Layout, Stamp, bytes_at};
use crate::iq::file::{AirSettings, WriteOptions, dates};
use crate::profile::Profile;

/// In a binary `auxi` chunk, the centre frequency follows two 16-byte times.
const AUXI_CENTRE_OFFSET: usize = 32;
/// In a Broadcast WAV's `bext` chunk, the date and the time as text.
const BEXT_TIME: std::ops::Range<usize> = 320..338;

const OUR_ID: &[u8; 4] = b"thrg";

/// Our own chunk, as JSON.
#[derive(Serialize, Deserialize)]
struct Signal {
    profile: StoredProfile,
    bandwidth_hz: f64,
    access: Access,
    max_cfo_hz: Option<f64>,
    offset_hz: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    offsets_hz: Vec<f64>,
}

/// The chunk that follows our samples, which is empty if a receiver's defaults suit them.
pub(in crate::iq::file) fn trailer(options: &WriteOptions) -> Vec<u8> {
    let usual = AirConfig::default();
    let plain = AirSettings::new(Profile::default(), usual.bandwidth_hz, usual.access);
    let (air, offset_hz) = (options.air.as_ref().unwrap_or(&plain), options.offset_hz.filter(|&hz| hz != 0.0));
    if *air == plain && offset_hz.is_none() {
        return Vec::new();
    }
    let AirSettings { profile, bandwidth_hz, access, max_cfo_hz, offsets_hz } = air.clone();
    let signal = Signal { profile: (&profile).into(), bandwidth_hz, access, max_cfo_hz, offset_hz, offsets_hz };
    let mut body = serde_json::json!(signal).to_string();
    body.extend((body.len() % 2 == 1).then_some(' '));
    [OUR_ID, &(body.len() as u32).to_le_bytes(), body.as_bytes()].concat()
}

fn read_signal(body: &[u8], layout: &mut Layout) -> Option<()> {
    let Signal { profile, bandwidth_hz, access, max_cfo_hz, offset_hz, offsets_hz } =
        serde_json::from_slice(body).ok()?;
    layout.air = Some(AirSettings { profile: profile.restore().ok()?, bandwidth_hz, access, max_cfo_hz, offsets_hz });
    layout.offset_hz = offset_hz;
    Some(())
}

/// Adds what a chunk says to `layout`. An `auxi` chunk's time comes before the others', which are coarser.
pub(super) fn read(id: &[u8; 4], body: &[u8], layout: &mut Layout) {
    let (centre_hz, start) = match id {
        b"auxi" => auxi(body),
        b"bext" => (None, body.get(BEXT_TIME).and_then(|text| dates::from_digits(&String::from_utf8_lossy(text)))),
        b"LIST" => (None, creation_date(body)),
        OUR_ID => return read_signal(body, layout).unwrap_or_default(),
        _ => return,
    };
    layout.centre_hz = layout.centre_hz.or(centre_hz.filter(|hz| *hz > 0.0 && hz.is_finite()));
    if let Some(start) = start.filter(|&start| start > UNIX_EPOCH && (id == b"auxi" || layout.stamps.is_empty())) {
        layout.stamps = vec![Stamp::start(start)];
    }
}

/// SpectraVue's structure, which SDR# and HDSDR write too, or SDR Console's XML.
fn auxi(body: &[u8]) -> (Option<f64>, Option<SystemTime>) {
    // The XML may be UTF-8 or UTF-16. All that is needed of it is ASCII. The binary form starts with a year,
    // whose high byte is a control code.
    let xml: String = body.iter().filter(|byte| (1..0x80).contains(*byte)).map(|&byte| char::from(byte)).collect();
    if !xml.trim_start().starts_with('<') {
        return (bytes_at(body, AUXI_CENTRE_OFFSET).map(|hz| u32::from_le_bytes(hz).into()), windows_time(body));
    }
    let attribute = |name: &str| Some(xml.split_once(name)?.1.split(['"', '\'']).nth(1)?.trim());
    let by_seconds = attribute("UTCSeconds=").and_then(|seconds| seconds.parse::<u32>().ok());
    let by_date = || {
        let [day, month, rest] = attribute("CurrentTimeUTC=")?.splitn(3, '-').collect::<Vec<_>>()[..] else {
            return None;
        };
        let (year, time) = rest.split_once(' ')?;
        dates::from_digits(&format!("{year}{month}{day}{time}"))
    };
    let start = by_seconds.map(|seconds| UNIX_EPOCH + Duration::from_secs(seconds.into())).or_else(by_date);
    (attribute("RadioCenterFreq=").and_then(|hz| hz.parse().ok()), start)
}

/// Windows' `SYSTEMTIME`, which names no zone.
fn windows_time(body: &[u8]) -> Option<SystemTime> {
    let fields = bytes_at::<16>(body, 0)?;
    let [year, month, _weekday, day, hour, minute, second, millisecond] =
        std::array::from_fn(|index| u16::from_le_bytes([fields[2 * index], fields[2 * index + 1]]));
    dates::parse(&format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{millisecond:03}"))
}

/// The `ICRD` of a list of tags, if it has a time of day.
fn creation_date(body: &[u8]) -> Option<SystemTime> {
    let tag = body.windows(4).position(|id| id == b"ICRD")?;
    let text = body.get(tag + 8..)?.split(|&byte| byte == 0).next()?;
    dates::parse(str::from_utf8(text).ok()?)
}
