//! An RTL-SDR behind an `rtl_tcp` server.
//!
//! The server sends `RTL0`, its tuner's type and a count of gains, each in four bytes, and from then on unsigned 8-bit
//! I and Q. It takes commands of one byte and a big-endian word. It answers none and reports no loss, so settings are
//! checked here against what the tuner is known to do, and losses are found by the host's clock.

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use tracing::warn;

use super::capture::{Miss, READ_TIMEOUT, Session, Shape};
use super::error::unable;
use super::tuning::{self, Span};
use super::{DeviceArgs, Direction, RadioConfig, RadioError};
use crate::Sample;
use crate::units::{format_hz, format_rate};

const RATES_HZ: [Span; 2] = [225_001.0..=300e3, 900_001.0..=3.2e6];

/// For connecting, for the greeting, and for a silence: TCP loses nothing in a shorter one, where reconnecting would.
const PATIENCE: Duration = Duration::from_secs(3);

/// The server sends this much at a time. A read takes it whole, so that its last sample shows when it was taken.
const BUFFER_BYTES: usize = 1 << 18;

/// A pause this long ends a read, as other servers send less at a time.
const PAUSE: Duration = Duration::from_millis(5);

/// A link that keeps the reader waiting although it is this far behind cannot carry the rate.
const MOST_BEHIND_S: f64 = 5.0;

#[derive(Clone, Copy)]
enum Command {
    Frequency = 1,
    Rate = 2,
    ManualGain = 3,
    GainTenthsDb = 4,
    Ppm = 5,
    DigitalAgc = 8,
    DirectSampling = 9,
}

struct Tuner {
    name: &'static str,
    band_hz: Span,
    gains_db: Span,
    /// The only gains that it takes, where it does not round to its own.
    steps_db: &'static [f64],
}

impl Tuner {
    fn numbered(number: u32) -> Self {
        const E4000_DB: &[f64] = &[-1.0, 1.5, 4.0, 6.5, 9.0, 11.5, 14.0, 16.5, 19.0, 21.5, 24.0, 29.0, 34.0, 42.0];
        let (name, band_hz, gains_db, steps_db): (_, _, _, &[f64]) = match number {
            1 => ("E4000", 52e6..=2.2e9, -1.0..=42.0, E4000_DB),
            2 => ("FC0012", 22e6..=948.6e6, -9.9..=19.2, &[-9.9, -4.0, 7.1, 17.9, 19.2]),
            3 => ("FC0013", 22e6..=1.1e9, -9.9..=19.7, &[]),
            4 => ("FC2580", 146e6..=924e6, 0.0..=0.0, &[]),
            5 => ("R820T", 24e6..=1.766e9, 0.0..=49.6, &[]),
            // Some dongles put an up-converter before this one.
            6 => ("R828D", 500e3..=1.766e9, 0.0..=49.6, &[]),
            _ => ("unknown tuner", 1e3..=f64::from(u32::MAX), 0.0..=49.6, &[]),
        };
        Self { name, band_hz, gains_db, steps_db }
    }

    fn choose_gain_db(&self, asked_db: Option<f64>) -> Result<f64, RadioError> {
        let asked_db = asked_db.unwrap_or(((self.gains_db.start() + self.gains_db.end()) / 2.0).floor());
        tuning::check_gain(asked_db, &self.gains_db)?;
        let nearest = self.steps_db.iter().min_by(|a, b| (*a - asked_db).abs().total_cmp(&(*b - asked_db).abs()));
        Ok(nearest.copied().unwrap_or(asked_db))
    }
}

