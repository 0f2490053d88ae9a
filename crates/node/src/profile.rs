//! Named and custom parameter sets.

#[cfg(feature = "alloc")]
use alloc::string::String;

/// Longest block. The transform's tables grow with its square: about 25 MB here.
pub const MAX_BLOCK_LEN: usize = 1021;
/// Most sections in a word, so that a set of sections fits one machine word.
pub const MAX_SECTIONS: usize = 32;
/// Most bits in a word, and most parity bits, so that either fits a `u128`.
pub const MAX_WORD_BITS: usize = 128;
/// Widest guard. Each tap costs the decoder as much as an antenna.
pub const MAX_GUARD: usize = 16;

/// The numbers that define a waveform, before they are checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ProfileParams {
    /// Samples in a block (the paper's N): a prime from 5 to 1021.
    pub block_len: usize,
    /// Bits in a symbol (m), from 2 to 16.
    pub symbol_bits: usize,
    /// Symbols in a Reed-Solomon word (n), one for each section of the dictionary.
    pub sections: usize,
    /// How many of those symbols carry data (k).
    pub data_sections: usize,
    /// Spacing of the atoms in use (P): the number of channel taps that the dictionary tolerates.
    pub guard: usize,
    /// Number of user-specific dictionaries, or `None` for one that everybody shares.
    pub users: Option<usize>,
}

/// Why a profile cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum ProfileError {
    #[cfg(feature = "alloc")]
    #[error("there is no profile `{0}`; choose one of {names}", names = NAMED.map(|named| named.0).join(", "))]
    Unknown(String),
    #[error("block length N = {0} is not a prime from 5 to {MAX_BLOCK_LEN}; choose one such as 149, 257 or 389")]
    BlockLen(usize),
    #[error("symbol size m = {0} is out of range; choose 2 to 16 bits")]
    SymbolBits(usize),
    #[error("RS({sections},{data_sections}) does not fit this field; choose 1 ≤ k ≤ n ≤ {most}")]
    CodeShape { sections: usize, data_sections: usize, most: usize },
    #[error("{0} data or parity bits are more than {MAX_WORD_BITS}; lower m, k or n − k")]
    WordBits(usize),
    #[error("guard {0} is out of range; choose 1 to {MAX_GUARD}, and less than N")]
    Guard(usize),
    #[error("the dictionary needs {needed} atoms but N gives {available}; raise N, or lower m, n or the guard")]
    TooManyAtoms { needed: usize, available: usize },
    #[error("{users} users do not fit this profile; choose 1 to {most}")]
    Users { users: usize, most: usize },
    #[cfg(feature = "alloc")]
    #[error("profile {0} has one shared dictionary and no users; leave out the users or choose an s… profile")]
    Shared(String),
    /// What stands for `Shared` where there is no allocator to hold a name.
    #[error("this profile has one shared dictionary and no users; leave out the users or choose an s… profile")]
    NoUsers,
    #[error("there is no user {user}; choose 0 to {last}")]
    NoSuchUser { user: usize, last: usize },
}

/// Name, then N, m, n, k, guard and users (0 for a shared dictionary).
const NAMED: [(&str, [usize; 6]); 12] = [
    ("u36", [149, 12, 5, 3, 1, 0]),
    ("u36-long", [257, 12, 7, 3, 1, 0]),
    ("u36-taps4", [293, 12, 5, 3, 4, 0]),
    ("u65", [257, 13, 7, 5, 1, 0]),
    ("u98", [389, 14, 9, 7, 1, 0]),
    ("u98-long", [431, 14, 11, 7, 1, 0]),
    ("s36", [257, 4, 15, 9, 1, 257]),
    ("s36-q512", [149, 9, 4, 4, 1, 10]),
    ("s35-q128", [149, 7, 5, 5, 1, 34]),
    ("s36-q64", [149, 6, 6, 6, 1, 57]),
    ("s35-q32", [149, 5, 7, 7, 1, 99]),
    ("s36-q16", [149, 4, 9, 9, 1, 154]),
];

/// A checked set of waveform parameters. Transmitter and receiver must use the same one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Profile {
    name: &'static str,
    params: ProfileParams,
    /// Distance between the first atoms of consecutive users, before the guard.
    user_stride: usize,
}

