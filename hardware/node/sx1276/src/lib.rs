//! Example firmware: a `u65` node, 7,812.5 Hz wide, on an SX1276 or an RFM95 module. It has run on a mock, and on no chip.
//!
//! The board supplies an SPI device of 1 MHz or more, and a clock in microseconds, which may wrap. It must have reset the
//! chip. The node polls, so it needs no other pin. It encodes each burst of a packet in the gap before it, which may be
//! only 37 ms: enough for about a million instructions at 48 MHz.

#![no_std]

use embedded_hal::spi::{Operation, SpiDevice};
use throng_node::fsk::FskEncoder;
use throng_node::packet::{DEFAULT_REDUNDANCY_PERCENT, Packet, PacketError, Sender};
use throng_node::{BurstLayout, EncodeError, Framing, Profile, Word};

/// The receiver's `--bandwidth`. The chip's steps give its bit rate and deviation exactly.
pub const BANDWIDTH_HZ: f64 = 7812.5;

const BURST_BYTES: usize = 140;
const SCRATCH_LEN: usize = 2754;

/// The FIFO holds 64 bytes, so it has room for this many once it is down to as many.
const CHUNK_BYTES: usize = 32;
const CHUNK_US: u32 = 8192;

/// A burst takes 36 ms.
const TIMEOUT_US: u32 = 100_000;

/// How late a packet's burst may start, and still be tied to the others.
const LATENESS_US: u32 = 300;

const FIFO: u8 = 0x00;
const OP_MODE: u8 = 0x01;
const CARRIER: u8 = 0x06;
const IRQ_FLAGS_2: u8 = 0x3f;
const VERSION: u8 = 0x42;

const SLEEP: u8 = 0x00;
const STANDBY: u8 = 0x01;
const TRANSMIT: u8 = 0x03;

const FIFO_LEVEL: u8 = 0x20;
const FIFO_OVERRUN: u8 = 0x10;
const PACKET_SENT: u8 = 0x08;

/// The first register of each run, and its values.
const SETTINGS: [(u8, &[u8]); 6] = [
    // 32 MHz / 1,024 is 31,250 bit/s, and 64 steps of 61.035 Hz are a deviation of 3,906.25 Hz.
    (0x02, &[0x04, 0x00, 0x00, 64]),
    // 10 dBm on PA_BOOST; Gaussian shaping with BT = 0.5, and a ramp of 40 µs.
    (0x09, &[0x88, 0x49]),
    // One byte of preamble, and no sync word.
    (0x25, &[0x00, 0x01, 0x00]),
    // A fixed length, with no whitening, CRC or address; packet mode; the length.
    (0x30, &[0x00, 0x40, BURST_BYTES as u8]),
    // Start once the FIFO is not empty, and flag a level above one chunk.
    (0x35, &[0x80 | CHUNK_BYTES as u8]),
    // No fraction in the bit rate.
    (0x5d, &[0x00]),
];

