//! A word and its hexadecimal form.

/// The b bits that one block carries, as an integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Word(pub u128);

/// Why text is not a word.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum WordError {
    #[error("the word is empty; give hex digits")]
    Empty,
    #[error("{0:?} is not a hex digit; use 0-9 and a-f")]
    NotHex(char),
    #[error("the word is longer than this profile's {bits} bits; the largest is {:x}", Word::ones(*bits).0)]
    TooLong { bits: usize },
}

impl Word {
    /// The word of `bits` ones.
    #[inline]
    pub fn ones(bits: usize) -> Self {
        Self(u128::MAX.checked_shr(128usize.saturating_sub(bits) as u32).unwrap_or(0))
    }

    /// Reads a word of at most `bits` bits. Either letter case, white space and a leading `0x` are accepted.
    pub fn from_hex(text: &str, bits: usize) -> Result<Self, WordError> {
        let groups = text.split_whitespace();
        let digits =
            groups.flat_map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group).chars());
        let mut value = None;
        for digit in digits {
            let digit = digit.to_digit(16).ok_or(WordError::NotHex(digit))?;
            let longer = value.unwrap_or(0u128).checked_mul(16).map(|shifted| shifted | u128::from(digit));
            value = Some(longer.filter(|&longer| longer <= Self::ones(bits).0).ok_or(WordError::TooLong { bits })?);
        }
        value.map(Self).ok_or(WordError::Empty)
    }

    /// The word as ⌈`bits`/4⌉ lower-case hex digits.
    #[cfg(feature = "alloc")]
    pub fn to_hex(self, bits: usize) -> alloc::string::String {
        alloc::format!("{:0width$x}", self.0, width = bits.div_ceil(4))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_is_read_as_people_write_it() {
        assert_eq!(Word::from_hex(" 0XF52e 6B438\r", 36), Ok(Word(0xf52e6b438)));
        assert_eq!(Word::from_hex(&"f".repeat(32), 128), Ok(Word(u128::MAX)));
        assert_eq!(Word(1).to_hex(65), "00000000000000001");
    }

    #[test]
    fn bad_hex_is_refused_by_cause() {
        assert_eq!(Word::from_hex("0x", 36), Err(WordError::Empty));
        assert_eq!(Word::from_hex("12g", 36), Err(WordError::NotHex('g')));
        assert_eq!(Word::from_hex("800000000", 35), Err(WordError::TooLong { bits: 35 }));
        assert_eq!(Word::from_hex(&"f".repeat(33), 128), Err(WordError::TooLong { bits: 128 }));
    }
}