/// Connects, and reads the greeting.
fn connect(device: &DeviceArgs) -> Result<(TcpStream, Tuner), RadioError> {
    let fail = |cause: String| RadioError::Open { device: device.to_string(), cause };
    let server = device.server().unwrap_or_default();
    let addresses = server.to_socket_addrs().map_err(|error| fail(format!("{error}; check the host's name")))?;
    let attempt = |so_far: io::Result<_>, address| so_far.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
    let mut socket = addresses.fold(Err(ErrorKind::NotFound.into()), attempt).map_err(|error| {
        fail(format!("{error}; check that rtl_tcp runs there, and that its -a names an address that you can reach"))
    })?;
    let mut greeting = [0; 12];
    let timeouts = socket.set_read_timeout(Some(PATIENCE)).and_then(|()| socket.set_write_timeout(Some(PATIENCE)));
    timeouts.and_then(|()| socket.read_exact(&mut greeting)).map_err(|error| match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => {
            fail("it says nothing; rtl_tcp serves one client at a time".into())
        }
        _ => fail(format!("it hung up ({error}); check that it is rtl_tcp, and has its dongle")),
    })?;
    match greeting {
        [b'R', b'T', b'L', b'0', a, b, c, d, ..] => Ok((socket, Tuner::numbered(u32::from_be_bytes([a, b, c, d])))),
        _ => Err(fail("what answers is not rtl_tcp; check the port".into())),
    }
}

/// A paragraph on the dongle behind a server.
pub(super) fn describe(device: &DeviceArgs) -> Result<String, RadioError> {
    let (_, tuner) = connect(device)?;
    Ok([
        format!("RTL-SDR ({}): --device {device}", tuner.name),
        "  receive: 1 channel".into(),
        format!("    frequency: {}", tuning::describe(&[tuner.band_hz], format_hz)),
        format!("    rate: {}", tuning::describe(&RATES_HZ, format_rate)),
        format!("    gain: {}", tuning::describe(&[tuner.gains_db], |db| format!("{db} dB"))),
        "  transmit: no\n  timestamps: no".into(),
    ]
    .join("\n"))
}

/// Refuses what no dongle has.
fn check(config: &RadioConfig) -> Result<(), RadioError> {
    let refusals = [
        (config.slotted, "keep slots, having no timestamps", "use --access free"),
        (config.channels != [0], "receive on any channel but 0", "leave out --channels"),
        (config.clock_source.is_some(), "choose its clock source", "leave out --clock-source"),
        (config.time_source.is_some(), "choose its time source", "leave out --time-source"),
        (
            config.antenna.as_ref().is_some_and(|name| !name.eq_ignore_ascii_case("RX")),
            "choose its antenna",
            "leave out --antenna",
        ),
    ];
    refusals.into_iter().find(|refusal| refusal.0).map_or(Ok(()), |(_, wanted, mend)| Err(unable(wanted, mend)))
}

/// One connection to a server.
pub(super) struct Client {
    socket: TcpStream,
    shape: Shape,
    settings: String,
    bytes: Vec<u8>,
    /// One, if the last read ended between a sample's I and its Q.
    carried: usize,
    started: Option<Instant>,
    /// Samples so far, until the link has been called slow.
    received: Option<u64>,
}

impl Client {
    /// Reads on until the buffer is full or the server pauses. Returns the bytes held, and whether it paused.
    fn fill(&mut self) -> Result<(usize, bool), Miss> {
        let (asked, mut filled) = (Instant::now(), self.carried);
        let ending = loop {
            match self.socket.read(&mut self.bytes[filled..]) {
                Ok(0) => break Miss::Broken("the server hung up".into()),
                Ok(len) => filled += len,
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock | ErrorKind::TimedOut if filled >= 2 => return Ok((filled, true)),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {}
                    _ => break Miss::Broken(error.to_string()),
                },
            }
            if filled == self.bytes.len() {
                return Ok((filled, false));
            }
            if asked.elapsed() > READ_TIMEOUT && (filled < 2 || asked.elapsed() > 2 * READ_TIMEOUT) {
                break Miss::Timeout;
            }
        };
        // The next read meets a hang-up again.
        self.carried = filled % 2;
        if filled >= 2 { Ok((filled, matches!(ending, Miss::Timeout))) } else { Err(ending) }
    }

    fn watch_link(&mut self, len: usize, was_waiting: bool) {
        let (Some(started), Some(received)) = (self.started, &mut self.received) else { return };
        *received += len as u64;
        let (due_s, rate_hz) = (started.elapsed().as_secs_f64(), self.shape.rate_hz);
        let behind_s = due_s - *received as f64 / rate_hz;
        // A crystal's error adds up too, but to far less than a hundredth.
        if was_waiting && behind_s > MOST_BEHIND_S.max(0.01 * due_s) {
            let (came, needed) = (format_rate((*received as f64 / due_s).round()), format_rate(rate_hz.round()));
            warn!("only {came} of {needed} arrives from rtl_tcp; give it a faster link, or lower --rate");
            self.received = None;
        }
    }
}

