//! Which whole packets come out: keys, and the sliding window against replays of RFC 4303.

use std::collections::BTreeMap;

use super::{Delivery, Frame, Key, MAX_PACKET_BYTES};

/// A receiver's keys, and the counters that it has accepted. One serves all its channels.
///
/// With keys, only packets that are authentic and new come out. The default has none, and lets out every packet that is
/// not encrypted.
///
/// To refuse replays across restarts, store the counter of each authenticated [`Delivery`] before acting on it, and
/// [`restore`](Self::restore) the highest of each address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trust {
    keys: Option<BTreeMap<u32, Key>>,
    windows: BTreeMap<u32, Window>,
}

/// Why a whole packet does not come out. [`PacketStats`](super::PacketStats) explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    Forged,
    Unknown,
    Unauthenticated,
    Replayed,
    Encrypted,
}

/// The spent counters of one address. A sender's packets may overlap, and so complete out of order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Window {
    highest: u32,
    /// Bit i stands for `highest` − i. All older counters are spent.
    spent: u128,
}

impl Window {
    /// Marks `counter` as spent, and tells whether it was new.
    fn spend(&mut self, counter: u32) -> bool {
        if counter > self.highest {
            self.spent = self.spent.checked_shl(counter - self.highest).unwrap_or(0);
            self.highest = counter;
        }
        let bit = 1u128.checked_shl(self.highest - counter).unwrap_or(0);
        let is_new = bit & !self.spent != 0;
        self.spent |= bit;
        is_new
    }
}

impl Trust {
    /// Trusts these addresses, each by its key, and nothing else: with none given, nothing comes out.
    pub fn new(keys: impl IntoIterator<Item = (u32, Key)>) -> Self {
        Self { keys: Some(keys.into_iter().collect()), windows: BTreeMap::new() }
    }

    /// Whether packets must be authenticated.
    pub fn has_keys(&self) -> bool {
        self.keys.is_some()
    }

    /// Takes every counter of `address` up to `highest`, or up to a higher one that it has accepted, as spent.
    pub fn restore(&mut self, address: u32, highest: u32) {
        let window = self.windows.entry(address).or_default();
        *window = Window { highest: highest.max(window.highest), spent: u128::MAX };
    }

    /// Each address that has a spent counter, and the highest.
    pub fn counters(&self) -> impl Iterator<Item = (u32, u32)> + use<'_> {
        self.windows.iter().map(|(&address, window)| (address, window.highest))
    }

    /// The delivery of `frame`, still without its fragments. Only an authentic frame can move a window.
    pub(super) fn judge(&mut self, frame: Frame<'_>) -> Result<Delivery, Refusal> {
        let (address, counter) = frame.origin().unzip();
        let delivery = |payload: &[u8], authenticated| Delivery {
            payload: payload.to_vec(),
            address,
            counter,
            authenticated,
            fragments: Vec::new(),
        };
        let Some(keys) = &self.keys else {
            return frame.clear_payload().map(|payload| delivery(payload, false)).ok_or(Refusal::Encrypted);
        };
        let (None, Some((address, counter))) = (frame.clear_payload(), frame.origin()) else {
            return Err(Refusal::Unauthenticated);
        };
        let mut buffer = [0; MAX_PACKET_BYTES];
        let payload = frame.open(keys.get(&address).ok_or(Refusal::Unknown)?, &mut buffer).ok_or(Refusal::Forged)?;
        let is_new = self.windows.entry(address).or_default().spend(counter);
        is_new.then(|| delivery(payload, true)).ok_or(Refusal::Replayed)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_window_is_the_set_of_spent_counters_less_the_oldest(
            base in prop_oneof![Just(0), Just(u32::MAX - 299)],
            steps in prop::collection::vec(0..300u32, 1..200),
        ) {
            let (mut window, mut spent) = (Window::default(), BTreeSet::<u32>::new());
            for counter in steps.into_iter().map(|step| base + step) {
                let is_recent = spent.last().is_none_or(|highest| highest.saturating_sub(counter) < 128);
                prop_assert_eq!(window.spend(counter), is_recent && spent.insert(counter));
            }
        }
    }
}
