//! Tells systemd that the receiver has started and is alive, by the protocol of `sd_notify(3)`.

use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};

use super::Summary;

/// How often the watchdog hears from us, unless it asks for more.
const SIGN_EVERY: Duration = Duration::from_secs(1);

pub(super) struct Supervisor {
    socket: UnixDatagram,
    address: SocketAddr,
    every: Duration,
    /// When the last sign of life was given, and the segments that were decoded by then.
    last_sign: Option<(Instant, u64)>,
}

impl Supervisor {
    /// The one that started this process, if it wants to be told.
    pub fn find() -> Option<Self> {
        let name = std::env::var("NOTIFY_SOCKET").ok()?;
        let address = match name.strip_prefix('@') {
            #[cfg(target_os = "linux")]
            Some(name) => <SocketAddr as std::os::linux::net::SocketAddrExt>::from_abstract_name(name),
            _ => SocketAddr::from_pathname(&name),
        };
        let socket = UnixDatagram::unbound().ok()?;
        socket.set_nonblocking(true).ok()?;
        let limit =
            std::env::var("WATCHDOG_USEC").ok().and_then(|micros| micros.parse().ok()).map(Duration::from_micros);
        let every = limit.map_or(SIGN_EVERY, |limit| SIGN_EVERY.min(limit / 4));
        Some(Self { socket, address: address.ok()?, every, last_sign: None })
    }

    pub fn tell(&self, text: &str) {
        // A sign that is lost is followed by the next.
        let _ = self.socket.send_to_addr(text.as_bytes(), &self.address);
    }

    /// Gives a sign of life if decoding has moved on, or has a reason not to: no input, or an output that it waits for.
    pub fn look(&mut self, summary: &Summary, is_waiting: bool) {
        let stream = summary.stream();
        let has_reason = is_waiting || stream.input.is_outage();
        let is_due =
            |(at, segments): (Instant, u64)| at.elapsed() >= self.every && (stream.segments > segments || has_reason);
        if self.last_sign.is_none_or(is_due) {
            self.last_sign = Some((Instant::now(), stream.segments));
            self.tell(&format!("WATCHDOG=1\nSTATUS={}; messages: {}", summary.health.name(), stream.messages));
        }
    }
}
