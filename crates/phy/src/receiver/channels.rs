//! Which channel a message belongs to.

use super::{Message, ReceiverConfig};

pub(super) struct Channels {
    offsets_hz: Vec<f64>,
    centre_hz: Option<f64>,
    max_cfo_hz: f64,
}

impl Channels {
    pub fn new(config: &ReceiverConfig) -> Self {
        Self {
            offsets_hz: config.channels_hz().to_vec(),
            centre_hz: config.centre_hz,
            max_cfo_hz: config.searched_cfo_hz(),
        }
    }

    /// Whether some carrier lies within the search of two channels.
    pub fn overlap(&self) -> bool {
        let mut offsets_hz = self.offsets_hz.clone();
        offsets_hz.sort_by(f64::total_cmp);
        offsets_hz.windows(2).any(|pair| pair[1] - pair[0] <= 2.0 * self.max_cfo_hz)
    }

    /// Moves `message` from the channel that heard it to the one nearest to its carrier. Channels may overlap, and
    /// then it does not matter which of them found it.
    pub fn place(&self, message: Message) -> Message {
        let heard_hz = self.offsets_hz[message.channel];
        let cfo_hz = |channel: usize| message.cfo_hz + (heard_hz - self.offsets_hz[channel]);
        let nearest = (0..self.offsets_hz.len()).min_by(|&a, &b| cfo_hz(a).abs().total_cmp(&cfo_hz(b).abs()));
        let channel = nearest.unwrap_or(message.channel);
        let offset_hz = self.offsets_hz[channel];
        let freq_hz = self.centre_hz.map(|centre_hz| centre_hz + offset_hz);
        Message { channel, offset_hz, freq_hz, cfo_hz: cfo_hz(channel), ..message }
    }
}
