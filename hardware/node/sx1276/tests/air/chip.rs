//! A mock of the SX1276's FSK transmitter, from Semtech's register map. It shares no code with the node.
//!
//! Time passes with each byte on the bus and each look at the clock. The packet engine drains the FIFO meanwhile, at the
//! programmed bit rate, and adds whatever the registers ask for. What it does not model, it refuses.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::f64::consts::{LN_2, PI, TAU};

use embedded_hal::spi::{ErrorType, Operation, SpiDevice};
use throng_phy::Sample;

const CRYSTAL_HZ: f64 = 32e6;
const STEP_HZ: f64 = CRYSTAL_HZ / (1 << 19) as f64;
const FIFO_BYTES: usize = 64;

/// From the order to transmit until the first bit, while the synthesiser locks.
const WAKE_S: f64 = 120e-6;

const RESET: [(usize, u8); 15] = [
    (0x01, 0x09),
    (0x02, 0x1a),
    (0x03, 0x0b),
    (0x05, 0x52),
    (0x06, 0x6c),
    (0x07, 0x80),
    (0x09, 0x4f),
    (0x0a, 0x09),
    (0x26, 0x03),
    (0x27, 0x93),
    (0x30, 0x90),
    (0x31, 0x40),
    (0x32, 0x40),
    (0x35, 0x0f),
    (0x42, 0x12),
];

#[derive(Clone)]
pub struct Chip {
    pub registers: [u8; 128],
    pub now_s: f64,
    /// What a byte on the bus takes, and a look at the clock.
    pub bus_byte_s: f64,
    pub tick_s: f64,
    fifo: VecDeque<u8>,
    /// Bytes that the burst on the air still takes from the FIFO.
    owed: usize,
    bursts: Vec<Burst>,
}

/// One transmission, with the settings that it began with.
#[derive(Clone)]
struct Burst {
    start_s: f64,
    bytes: Vec<u8>,
    bit_s: f64,
    carrier_hz: f64,
    deviation_hz: f64,
    bandwidth_time: Option<f64>,
    ramp_s: f64,
}

impl Burst {
    fn end_s(&self) -> f64 {
        self.start_s + 8.0 * self.bytes.len() as f64 * self.bit_s
    }

    /// The bits as ±1 through the Gaussian filter, `elapsed` bits after the start.
    fn swing(&self, elapsed: f64) -> f64 {
        let level = |at: f64| {
            let bit = (at as usize).min(8 * self.bytes.len() - 1);
            if self.bytes[bit / 8] << (bit % 8) & 0x80 == 0 { -1.0 } else { 1.0 }
        };
        let Some(bandwidth_time) = self.bandwidth_time else { return level(elapsed) };
        let sigma = LN_2.sqrt() / (TAU * bandwidth_time);
        let taps = (-24..=24).map(|tap| f64::from(tap) / 8.0);
        taps.map(|tap| level(elapsed + tap * sigma) * (-tap * tap / 2.0).exp()).sum::<f64>() / (8.0 * TAU.sqrt())
    }
}

impl Chip {
    pub fn new() -> RefCell<Self> {
        let mut registers = [0; 128];
        RESET.into_iter().for_each(|(register, value)| registers[register] = value);
        let (fifo, bursts) = (VecDeque::new(), Vec::new());
        RefCell::new(Self { registers, now_s: 0.01, bus_byte_s: 8e-6, tick_s: 5e-6, fifo, owed: 0, bursts })
    }

    /// The board's clock, which wraps after a fifth of a second.
    pub fn clock_us(&mut self) -> u32 {
        self.pass(self.tick_s);
        ((self.now_s * 1e6) as u32).wrapping_sub(200_000)
    }

    pub fn mode(&self) -> u8 {
        self.registers[0x01] & 7
    }

    /// All that it has radiated, as a radio tuned to `centre_hz` would record it.
    pub fn radiated(&self, centre_hz: f64, rate_hz: f64) -> Vec<Sample> {
        let mut samples = vec![Sample::ZERO; ((self.now_s + 0.01) * rate_hz) as usize];
        for burst in &self.bursts {
            let mut phase = burst.start_s * 1e3;
            let [first, end] =
                [burst.start_s - burst.ramp_s, burst.end_s() + burst.ramp_s].map(|s| (s * rate_hz) as usize);
            for (index, sample) in samples.iter_mut().enumerate().take(end).skip(first) {
                let time_s = index as f64 / rate_hz;
                let swing = burst.swing((time_s - burst.start_s) / burst.bit_s);
                phase += TAU * (burst.carrier_hz - centre_hz + swing * burst.deviation_hz) / rate_hz;
                let outside = ((burst.start_s - time_s).max(time_s - burst.end_s()) / burst.ramp_s).clamp(0.0, 1.0);
                *sample = Sample::from_polar((0.25 + 0.25 * (PI * outside).cos()) as f32, (phase % TAU) as f32);
            }
        }
        samples
    }

