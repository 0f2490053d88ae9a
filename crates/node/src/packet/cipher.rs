//! A device's key, and AES-128 in CCM mode (NIST SP 800-38C) with a tag of 32 bits.

use core::fmt;

use aes::Aes128;
use aes::cipher::BlockEncrypt;
use ccm::aead::{AeadInPlace, KeyInit};
use ccm::consts::{U4, U13};
use zeroize::Zeroize;

/// Bytes in a key.
pub const KEY_BYTES: usize = 16;

pub(super) const TAG_BYTES: usize = 4;

type Ccm = ccm::Ccm<Aes128, U4, U13>;

/// The secret that one device shares with its receivers. It is zeroed when dropped, and cannot be printed.
#[derive(Clone, PartialEq, Eq)]
pub struct Key([u8; KEY_BYTES]);

impl Key {
    /// The key of these bytes, which should come from a good source of randomness.
    pub fn new(bytes: [u8; KEY_BYTES]) -> Self {
        Self(bytes)
    }

    /// A number that tells keys apart and gives none away: the first half of AES on a block of zeros, which is no block
    /// of CCM here.
    pub fn fingerprint(&self) -> u64 {
        let mut block = aes::Block::default();
        Aes128::new((&self.0).into()).encrypt_block(&mut block);
        (u128::from_be_bytes(block.into()) >> 64) as u64
    }

    /// Encrypts `payload` in place, and returns the tag over it and `header`.
    pub(super) fn seal(&self, address: u32, counter: u32, header: &[u8], payload: &mut [u8]) -> [u8; TAG_BYTES] {
        let tag = self.cipher().encrypt_in_place_detached(&nonce(address, counter), header, payload);
        tag.expect("CCM takes 65,535 bytes with this nonce").into()
    }

    /// Decrypts `payload` in place, and tells whether `tag` holds.
    pub(super) fn open(
        &self,
        address: u32,
        counter: u32,
        header: &[u8],
        payload: &mut [u8],
        tag: [u8; TAG_BYTES],
    ) -> bool {
        self.cipher().decrypt_in_place_detached(&nonce(address, counter), header, payload, &tag.into()).is_ok()
    }

    fn cipher(&self) -> Ccm {
        Ccm::new((&self.0).into())
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Key(..)")
    }
}

/// The address, the counter, and zeros up to the 13 bytes that every implementation of CCM takes.
fn nonce(address: u32, counter: u32) -> ccm::Nonce<U13> {
    let mut nonce = [0; 13];
    nonce[..4].copy_from_slice(&address.to_be_bytes());
    nonce[4..8].copy_from_slice(&counter.to_be_bytes());
    nonce.into()
}