impl Profile {
    /// The profile called `name`, with as many users as it holds if it is user-specific.
    #[cfg(feature = "alloc")]
    pub fn named(name: &str) -> Result<Self, ProfileError> {
        Self::find(name).ok_or_else(|| ProfileError::Unknown(name.into()))
    }

    /// The profile called `name`, if there is one. It needs no allocator.
    pub fn find(name: &str) -> Option<Self> {
        Self::all_named().find(|profile| profile.name.eq_ignore_ascii_case(name))
    }

    /// Every named profile.
    pub fn all_named() -> impl Iterator<Item = Self> {
        NAMED.into_iter().map(|(name, [block_len, symbol_bits, sections, data_sections, guard, users])| {
            let users = (users > 0).then_some(users);
            let params = ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users };
            // The paper gives each user of s36 one whole orthonormal basis of the frame.
            let user_stride = if name == "s36" { block_len } else { sections << symbol_bits };
            Self { name, params, user_stride }
        })
    }

    /// A profile from its numbers. Users' dictionaries lie back to back.
    pub fn custom(params: ProfileParams) -> Result<Self, ProfileError> {
        let ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users } = params;
        if !(5..=MAX_BLOCK_LEN).contains(&block_len) || (2..block_len).any(|divisor| block_len % divisor == 0) {
            return Err(ProfileError::BlockLen(block_len));
        }
        if !(2..=16).contains(&symbol_bits) {
            return Err(ProfileError::SymbolBits(symbol_bits));
        }
        let most = MAX_SECTIONS.min((1 << symbol_bits) - 1);
        if data_sections == 0 || data_sections > sections || sections > most {
            return Err(ProfileError::CodeShape { sections, data_sections, most });
        }
        let bits = data_sections.max(sections - data_sections) * symbol_bits;
        if bits > MAX_WORD_BITS {
            return Err(ProfileError::WordBits(bits));
        }
        if !(1..=MAX_GUARD.min(block_len - 1)).contains(&guard) {
            return Err(ProfileError::Guard(guard));
        }
        let user_stride = sections << symbol_bits;
        let (needed, available) = (user_stride * guard, block_len * block_len);
        if needed > available {
            return Err(ProfileError::TooManyAtoms { needed, available });
        }
        let profile = Self { name: "custom", params, user_stride };
        match users {
            Some(users) => profile.with_users(users),
            None => Ok(profile),
        }
    }

    /// The same user-specific profile with only users `0..users` configured, which a receiver searches faster.
    pub fn with_users(&self, users: usize) -> Result<Self, ProfileError> {
        if self.params.users.is_none() {
            return Err(self.no_users());
        }
        let most = self.block_len().pow(2) / (self.user_stride * self.guard());
        if !(1..=most).contains(&users) {
            return Err(ProfileError::Users { users, most });
        }
        Ok(Self { params: ProfileParams { users: Some(users), ..self.params }, ..self.clone() })
    }

    /// Checks that `user` has a dictionary. A shared dictionary belongs to user 0.
    pub fn check_user(&self, user: usize) -> Result<(), ProfileError> {
        match self.params.users {
            None if user > 0 => Err(self.no_users()),
            Some(users) if user >= users => Err(ProfileError::NoSuchUser { user, last: users - 1 }),
            _ => Ok(()),
        }
    }

    fn no_users(&self) -> ProfileError {
        #[cfg(feature = "alloc")]
        return ProfileError::Shared(self.name.into());
        #[cfg(not(feature = "alloc"))]
        ProfileError::NoUsers
    }

    /// The profile's name, or `custom`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The numbers behind this profile.
    pub fn params(&self) -> ProfileParams {
        self.params
    }

    /// Samples in a block, and subcarriers in a burst (N).
    #[inline]
    pub fn block_len(&self) -> usize {
        self.params.block_len
    }

    /// Bits in a symbol (m).
    #[inline]
    pub fn symbol_bits(&self) -> usize {
        self.params.symbol_bits
    }

    /// Atoms in a word (n).
    #[inline]
    pub fn sections(&self) -> usize {
        self.params.sections
    }

    /// Sections that carry data (k). Any k symbols fix the word.
    #[inline]
    pub fn data_sections(&self) -> usize {
        self.params.data_sections
    }

    /// Atoms in a section (q).
    #[inline]
    pub fn section_len(&self) -> usize {
        1 << self.params.symbol_bits
    }

    /// Bits in a word (b).
    #[inline]
    pub fn word_bits(&self) -> usize {
        self.params.data_sections * self.params.symbol_bits
    }

    /// Channel taps that the dictionary tolerates (P).
    #[inline]
    pub fn guard(&self) -> usize {
        self.params.guard
    }

    /// Number of user-specific dictionaries, or `None` for a shared one.
    #[inline]
    pub fn users(&self) -> Option<usize> {
        self.params.users
    }

    /// How many words can always be told apart from the union of their atoms: ⌈n/(k−1)⌉ − 1.
    /// `None` for k = 1, where words share no atom and any number can.
    pub fn disjunctive_order(&self) -> Option<usize> {
        (self.data_sections() > 1).then(|| self.sections().div_ceil(self.data_sections() - 1) - 1)
    }

    /// Index in the Gabor frame of the atom for `symbol` in `section` of `user` (0 for a shared dictionary).
    #[inline]
    pub fn atom(&self, user: usize, section: usize, symbol: u16) -> usize {
        (user * self.user_stride + (section << self.symbol_bits()) + usize::from(symbol)) * self.guard()
    }

    /// The user, section and symbol of an atom of the frame, if the profile uses it.
    #[inline]
    pub fn locate(&self, atom: usize) -> Option<(usize, usize, u16)> {
        let index = atom / self.guard();
        let (user, within) = (index / self.user_stride, index % self.user_stride);
        let section = within >> self.symbol_bits();
        (index * self.guard() == atom && user < self.users().unwrap_or(1) && section < self.sections())
            .then(|| (user, section, (within & (self.section_len() - 1)) as u16))
    }
}