    fn pass(&mut self, time_s: f64) {
        self.now_s += time_s;
        while let Some(burst) = self.bursts.last_mut().filter(|burst| self.owed > 0 && burst.end_s() <= self.now_s) {
            burst.bytes.push(self.fifo.pop_front().unwrap_or(0));
            self.owed -= 1;
        }
    }

    fn number(&self, first: usize, bytes: usize) -> usize {
        self.registers[first..][..bytes].iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
    }

    fn start(&mut self) {
        let registers = &self.registers;
        assert_eq!(registers[0x01] & 0xe0, 0, "LoRa and OOK are not modelled");
        assert_eq!(registers[0x30] & 0xf6, 0, "a length byte, whitening, a CRC and an address are not modelled");
        assert_eq!(registers[0x31] & 0xf8, 0x40, "only plain packet mode is modelled");
        assert_eq!(registers[0x09] & 0x80, 0x80, "an RFM95's antenna is on PA_BOOST");
        let enough = if registers[0x35] & 0x80 == 0 { usize::from(registers[0x35] & 0x3f) } else { 0 };
        assert!(self.fifo.len() > enough, "the chip would wait for its FIFO");
        let mut bytes = vec![if registers[0x27] & 0x20 == 0 { 0xaa } else { 0x55 }; self.number(0x25, 2)];
        if registers[0x27] & 0x10 != 0 {
            bytes.extend(&registers[0x28..][..=usize::from(registers[0x27] & 7)]);
        }
        let ramps_us = [3400, 2000, 1000, 500, 250, 125, 100, 62, 50, 40, 31, 25, 20, 15, 12, 10];
        let ramp_s = f64::from(ramps_us[usize::from(registers[0x0a] & 15)]) * 1e-6;
        self.owed = self.number(0x31, 2) & 0x7ff;
        self.bursts.push(Burst {
            start_s: self.now_s + WAKE_S + ramp_s,
            bytes,
            bit_s: (self.number(0x02, 2) as f64 + f64::from(registers[0x5d] & 15) / 16.0) / CRYSTAL_HZ,
            carrier_hz: self.number(0x06, 3) as f64 * STEP_HZ,
            deviation_hz: (self.number(0x04, 2) & 0x3fff) as f64 * STEP_HZ,
            bandwidth_time: [None, Some(1.0), Some(0.5), Some(0.3)][usize::from(registers[0x0a] >> 5 & 3)],
            ramp_s,
        });
    }

    fn write(&mut self, register: usize, value: u8) {
        if register == 0x00 {
            assert!(self.mode() != 0 && self.fifo.len() < FIFO_BYTES, "the FIFO is asleep or full");
            return self.fifo.push_back(value);
        }
        let was_sending = self.mode() == 3;
        self.registers[register] = value;
        match register {
            0x01 if self.mode() == 3 => self.start(),
            0x01 if was_sending => (self.owed, self.fifo) = (0, VecDeque::new()),
            0x3f if value & 0x10 != 0 => self.fifo.clear(),
            _ => {}
        }
    }

    fn read(&self, register: usize) -> u8 {
        if register != 0x3f {
            return self.registers[register];
        }
        let is_sent =
            self.mode() == 3 && self.owed == 0 && self.bursts.last().is_some_and(|last| last.end_s() <= self.now_s);
        let is_above = self.fifo.len() > usize::from(self.registers[0x35] & 0x3f);
        u8::from(self.fifo.is_empty()) << 6 | u8::from(is_above) << 5 | u8::from(is_sent) << 3
    }

    /// One byte each way. The first of a transaction is the `address`, which then counts up, except at the FIFO.
    fn exchange(&mut self, address: &mut Option<u8>, byte: u8) -> u8 {
        self.pass(self.bus_byte_s);
        let Some(current) = *address else {
            *address = Some(byte);
            return 0;
        };
        let register = usize::from(current & 0x7f);
        *address = Some(current + u8::from(register != 0x00));
        let old = self.read(register);
        if current & 0x80 != 0 {
            self.write(register, byte);
        }
        old
    }
}

/// The SPI bus to a [`Chip`].
pub struct Bus<'a>(pub &'a RefCell<Chip>);

impl ErrorType for Bus<'_> {
    type Error = Infallible;
}

impl SpiDevice for Bus<'_> {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        let (mut chip, mut address) = (self.0.borrow_mut(), None);
        for operation in operations {
            match operation {
                Operation::Write(bytes) => bytes.iter().for_each(|&byte| _ = chip.exchange(&mut address, byte)),
                Operation::TransferInPlace(bytes) => {
                    bytes.iter_mut().for_each(|byte| *byte = chip.exchange(&mut address, *byte))
                }
                other => panic!("{other:?} is not modelled"),
            }
        }
        Ok(())
    }
}
