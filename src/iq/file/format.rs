//! Sample types, and conversion between their bytes and [`Sample`].
//!
//! Integers are scaled by a power of two so that their range is [−1, 1), with zero at mid-scale for unsigned ones.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::Sample;

/// The type of each of a sample's two components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Component {
    F64,
    F32,
    I32,
    /// Three bytes, as in WAV.
    I24,
    /// 24 bits at the low end of four bytes, as in SDRangel's files.
    I24In32,
    I16,
    I8,
    U32,
    U16,
    U8,
}

use Component::*;

/// Our name, SigMF's if it has one, and other tools'.
const NAMES: [(Component, &str, Option<&str>, &[&str]); 10] = [
    (F64, "cf64", Some("cf64"), &["fc64"]),
    (F32, "cf32", Some("cf32"), &["fc32", "cfile"]),
    (I32, "cs32", Some("ci32"), &["sc32"]),
    (I24, "cs24", None, &[]),
    (I24In32, "cs24in32", None, &[]),
    (I16, "cs16", Some("ci16"), &["sc16"]),
    (I8, "cs8", Some("ci8"), &["sc8"]),
    (U32, "cu32", Some("cu32"), &[]),
    (U16, "cu16", Some("cu16"), &[]),
    (U8, "cu8", Some("cu8"), &[]),
];

/// How one complex sample is stored: I, then Q. Parse it from a name such as `cf32`, `cs16`, `cu8` or `ci16_be`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    pub(super) component: Component,
    pub(super) big_endian: bool,
}

/// A name that is no complex sample type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "`{0}` is not a complex sample type; use cf32, cs16, cs8, cu8, cf64, cs32, cs24, cu32 or cu16, with _be if big-endian"
)]
pub struct UnknownFormat(String);

impl SampleFormat {
    /// Two little-endian 32-bit floats.
    pub const CF32: Self = Self::little(F32);
    /// Two little-endian signed 16-bit integers.
    pub const CS16: Self = Self::little(I16);

    pub(super) const fn little(component: Component) -> Self {
        Self { component, big_endian: false }
    }

    /// Bytes in one complex sample.
    pub fn size(self) -> usize {
        match self.component {
            F64 => 16,
            F32 | I32 | I24In32 | U32 => 8,
            I24 => 6,
            I16 | U16 => 4,
            I8 | U8 => 2,
        }
    }

    /// The integer that stands for 1.0, or `None` for floats.
    fn full_scale(self) -> Option<f64> {
        match self.component {
            F64 | F32 => None,
            I24In32 => Some(f64::from(1 << 23)),
            _ => Some(f64::from(1u32 << (4 * self.size() - 1))),
        }
    }

    pub(crate) fn is_float(self) -> bool {
        self.full_scale().is_none()
    }

    /// Its `core:datatype`, if SigMF has one.
    pub(super) fn sigmf_name(self) -> Option<String> {
        let name = NAMES.iter().find(|names| names.0 == self.component)?.2?;
        let order = if self.big_endian { "_be" } else { "_le" };
        Some(format!("{name}{}", if self.size() == 2 { "" } else { order }))
    }

    /// Appends one channel's samples from whole frames of interleaved `bytes` to each of `channels`.
    pub(crate) fn decode(self, bytes: &[u8], channels: &mut [Vec<Sample>]) {
        const BYTE: f32 = 1.0 / 128.0;
        const SHORT: f32 = BYTE / 256.0;
        const TRIPLE: f32 = SHORT / 256.0;
        const LONG: f32 = TRIPLE / 256.0;
        match self.component {
            F64 => self.unpack(bytes, channels, |bytes| f64::from_le_bytes(bytes) as f32),
            F32 => self.unpack(bytes, channels, f32::from_le_bytes),
            I32 => self.unpack(bytes, channels, |bytes| i32::from_le_bytes(bytes) as f32 * LONG),
            I24 => self.unpack(bytes, channels, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 * LONG),
            I24In32 => self.unpack(bytes, channels, |bytes| i32::from_le_bytes(bytes) as f32 * TRIPLE),
            I16 => self.unpack(bytes, channels, |bytes| f32::from(i16::from_le_bytes(bytes)) * SHORT),
            I8 => self.unpack(bytes, channels, |[byte]| f32::from(byte as i8) * BYTE),
            U32 => self.unpack(bytes, channels, |bytes| (i32::from_le_bytes(bytes) ^ i32::MIN) as f32 * LONG),
            U16 => self.unpack(bytes, channels, |bytes| f32::from(u16::from_le_bytes(bytes)) * SHORT - 1.0),
            U8 => self.unpack(bytes, channels, |[byte]| f32::from(byte) * BYTE - 1.0),
        }
    }

    fn unpack<const WIDTH: usize>(
        self,
        bytes: &[u8],
        channels: &mut [Vec<Sample>],
        value: impl Fn([u8; WIDTH]) -> f32,
    ) {
        let pairs = bytes.as_chunks::<WIDTH>().0.as_chunks::<2>().0;
        // The common case has a loop of its own, which vectorises.
        if let ([only], false) = (&mut *channels, self.big_endian) {
            return only.extend(pairs.iter().map(|&[re, im]| Sample::new(value(re), value(im))));
        }
        let ordered = |mut bytes: [u8; WIDTH]| {
            if self.big_endian {
                bytes.reverse();
            }
            value(bytes)
        };
        let count = channels.len();
        for (index, channel) in channels.iter_mut().enumerate() {
            channel
                .extend(pairs.iter().skip(index).step_by(count).map(|&[re, im]| Sample::new(ordered(re), ordered(im))));
        }
    }