impl Session for Client {
    fn open(config: &RadioConfig) -> Result<Self, RadioError> {
        check(config)?;
        let rate_hz = tuning::choose_rate_hz(config, Direction::Receive, &RATES_HZ, 0.0).round();
        if !tuning::contains(&RATES_HZ, rate_hz) {
            return Err(tuning::refuse_rate(rate_hz, &RATES_HZ));
        }
        let offset_hz = tuning::choose_offset_hz(config, Direction::Receive, rate_hz)?;
        // The server takes whole parts per million, in place of its own figure. The rest is made up here.
        let whole_ppm = config.ppm.map(f64::round);
        let speed = 1.0 + config.ppm.map_or(0.0, |ppm| ppm - ppm.round()) * 1e-6;
        let tuned_hz = ((config.middle_hz() - offset_hz) / speed).round();

        let (mut socket, tuner) = connect(&config.device)?;
        let gain_db = tuner.choose_gain_db(config.gain_db)?;
        if !tuner.band_hz.contains(&tuned_hz) {
            return Err(tuning::refuse_frequency(config.middle_hz(), &[tuner.band_hz]));
        }
        // The server keeps whatever its last client set.
        let commands = [
            (Command::DirectSampling, Some(0.0)),
            (Command::Ppm, whole_ppm),
            (Command::Rate, Some(rate_hz)),
            (Command::Frequency, Some(tuned_hz)),
            (Command::DigitalAgc, Some(0.0)),
            (Command::ManualGain, Some(1.0)),
            (Command::GainTenthsDb, Some((gain_db * 10.0).round())),
        ];
        let mut bytes = Vec::new();
        for (command, value) in commands.into_iter().filter_map(|(command, value)| Some((command, value?))) {
            bytes.push(command as u8);
            bytes.extend((value as i64 as u32).to_be_bytes());
        }
        (socket.write_all(&bytes).and_then(|()| socket.set_read_timeout(Some(PAUSE))))
            .map_err(|error| RadioError::Driver { action: "take its settings", cause: error.to_string() })?;

        let (rate, centre) = (format_rate(rate_hz), format_hz((tuned_hz * speed).round()));
        Ok(Self {
            socket,
            // A network splits most of the server's buffers.
            shape: Shape {
                rate_hz: rate_hz * speed,
                centre_hz: tuned_hz * speed,
                read_len: BUFFER_BYTES / 8,
                watchdog: PATIENCE,
            },
            settings: format!("{} at {}: {rate}, tuned to {centre}, gain {gain_db:.1} dB", tuner.name, config.device),
            bytes: vec![0; BUFFER_BYTES],
            carried: 0,
            started: None,
            received: Some(0),
        })
    }

    fn shape(&self) -> Shape {
        self.shape
    }

    /// The server streams from the moment of connecting, and only connecting again restarts it.
    fn start(&mut self, _: Option<Duration>) -> Result<(), RadioError> {
        match self.started.replace(Instant::now()) {
            None => Ok(()),
            Some(_) => Err(unable("restart its stream", "connect again")),
        }
    }

    fn read(&mut self, channels: &mut [Vec<Sample>]) -> Result<Option<i64>, Miss> {
        let asked = Instant::now();
        let (filled, paused) = self.fill()?;
        let level = |byte: u8| (f32::from(byte) - 127.5) / 128.0;
        channels[0].clear();
        channels[0]
            .extend(self.bytes[..filled].chunks_exact(2).map(|pair| Sample::new(level(pair[0]), level(pair[1]))));
        (self.bytes[0], self.carried) = (self.bytes[filled - 1], filled % 2);
        // A read that took far longer than its timeout was held up by the host.
        let took = asked.elapsed();
        self.watch_link(filled / 2, (paused || took > READ_TIMEOUT) && took < 5 * READ_TIMEOUT);
        Ok(None)
    }
}

impl fmt::Display for Client {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.settings)
    }
}
