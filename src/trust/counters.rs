//! The counters in a state folder: a file `sent-ADDRESS` for each sender, and `accepted` for a receiver.

use std::collections::BTreeMap;
use std::path::Path;

use tracing::warn;

use super::journal::{Device, Journal};
use super::{Keys, TrustError};
use crate::node::packet::Key;

/// The most counters that a sender stores ahead of their use, and so skips after a crash.
const MOST_RESERVED: u64 = 64;

/// How many counters there are.
const COUNTERS: u64 = 1 << u32::BITS;

/// One sender's counter, which never gives a value twice. No other process can send as this address meanwhile.
#[derive(Debug)]
pub struct SendCounter {
    journal: Journal,
    device: Device,
    /// The value at the start of this run, the next to give, and the first that the disk still calls unused.
    first: u64,
    next: u64,
    reserved_to: u64,
}

impl SendCounter {
    /// The counter of `address` with `key`, which starts at 0 if `folder` does not know it. Makes the folder.
    pub fn open(folder: impl AsRef<Path>, address: u32, key: Option<&Key>) -> Result<Self, TrustError> {
        let journal = Journal::open(folder.as_ref(), &format!("sent-{address:08x}"))?;
        let device = Device { address, fingerprint: key.map_or(0, Key::fingerprint) };
        let next = journal.get(device).unwrap_or(0);
        if next >= COUNTERS {
            return Err(TrustError::Exhausted(address));
        }
        Ok(Self { journal, device, first: next, next, reserved_to: next })
    }

    /// Whether the folder knows of no packet that this sender has sent.
    pub fn is_new(&self) -> bool {
        self.next == 0
    }

    /// The next value, which the disk already counts as used.
    pub fn take(&mut self) -> Result<u32, TrustError> {
        let counter = u32::try_from(self.next).map_err(|_| TrustError::Exhausted(self.device.address))?;
        if self.next == self.reserved_to {
            self.store((self.next + (self.next - self.first).clamp(1, MOST_RESERVED)).min(COUNTERS))?;
        }
        self.next += 1;
        Ok(counter)
    }

    fn store(&mut self, unused: u64) -> Result<(), TrustError> {
        self.journal.set(self.device, unused);
        self.journal.commit().map(|()| self.reserved_to = unused)
    }
}

/// Gives back what was reserved and not used, so that a gap in the counters means a lost packet or a crash.
impl Drop for SendCounter {
    fn drop(&mut self) {
        if self.next < self.reserved_to
            && let Err(error) = self.store(self.next)
        {
            warn!("{error}");
        }
    }
}

/// The highest counter that a receiver has accepted from each device. No other receiver can use the folder meanwhile.
#[derive(Debug)]
pub struct AcceptedCounters {
    journal: Journal,
    devices: BTreeMap<u32, Device>,
}

impl AcceptedCounters {
    /// The counters in `folder` that belong to `keys`. Those of other keys stay stored. Makes the folder.
    pub fn open(folder: impl AsRef<Path>, keys: &Keys) -> Result<Self, TrustError> {
        let devices = keys.iter().map(|(&address, key)| (address, Device { address, fingerprint: key.fingerprint() }));
        Ok(Self { journal: Journal::open(folder.as_ref(), "accepted")?, devices: devices.collect() })
    }

    /// Each address that has been heard, and its highest counter. Any up to that is a replay.
    pub fn highest(&self) -> impl Iterator<Item = (u32, u32)> {
        self.devices.values().filter_map(|&device| {
            let highest = self.journal.get(device)?.checked_sub(1)?;
            Some((device.address, u32::try_from(highest).unwrap_or(u32::MAX)))
        })
    }

    /// Notes an authenticated packet, which must not be passed on before the next [`commit`](Self::commit).
    pub fn note(&mut self, address: u32, counter: u32) {
        let unused = u64::from(counter) + 1;
        if let Some(&device) = self.devices.get(&address)
            && self.journal.get(device) < Some(unused)
        {
            self.journal.set(device, unused);
        }
    }