/// Why nothing, or not everything, was sent.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum Error<E> {
    #[error("the SPI bus failed: {0:?}")]
    Spi(E),
    #[error("the chip's version reads {0:#04x}, which is no SX1276; check the wiring")]
    WrongChip(u8),
    #[error("the chip cannot tune to {0} Hz; choose 137 to 1,020 MHz")]
    Carrier(u32),
    #[error("the chip did not finish a burst; reset it")]
    Timeout,
    #[error("the chip's FIFO was refilled too late; raise the SPI clock, or shorten the interrupts")]
    Underrun,
    #[error("a burst was {0} µs late for its slot; raise the processor's clock")]
    Late(u32),
    #[error(transparent)]
    Encode(#[from] EncodeError),
    #[error(transparent)]
    Packet(#[from] PacketError),
}

/// A radio and its clock.
pub struct Node<Spi, Clock> {
    spi: Spi,
    now_us: Clock,
    profile: Profile,
}

impl<Spi: SpiDevice, Clock: FnMut() -> u32> Node<Spi, Clock> {
    /// Sets the chip up for `carrier_hz`, and leaves it asleep.
    pub fn new(spi: Spi, now_us: Clock, carrier_hz: u32) -> Result<Self, Error<Spi::Error>> {
        if !(137_000_000..=1_020_000_000).contains(&carrier_hz) {
            return Err(Error::Carrier(carrier_hz));
        }
        let mut node = Self { spi, now_us, profile: Profile::default() };
        let version = node.read(VERSION)?;
        if !(0x11..=0x13).contains(&version) {
            return Err(Error::WrongChip(version));
        }
        node.write(OP_MODE, &[SLEEP])?;
        let steps = (u64::from(carrier_hz) << 19) / 32_000_000;
        node.write(CARRIER, &steps.to_be_bytes()[5..])?;
        SETTINGS.into_iter().try_for_each(|(register, values)| node.write(register, values))?;
        Ok(node)
    }

    /// Sends up to 7 bytes in one burst.
    pub fn send_message(&mut self, payload: &[u8]) -> Result<(), Error<Spi::Error>> {
        self.send_burst(Framing::new(&self.profile)?.frame(payload, 0)?, None)
    }

    /// Sends up to 255 bytes in several bursts. Store a keyed sender's counter first, so that no reset repeats it.
    pub fn send_packet(&mut self, payload: &[u8], sender: Sender) -> Result<(), Error<Spi::Error>> {
        let (framing, layout) = (Framing::new(&self.profile)?, BurstLayout::new(&self.profile));
        let packet = Packet::new(framing, payload, sender, DEFAULT_REDUNDANCY_PERCENT)?;
        let start_us = (self.now_us)();
        for burst in packet.bursts() {
            // The first burst gets a slot in which to be encoded, as each later one does.
            let due_us = layout.due_us(BANDWIDTH_HZ, 1 + burst.slot, packet.delay()) as u32;
            self.send_burst(framing.frame_fragment(burst.fragment(), 0)?, Some(start_us.wrapping_add(due_us)))?;
        }
        Ok(())
    }

    /// Whatever happens, the chip is then put to sleep.
    fn send_burst(&mut self, word: Word, due_us: Option<u32>) -> Result<(), Error<Spi::Error>> {
        // The crystal settles while the bits are found.
        self.write(OP_MODE, &[STANDBY])?;
        let outcome = self.transmit(word, due_us);
        outcome.and(self.write(OP_MODE, &[SLEEP]))
    }

    fn transmit(&mut self, word: Word, due_us: Option<u32>) -> Result<(), Error<Spi::Error>> {
        let mut bits = [0; BURST_BYTES];
        FskEncoder::new(&self.profile).encode(word, 0, &mut [0; SCRATCH_LEN], &mut bits)?;
        let (first, rest) = bits.split_at(2 * CHUNK_BYTES);
        // This empties the FIFO, where a burst that was late would still lie.
        self.write(IRQ_FLAGS_2, &[FIFO_OVERRUN])?;
        self.write(FIFO, first)?;
        due_us.map_or(Ok(()), |due_us| self.wait_until(due_us))?;
        self.write(OP_MODE, &[TRANSMIT])?;
        let start_us = (self.now_us)();
        for (chunk, chunks_before) in rest.chunks(CHUNK_BYTES).zip(2..) {
            self.wait_for(|flags| flags & FIFO_LEVEL == 0)?;
            self.write(FIFO, chunk)?;
            // The chip has no flag for an underrun, so the clock must tell.
            if (self.now_us)().wrapping_sub(start_us) > chunks_before * CHUNK_US {
                return Err(Error::Underrun);
            }
        }
        self.wait_for(|flags| flags & PACKET_SENT != 0)
    }

    fn wait_until(&mut self, due_us: u32) -> Result<(), Error<Spi::Error>> {
        loop {
            match (self.now_us)().wrapping_sub(due_us) {
                0..=LATENESS_US => return Ok(()),
                late_us if late_us < u32::MAX / 2 => return Err(Error::Late(late_us)),
                _ => {}
            }
        }
    }

    /// Polls the chip's flags until they are `wanted`.
    fn wait_for(&mut self, wanted: impl Fn(u8) -> bool) -> Result<(), Error<Spi::Error>> {
        let start_us = (self.now_us)();
        while (self.now_us)().wrapping_sub(start_us) < TIMEOUT_US {
            if wanted(self.read(IRQ_FLAGS_2)?) {
                return Ok(());
            }
        }
        Err(Error::Timeout)
    }

    fn write(&mut self, register: u8, values: &[u8]) -> Result<(), Error<Spi::Error>> {
        self.spi.transaction(&mut [Operation::Write(&[0x80 | register]), Operation::Write(values)]).map_err(Error::Spi)
    }

    fn read(&mut self, register: u8) -> Result<u8, Error<Spi::Error>> {
        let mut bytes = [register, 0];
        self.spi.transfer_in_place(&mut bytes).map_err(Error::Spi)?;
        Ok(bytes[1])
    }
}
