//! What a recording's name says about it.
//!
//! | Tool | Example |
//! |---|---|
//! | rtl_433 | `g001_433.92M_250k.cu8`: a bare `M` is the frequency, a bare `k` the rate |
//! | gqrx | `gqrx_20240101_120000_868300000_1800000_fc.raw` |
//! | SDR#, SDR++, HDSDR, HackRF | `…_868300000Hz_…`, `…_20240101_120000Z_868300kHz_IQ.wav` |
//! | URH | `RTL-SDR-20240101_120000-868_3MHz-2_048MSps-2_048MHz.complex16s`: the last is the bandwidth |
//! | osmocom_fft | `name-f8.683000e+08-s1.000000e+06-t20240101120000.cfile` |
//! | SatDump | `2024-01-01_12-00-00_1000000SPS_868300000Hz.s16` |
//! | SigDigger | `sigdigger_20240101_120000Z_2560000_868300000_float32_iq.raw` |
//! | KiwiSDR | `20240101T120000Z_77500_site_iq.wav` |
//! | PortaPack | `BBD_0001.C16` |

mod quantities;
mod words;

use std::path::Path;
use std::time::SystemTime;

use super::layout::{Layout, Stamp};
use super::{SampleFormat, dates};
use crate::units::parse_positive_hz;
use words::Word;

/// Extensions that are not the name of a type, and the type that each means. URH's count the bits of I and Q together.
const EXTENSIONS: [(&str, &str); 14] = [
    ("complex", "cf32"),
    ("complex16s", "cs8"),
    ("complex16u", "cu8"),
    ("complex32s", "cs16"),
    ("complex32u", "cu16"),
    ("complex64", "cf32"),
    ("complex128", "cf64"),
    ("c16", "cs16"),
    ("c8", "cs8"),
    ("sc16q11", "cs16"),
    ("f32", "cf32"),
    ("s16", "cs16"),
    ("s8", "cs8"),
    ("u8", "cu8"),
];
/// rtl_433 puts one of these before SatDump's extensions, for a signal that is no longer I and Q.
const DEMODULATED: [&str; 5] = ["am", "fm", "logic", "i", "q"];

/// What a name says.
pub(super) struct Named {
    pub(super) layout: Layout,
    /// Why it gives no rate, though it seems to.
    pub(super) doubt: Option<String>,
}

/// The type, rate, centre frequency and time in the last part of `path`. A name that gives two values gives none.
pub(super) fn parse(path: &Path) -> Named {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let words = words::split(&name);
    let texts: Vec<&str> = words.iter().map(|word| word.text).collect();
    let hz = |text: &str| parse_positive_hz(text).ok();
    let stamps = |time: Option<SystemTime>| Vec::from_iter(time.map(Stamp::start));
    if let Some(gqrx) = texts.iter().position(|&text| text == "gqrx")
        && let [date, time, centre, rate, "fc", ..] = texts[gqrx + 1..]
    {
        // A file that was converted since has its new type as its extension.
        let format = format_by_extension(path).or(Some(SampleFormat::CF32));
        let stamps = stamps(dates::from_digits(&format!("{date}{time}")));
        let layout = Layout { format, centre_hz: hz(centre), rate_hz: hz(rate), stamps, ..Layout::default() };
        return Named { layout, doubt: None };
    }
    if let Some(at) = texts.windows(2).position(|pair| pair == ["float32", "iq"])
        && let [.., rate, centre] = texts[..at]
        && texts.contains(&"sigdigger")
    {
        let format = format_by_extension(path).or(Some(SampleFormat::CF32));
        let layout = Layout {
            format,
            centre_hz: hz(centre),
            rate_hz: hz(rate),
            stamps: stamps(utc(&words)),
            ..Layout::default()
        };
        return Named { layout, doubt: None };
    }
    let formats = texts.iter().enumerate().filter_map(|(index, text)| {
        let order = if texts.get(index + 1) == Some(&"be") { "_be" } else { "" };
        format!("{text}{order}").parse().ok()
    });
    let kiwi_centre_hz = match texts[..] {
        [time, centre, .., "iq", "wav"] if time.ends_with('z') && dates::from_digits(time).is_some() => hz(centre),
        _ => None,
    };
    let found = quantities::find(&words);
    let layout = Layout {
        format: format_by_extension(path).or_else(|| only(formats)),
        rate_hz: found.rate_hz,
        centre_hz: found.centre_hz.or(kiwi_centre_hz),
        stamps: stamps(utc(&words)),
        ..Layout::default()
    };
    Named { layout, doubt: found.doubt }
}

/// What follows the last dot, in lower case.
pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.rsplit_once('.').map_or_else(String::new, |(_, extension)| extension.to_ascii_lowercase())
}

fn format_by_extension(path: &Path) -> Option<SampleFormat> {
    let (own, inner) = (extension(path), extension(&path.with_extension("")));
    let known = EXTENSIONS.iter().find(|known| known.0 == own && !DEMODULATED.contains(&inner.as_str()));
    known.map_or(own.as_str(), |known| known.1).parse().ok()
}

/// A time that ends in `Z`, or SatDump's. Other tools write the local time.
fn utc(words: &[Word]) -> Option<SystemTime> {
    let is_timelike = |word: &Word| word.text.chars().all(|c| c.is_ascii_digit() || matches!(c, 't' | 'z'));
    let time = |words: &[Word]| {
        let text: String = words.iter().map(|word| word.text).collect();
        dates::from_digits(&text).filter(|_| words.iter().all(is_timelike))
    };
    let is_satdump = words.len() > 8
        && matches!(words, [.., rate, centre, _] if rate.text.ends_with("0sps") && centre.text.ends_with("hz"));
    if is_satdump && let Some(start) = time(&words[..6]) {
        return Some(start);
    }
    let last = words.iter().position(|word| word.text.len() > 2 && word.text.ends_with('z') && is_timelike(word))?;
    (0..=last).rev().find_map(|first| time(&words[first..=last]))
}