    /// Returns once all that was noted is on the disk. That takes one flush however much it is, and none for nothing.
    pub fn commit(&mut self) -> Result<(), TrustError> {
        self.journal.commit()
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn key(byte: u8) -> Key {
        Key::new([byte; 16])
    }

    #[test]
    fn a_sender_goes_on_where_it_ended_and_never_goes_back_after_a_crash() {
        let (folder, crashed) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let open = |folder: &Path| SendCounter::open(folder, 0x2a, Some(&key(1))).unwrap();
        let mut counter = open(folder.path());
        for expected in 0..140 {
            assert_eq!(counter.take().unwrap(), expected);
            if !(10..=125).contains(&expected) {
                fs::copy(folder.path().join("sent-0000002a"), crashed.path().join("sent-0000002a")).unwrap();
                assert!((expected + 1..=expected + 64).contains(&open(crashed.path()).take().unwrap()));
            }
        }
        drop(counter);
        assert_eq!(open(folder.path()).take().unwrap(), 140);
    }

    #[test]
    fn the_last_counter_is_given_once_and_a_new_key_starts_again() {
        let folder = tempfile::tempdir().unwrap();
        let open = |byte| SendCounter::open(folder.path(), 0x2a, Some(&key(byte)));
        let mut counter = open(1).unwrap();
        (counter.next, counter.reserved_to) = (COUNTERS - 1, COUNTERS - 1);
        assert_eq!(counter.take().unwrap(), u32::MAX);
        assert!(matches!(counter.take(), Err(TrustError::Exhausted(0x2a))));
        drop(counter);
        assert_eq!(open(2).unwrap().take().unwrap(), 0);
        assert!(matches!(open(1), Err(TrustError::Exhausted(0x2a))));
    }

    #[test]
    fn a_folder_is_shared_by_all_but_two_of_a_kind() {
        let folder = tempfile::tempdir().unwrap();
        let keys = Keys::from([(1, key(1))]);
        let _senders = [1, 2].map(|address| SendCounter::open(folder.path(), address, None).unwrap());
        let _receiver = AcceptedCounters::open(folder.path(), &keys).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| assert!(matches!(SendCounter::open(folder.path(), 1, None), Err(TrustError::InUse(_)))));
            assert!(matches!(AcceptedCounters::open(folder.path(), &keys), Err(TrustError::InUse(_))));
        });
    }

    #[test]
    fn a_receiver_remembers_the_highest_counter_of_every_key_that_it_ever_had() {
        let folder = tempfile::tempdir().unwrap();
        let run = |byte, counters: &[u32]| {
            let mut accepted = AcceptedCounters::open(folder.path(), &Keys::from([(7, key(byte))])).unwrap();
            let before: Vec<_> = accepted.highest().collect();
            counters.iter().for_each(|&counter| accepted.note(7, counter));
            accepted.commit().unwrap();
            before
        };
        assert_eq!(run(1, &[4, u32::MAX, 6]), []);
        assert_eq!(run(2, &[0]), []);
        assert_eq!(run(1, &[]), [(7, u32::MAX)]);
        assert_eq!(run(2, &[]), [(7, 0)]);
    }

    #[test]
    fn a_folder_of_version_1_opens() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("accepted"), include_str!("stored/accepted")).unwrap();
        fs::write(folder.path().join("sent-0000002a"), include_str!("stored/sent-0000002a")).unwrap();
        let keys = Keys::from([(0x2a, Key::new(std::array::from_fn(|at| at as u8)))]);
        assert!(AcceptedCounters::open(folder.path(), &keys).unwrap().highest().eq([(0x2a, 16)]));
        assert_eq!(SendCounter::open(folder.path(), 0x2a, keys.get(&0x2a)).unwrap().take().unwrap(), 17);
    }
}
