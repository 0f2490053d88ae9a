//! A packet's bytes before the erasure code: header, address and counter, payload, tag, padding and check.
//!
//! The check needs no key, so every receiver knows when a packet is whole, and can tell a forgery from a bad set of
//! fragments.

use core::ops::Range;

use super::cipher::TAG_BYTES;
use super::{Key, MAX_PACKET_BYTES};
use crate::MAX_PAYLOAD_BYTES;
use crate::framing::CRC32;

/// A payload up to this long has its length in the first byte, and three bytes of check. A longer one, for which a
/// receiver tries more sets of fragments, has a byte for its length and four of check.
const SHORT_BYTES: usize = 31;

/// The kind stands in the first byte's top two bits.
const KIND_SHIFT: u8 = 6;

/// The address and the counter.
const ORIGIN_BYTES: usize = 8;

/// No frame of any profile is longer.
pub const MAX_FRAME_BYTES: usize =
    Header { kind: Kind::Keyed, payload_bytes: MAX_PACKET_BYTES }.unpadded_bytes() + MAX_PAYLOAD_BYTES - 2;

/// What a packet says of its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Nothing.
    Anonymous = 1,
    /// An address and a counter, which anyone could have written.
    Addressed = 2,
    /// An address and a counter, with the payload encrypted and all of it authenticated.
    Keyed = 3,
}

/// Who sends a packet: a [`Kind`] with what it needs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields' names say what they are")]
pub enum Sender<'a> {
    /// Nobody in particular.
    Anonymous,
    /// A device without a key. Its counter lets several gateways' reports of a packet be merged.
    Addressed { address: u32, counter: u32 },
    /// A device with a key. **The counter must rise with every packet, across restarts too**: two packets with the same
    /// key, address and counter give away the XOR of their payloads.
    Keyed { address: u32, counter: u32, key: &'a Key },
}

impl Sender<'_> {
    /// The kind of its packets.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Anonymous => Kind::Anonymous,
            Self::Addressed { .. } => Kind::Addressed,
            Self::Keyed { .. } => Kind::Keyed,
        }
    }
}

/// A frame's first byte or two, which fix the place of all the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub(super) kind: Kind,
    pub(super) payload_bytes: usize,
}

impl Header {
    /// The header of a frame that starts with these bytes, if any does.
    #[inline]
    pub fn parse([first, second]: [u8; 2]) -> Option<Self> {
        let kind =
            [None, Some(Kind::Anonymous), Some(Kind::Addressed), Some(Kind::Keyed)][usize::from(first >> KIND_SHIFT)]?;
        let payload_bytes = match (usize::from(first % (1 << KIND_SHIFT)), usize::from(second)) {
            (short @ 1..=SHORT_BYTES, _) => short,
            (0, long) if long > SHORT_BYTES => long,
            _ => return None,
        };
        Some(Self { kind, payload_bytes })
    }

    /// The rows of `row_bytes` that the frame fills, and so the bursts that are needed (k).
    #[inline]
    pub fn rows(&self, row_bytes: usize) -> usize {
        self.unpadded_bytes().div_ceil(row_bytes.max(1))
    }

    /// Writes the frame of `payload` over `frame`, which is zeros and as long as its rows.
    pub(super) fn write(&self, payload: &[u8], sender: Sender<'_>, frame: &mut [u8]) {
        frame[0] = (self.kind as u8) << KIND_SHIFT;
        frame[usize::from(self.is_long())] |= self.payload_bytes as u8;
        let (head, rest) = frame.split_at_mut(self.payload().start);
        let (body, tail) = rest.split_at_mut(self.payload_bytes);
        body.copy_from_slice(payload);
        if let Sender::Addressed { address, counter } | Sender::Keyed { address, counter, .. } = sender {
            let origin = u64::from(address) << 32 | u64::from(counter);
            head[1 + usize::from(self.is_long())..].copy_from_slice(&origin.to_be_bytes());
        }
        if let Sender::Keyed { address, counter, key } = sender {
            tail[..TAG_BYTES].copy_from_slice(&key.seal(address, counter, head, body));
        }
        let (covered, check) = frame.split_at_mut(frame.len() - self.check_bytes());
        check.copy_from_slice(&CRC32.checksum(covered).to_be_bytes()[4 - check.len()..]);
    }

    const fn is_long(&self) -> bool {
        self.payload_bytes > SHORT_BYTES
    }

    const fn payload(&self) -> Range<usize> {
        let start = 1 + self.is_long() as usize + if matches!(self.kind, Kind::Anonymous) { 0 } else { ORIGIN_BYTES };
        start..start + self.payload_bytes
    }

    const fn padding_start(&self) -> usize {
        self.payload().end + if matches!(self.kind, Kind::Keyed) { TAG_BYTES } else { 0 }
    }

    const fn check_bytes(&self) -> usize {
        3 + self.is_long() as usize
    }

    const fn unpadded_bytes(&self) -> usize {
        self.padding_start() + self.check_bytes()
    }
}

/// A frame whose length, padding and check hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    header: Header,
    bytes: &'a [u8],
}

impl<'a> Frame<'a> {
    /// The frame that is exactly `bytes`, in rows of `row_bytes`, if there is one.
    pub fn parse(bytes: &'a [u8], row_bytes: usize) -> Option<Self> {
        let header = Header::parse(*bytes.first_chunk()?)?;
        if header.rows(row_bytes) * row_bytes != bytes.len() {
            return None;
        }
        let (covered, check) = bytes.split_at(bytes.len() - header.check_bytes());
        let is_whole = covered[header.padding_start()..].iter().all(|&byte| byte == 0)
            && CRC32.checksum(covered).to_be_bytes().ends_with(check);
        is_whole.then_some(Self { header, bytes })
    }

    /// All its bytes.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The address and the counter that it claims, unless it is anonymous.
    pub fn origin(&self) -> Option<(u32, u32)> {
        let origin = u64::from_be_bytes(*self.head().last_chunk::<ORIGIN_BYTES>()?);
        Some(((origin >> 32) as u32, origin as u32))
    }

    /// The payload, unless it is encrypted.
    pub fn clear_payload(&self) -> Option<&'a [u8]> {
        (self.header.kind != Kind::Keyed).then(|| &self.bytes[self.header.payload()])
    }

    /// The decrypted payload, as the first bytes of `out`, if the frame is keyed and its tag holds for `key`.
    pub fn open<'b>(&self, key: &Key, out: &'b mut [u8; MAX_PACKET_BYTES]) -> Option<&'b [u8]> {
        let (address, counter) = self.origin().filter(|_| self.header.kind == Kind::Keyed)?;
        let tag = *self.bytes[self.header.payload().end..].first_chunk()?;
        let payload = &mut out[..self.header.payload_bytes];
        payload.copy_from_slice(&self.bytes[self.header.payload()]);
        key.open(address, counter, self.head(), payload, tag).then_some(payload)
    }

    /// All that precedes the payload.
    fn head(&self) -> &'a [u8] {
        &self.bytes[..self.header.payload().start]
    }
}
