//! From a payload to its bursts: the erasure code and the schedule.

use super::{Header, Kind, MAX_BURSTS, MAX_FRAME_BYTES, MAX_PACKET_BYTES, MAX_REDUNDANCY_PERCENT, PacketError, Sender};
use crate::framing::CRC32;
use crate::{Framing, GaloisField, MAX_PAYLOAD_BYTES};

/// Slots from one point of the schedule's grid to the next. It is one more than the dither can reach, so a sender has a
/// free slot after every burst.
pub const SLOTS_A_POINT: u32 = 5;

/// How many slots after its point of the grid the burst of `fragment` starts: 0 to 3.
///
/// It depends on the content, so two packets that meet in one burst seldom meet in the next.
pub fn dither_slots(fragment: &[u8]) -> u32 {
    CRC32.checksum(fragment) % (SLOTS_A_POINT - 1)
}

/// The bursts that such a packet takes, or why [`Packet::new`] would refuse it.
pub fn burst_count(
    framing: Framing,
    payload_bytes: usize,
    kind: Kind,
    redundancy_percent: u16,
) -> Result<usize, PacketError> {
    if payload_bytes == 0 {
        return Err(PacketError::Empty);
    }
    if payload_bytes > MAX_PACKET_BYTES {
        return Err(PacketError::TooLong(payload_bytes));
    }
    if redundancy_percent > MAX_REDUNDANCY_PERCENT {
        return Err(PacketError::Redundancy(redundancy_percent));
    }
    if framing.payload_bytes() < 2 {
        return Err(PacketError::BurstTooSmall);
    }
    let needed = Header { kind, payload_bytes }.rows(framing.payload_bytes() - 1);
    let count = needed + (needed * usize::from(redundancy_percent)).div_ceil(100);
    if count <= MAX_BURSTS { Ok(count) } else { Err(PacketError::TooManyBursts(count)) }
}

/// A packet that is ready to send. It holds its frame, and works out each burst when asked.
///
/// All its bursts must have one carrier offset and one user, and keep to their slots: a receiver has nothing else to
/// tie them together. A slot lasts one second over [`slots_per_second`](crate::BurstLayout::slots_per_second), with
/// free access too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    frame: [u8; MAX_FRAME_BYTES],
    rows: usize,
    row_bytes: usize,
    burst_count: usize,
}

/// One burst of a [`Packet`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burst {
    /// When it starts, in slots after the packet's first burst.
    pub slot: u32,
    fragment: [u8; MAX_PAYLOAD_BYTES],
    len: usize,
}

impl Burst {
    /// What it carries, for [`Framing::frame_fragment`]: a point, and the frame's value there.
    pub fn fragment(&self) -> &[u8] {
        &self.fragment[..self.len]
    }
}

impl Packet {
    /// The packet of `payload`, with `redundancy_percent` more bursts than are needed, rounded up.
    pub fn new(
        framing: Framing,
        payload: &[u8],
        sender: Sender<'_>,
        redundancy_percent: u16,
    ) -> Result<Self, PacketError> {
        let burst_count = burst_count(framing, payload.len(), sender.kind(), redundancy_percent)?;
        let header = Header { kind: sender.kind(), payload_bytes: payload.len() };
        let row_bytes = framing.payload_bytes() - 1;
        let mut packet = Self { frame: [0; MAX_FRAME_BYTES], rows: header.rows(row_bytes), row_bytes, burst_count };
        header.write(payload, sender, &mut packet.frame[..packet.rows * row_bytes]);
        Ok(packet)
    }

    /// Its bytes before the erasure code.
    pub fn frame(&self) -> &[u8] {
        &self.frame[..self.rows * self.row_bytes]
    }

    /// The bursts that are sent (n).
    pub fn burst_count(&self) -> usize {
        self.burst_count
    }

    /// The bursts that must arrive (k). Any will do.
    pub fn needed(&self) -> usize {
        self.rows
    }

    /// Its bursts, in order.
    pub fn bursts(&self) -> impl ExactSizeIterator<Item = Burst> + use<'_> {
        (0..self.burst_count).map(|index| self.scheduled(index))
    }

    /// The burst with this number, counted from 0.
    pub fn burst(&self, index: usize) -> Option<Burst> {
        (index < self.burst_count).then(|| self.scheduled(index))
    }

    /// Slots from its start until the sender is free for another packet, whatever the [delay](Self::delay).
    pub fn slots(&self) -> u32 {
        self.scheduled(self.burst_count - 1).slot + 2
    }

    /// With free access, how long the whole packet waits, in 256ths of a slot. It parts senders that start together.
    pub fn delay(&self) -> u8 {
        self.frame()[self.frame().len() - 2]
    }

    fn scheduled(&self, index: usize) -> Burst {
        let (fragment, len) = (self.fragment(index), 1 + self.row_bytes);
        let on_grid = index as u32 * SLOTS_A_POINT + dither_slots(&fragment[..len]);
        Burst { slot: on_grid - dither_slots(&self.fragment(0)[..len]), fragment, len }
    }

    /// The points start at the check's last byte, so those of two packets are unrelated.
    fn fragment(&self, index: usize) -> [u8; MAX_PAYLOAD_BYTES] {
        let (field, mut fragment) = (GaloisField::new(8), [0; MAX_PAYLOAD_BYTES]);
        let point = self.frame()[self.frame().len() - 1].wrapping_add(index as u8);
        fragment[0] = point;
        // Horner's rule, in each column.
        for row in self.frame().chunks_exact(self.row_bytes) {
            for (value, coefficient) in fragment[1..].iter_mut().zip(row) {
                *value = field.product(u16::from(*value), u16::from(point)) as u8 ^ coefficient;
            }
        }
        fragment
    }
}
