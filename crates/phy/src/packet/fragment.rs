//! What goes into the reassembler, and what comes out.

/// One burst of a packet, with where and how it was received.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fragment {
    /// The burst's payload: a point, and the frame's value there.
    pub bytes: Vec<u8>,
    /// The sender, for profiles with a dictionary for each user.
    pub user: Option<usize>,
    /// Seconds from the start of the stream to the start of the burst, gaps included.
    pub time_s: f64,
    /// The burst's first sample. It is only passed on.
    pub sample: u64,
    /// The sender's carrier offset.
    pub cfo_hz: f64,
    /// Signal-to-noise ratio within the bandwidth. It is only passed on.
    pub snr_db: f64,
    /// The burst's power, in dB relative to full scale.
    pub power_dbfs: f64,
}

impl Fragment {
    /// A fragment of which no more is known.
    pub fn new(bytes: impl Into<Vec<u8>>, time_s: f64, cfo_hz: f64) -> Self {
        Self { bytes: bytes.into(), time_s, cfo_hz, ..Self::default() }
    }

    pub(super) fn point(&self) -> u8 {
        self.bytes[0]
    }

    pub(super) fn value(&self) -> &[u8] {
        &self.bytes[1..]
    }
}

/// A packet that is whole, and that [`Trust`](super::Trust) has let through.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// The payload at its exact length, decrypted.
    pub payload: Vec<u8>,
    /// The sender's address, if it gave one.
    pub address: Option<u32>,
    /// The sender's counter, which comes with every address.
    pub counter: Option<u32>,
    /// Whether the address's key vouches for all this, and the counter is new.
    pub authenticated: bool,
    /// The bursts that it was made from, oldest first. There is at least one.
    pub fragments: Vec<Fragment>,
}