    /// How many decoded `samples` have a component at either end of the range. Floats have no end.
    pub(super) fn count_clipped(self, samples: &[Sample]) -> u64 {
        let Some(full_scale) = self.full_scale() else { return 0 };
        // Symmetric converters stop one step short of the lowest integer.
        let limit = (1.0 - 1.0 / full_scale) as f32;
        samples.iter().filter(|sample| (sample.re.abs() >= limit) | (sample.im.abs() >= limit)).count() as u64
    }

    /// Appends `sample`, rounded to the nearest value that the type has. Says whether it had to be clipped.
    pub(super) fn encode(self, sample: Sample, bytes: &mut Vec<u8>) -> bool {
        let width = self.size() / 2;
        let mut clipped = false;
        for value in [sample.re, sample.im] {
            let bits = match self.full_scale() {
                None if self.component == F32 => u64::from(value.to_bits()),
                None => f64::from(value).to_bits(),
                Some(full_scale) => {
                    clipped |= value.abs() > 1.0;
                    let zero = if matches!(self.component, U32 | U16 | U8) { full_scale as i64 } else { 0 };
                    ((f64::from(value) * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i64 + zero) as u64
                }
            };
            if self.big_endian {
                bytes.extend_from_slice(&bits.to_be_bytes()[8 - width..]);
            } else {
                bytes.extend_from_slice(&bits.to_le_bytes()[..width]);
            }
        }
        clipped
    }
}

impl FromStr for SampleFormat {
    type Err = UnknownFormat;

    fn from_str(text: &str) -> Result<Self, UnknownFormat> {
        let lower = text.trim().to_ascii_lowercase();
        let name = lower.strip_suffix("_be").or_else(|| lower.strip_suffix("_le")).unwrap_or(&lower);
        let (component, ..) = NAMES
            .into_iter()
            .find(|(_, ours, sigmf, others)| *ours == name || *sigmf == Some(name) || others.contains(&name))
            .ok_or_else(|| UnknownFormat(text.chars().take(40).collect()))?;
        Ok(Self { component, big_endian: lower.ends_with("_be") && !matches!(component, I8 | U8) })
    }
}

impl Display for SampleFormat {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = NAMES.iter().find(|names| names.0 == self.component).map_or("", |names| names.1);
        write!(out, "{name}{}", if self.big_endian { "_be" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_type_has_its_known_bytes_in_both_orders() {
        let sample = Sample::new(0.5, -0.25);
        let big_endian: [(&str, &[u8], &[u8]); 10] = [
            ("cf64", &[0x3f, 0xe0, 0, 0, 0, 0, 0, 0], &[0xbf, 0xd0, 0, 0, 0, 0, 0, 0]),
            ("cf32", &[0x3f, 0, 0, 0], &[0xbe, 0x80, 0, 0]),
            ("ci32", &[0x40, 0, 0, 0], &[0xe0, 0, 0, 0]),
            ("cs24", &[0x40, 0, 0], &[0xe0, 0, 0]),
            ("cs24in32", &[0, 0x40, 0, 0], &[0xff, 0xe0, 0, 0]),
            ("SC16", &[0x40, 0], &[0xe0, 0]),
            ("cs8", &[0x40], &[0xe0]),
            ("cu32", &[0xc0, 0, 0, 0], &[0x60, 0, 0, 0]),
            ("cu16", &[0xc0, 0], &[0x60, 0]),
            ("cu8", &[0xc0], &[0x60]),
        ];
        for (name, re, im) in big_endian {
            let little: Vec<u8> = re.iter().rev().chain(im.iter().rev()).copied().collect();
            for (order, bytes) in [("_be", &[re, im].concat()), ("_le", &little), ("", &little)] {
                let format: SampleFormat = format!("{name}{order}").parse().unwrap();
                assert_eq!(format.to_string().parse(), Ok(format));
                let (mut written, mut read) = (Vec::new(), [Vec::new()]);
                assert!(!format.encode(sample, &mut written));
                format.decode(bytes, &mut read);
                assert_eq!((&written, &read[0][..]), (bytes, &[sample][..]), "{name}{order}");
            }
        }
    }

    #[test]
    fn integers_saturate_and_count_as_clipped() {
        for name in ["cs32", "cs24", "cs16", "cs8", "cu16", "cu8"] {
            let format: SampleFormat = name.parse().unwrap();
            let (mut bytes, mut read) = (Vec::new(), [Vec::new()]);
            let clipped =
                [(7.0, 0.0), (0.0, -7.0), (0.97, -0.97)].map(|(re, im)| format.encode(Sample::new(re, im), &mut bytes));
            format.decode(&bytes, &mut read);
            assert_eq!(clipped, [true, true, false]);
            assert!(read[0][0].re > 0.99 && read[0][1].im == -1.0, "{name}");
            assert_eq!(format.count_clipped(&read[0]), 2, "{name}");
        }
    }

    #[test]
    fn real_and_unknown_types_are_refused() {
        for name in ["", "rf32_le", "f32", "cf16_le", "cf32_xe", "cf32_le_be"] {
            assert!(name.parse::<SampleFormat>().is_err(), "{name}");
        }
    }
}