/// The value, if there is one and all agree.
fn only<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    values.next().filter(|first| values.all(|other| other == *first))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tools_names_are_understood_in_any_case() {
        for (name, format, rate_hz, centre_hz) in [
            ("g001_433.92M_250k.cu8", "cu8", Some(250e3), Some(433.92e6)),
            ("in_1024k/868.95M.1600k.cs16", "cs16", Some(1.6e6), Some(868.95e6)),
            ("x-2.4Msps-1.2GHz.cs8", "cs8", Some(2.4e6), Some(1.2e9)),
            ("ci16_be_500ksps.dat", "cs16_be", Some(500e3), None),
            ("from_cu8.cfile", "cf32", None, None),
            ("usrp.0.sc16", "cs16", None, None),
            ("gqrx_20240101_120000_868300000_1800000_fc.raw", "cf32", Some(1.8e6), Some(868.3e6)),
            ("copy of gqrx_20240101_120000_868300000_1800000_fc.cs16", "cs16", Some(1.8e6), Some(868.3e6)),
            ("HackRF_20240101_120000Z_868300kHz_IQ.wav", "", None, Some(868.3e6)),
            ("baseband_868300000Hz_12-00-00_01-01-2024.wav", "", None, Some(868.3e6)),
            ("RTL-SDR-20250101_120000-868_3MHz-2_048MSps-2_048MHz.complex16s", "cs8", Some(2.048e6), Some(868.3e6)),
            ("HackRF-20250101_120000-433_920MHz-2_400MSps-1_750MHz.complex32s", "cs16", Some(2.4e6), Some(433.92e6)),
            ("USRP-20250101_120000-2_450GHz-250KSps.complex", "cf32", Some(250e3), Some(2.45e9)),
            ("name-f8.683000e+08-s2.400000e+06-t20240101120000.cfile", "cf32", Some(2.4e6), Some(868.3e6)),
            ("2024-01-01_12-30-45_2400000SPS_868300000Hz.s16", "cs16", Some(2.4e6), Some(868.3e6)),
            ("2024-01-01_12-30-45-123_250000SPS_868300000Hz.f32", "cf32", Some(250e3), Some(868.3e6)),
            ("20240101T120000Z_77500_site_iq.wav", "", None, Some(77.5e3)),
            ("sigdigger_20240101_120000Z_2560000_868300000_float32_iq.raw", "cf32", Some(2.56e6), Some(868.3e6)),
            ("gsm-f9.352000e+08-s1.083333e+06-t20240101120000.cfile", "cf32", Some(1_083_333.0), Some(935.2e6)),
            ("BBD_0001.C16", "cs16", None, None),
            ("x_sr_2000000_f_868300000.complex16u", "cu8", Some(2e6), Some(868.3e6)),
            ("x_fc868.3M_fs2.4M.c8", "cs8", Some(2.4e6), Some(868.3e6)),
            ("x_433_92M_1_024msps.cu8", "cu8", Some(1.024e6), Some(433.92e6)),
            ("x_2_4GHz_62_5k.cu8", "cu8", Some(62.5e3), Some(2.4e9)),
            ("take_2_868M_3_250k.cu8", "cu8", Some(250e3), Some(868e6)),
            ("x_868_250k.cu8", "cu8", Some(250e3), None),
            ("2024-01-01_12-30-45_500k.cu8", "cu8", Some(500e3), None),
            ("x_1000k_bw_125k.cu8", "cu8", Some(1e6), None),
            ("x_868MHz_125kHz_bw.cu8", "cu8", None, Some(868e6)),
            // Nothing is guessed.
            ("x_2_4msps.cu8", "cu8", None, None),
            ("lora_868.1M_bw_125k.cf32", "cf32", None, Some(868.1e6)),
            ("g001_250k.am.s16", "", Some(250e3), None),
            ("capture.raw", "", None, None),
            ("x_2.4M.iq", "", None, Some(2.4e6)),
            ("x_250k_to_500k.cu8", "cu8", None, None),
            ("x_62,5k_track4k_10km.cf32", "cf32", None, None),
            ("cs8_or_cu8.bin", "", None, None),
        ] {
            for name in [name.to_owned(), name.to_uppercase(), name.to_lowercase()] {
                let found = parse(Path::new(&name)).layout;
                let expected = (format.parse().ok(), rate_hz, centre_hz);
                assert_eq!((found.format, found.rate_hz, found.centre_hz), expected, "{name}");
            }
        }
    }

    #[test]
    fn only_a_time_that_is_known_to_be_utc_is_taken() {
        let start = |name: &str| parse(Path::new(name)).layout.stamps.first().map(|stamp| stamp.time);
        for name in [
            "SDRSharp_20240101_120000Z_868300000Hz_IQ.wav",
            "20240101T120000Z_77500_iq.wav",
            "rx-2024-01-01T12:00:00Z.cu8",
            "gqrx_20240101_120000_868300000_1800000_fc.raw",
            "2024-01-01_12-00-00_250000SPS_868300000Hz.cs16",
        ] {
            assert_eq!(start(name), dates::parse("2024-01-01T12:00:00Z"), "{name}");
        }
        for name in ["RTL-SDR-20240101_120000-868MHz-1MSps.complex", "x_20241301_120000Z.wav", "x_120000Z.wav"] {
            assert_eq!(start(name), None, "{name}");
        }
    }
}