impl Default for Profile {
    /// `u65`.
    fn default() -> Self {
        Self::find("u65").expect("u65 is in the table")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_profiles_pass_the_custom_checks_and_hold_no_more_users() {
        for profile in Profile::all_named() {
            Profile::custom(profile.params()).unwrap();
            if let Some(users) = profile.users() {
                assert_eq!(profile.with_users(users + 1), Err(ProfileError::Users { users: users + 1, most: users }));
            }
        }
    }

    #[test]
    fn impossible_numbers_are_refused_by_cause() {
        let good = Profile::default().params();
        let refusal = |params| Profile::custom(params).unwrap_err();
        assert_eq!(refusal(ProfileParams { block_len: 256, ..good }), ProfileError::BlockLen(256));
        assert_eq!(refusal(ProfileParams { block_len: usize::MAX, ..good }), ProfileError::BlockLen(usize::MAX));
        assert_eq!(refusal(ProfileParams { symbol_bits: 64, ..good }), ProfileError::SymbolBits(64));
        assert_eq!(refusal(ProfileParams { guard: 0, ..good }), ProfileError::Guard(0));
        assert_eq!(refusal(ProfileParams { sections: 11, data_sections: 10, ..good }), ProfileError::WordBits(130));
        assert!(matches!(refusal(ProfileParams { data_sections: 8, ..good }), ProfileError::CodeShape { .. }));
        assert!(matches!(refusal(ProfileParams { guard: 2, ..good }), ProfileError::TooManyAtoms { .. }));
        assert!(matches!(refusal(ProfileParams { users: Some(2), ..good }), ProfileError::Users { most: 1, .. }));
    }

    #[test]
    fn locate_inverts_atom_and_knows_unused_atoms() {
        for profile in Profile::all_named() {
            let mut used = 0;
            for atom in 0..profile.block_len().pow(2) {
                if let Some((user, section, symbol)) = profile.locate(atom) {
                    assert_eq!(profile.atom(user, section, symbol), atom);
                    used += 1;
                }
            }
            assert_eq!(used, profile.users().unwrap_or(1) * profile.sections() * profile.section_len());
        }
    }
}
