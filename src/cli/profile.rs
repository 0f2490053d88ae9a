//! The flags that choose a waveform: a named profile, changes to its numbers, and the listing.

use std::io::{self, Write};

use crate::profile::{Profile, ProfileError, ProfileParams};

/// A named profile, or a custom one made by changing a named one's numbers.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Profile")]
pub struct ProfileArgs {
    /// The waveform; transmitter and receiver must agree on it (see --list-profiles)
    #[arg(long, value_name = "NAME", default_value = "u65")]
    pub profile: String,

    /// List the named profiles with their payload, airtime and disjunctive order, and exit
    #[arg(long)]
    pub list_profiles: bool,

    /// Users 0 to K-1 have dictionaries of their own [default: all that an s… profile holds]
    #[arg(long, value_name = "K")]
    pub users: Option<usize>,

    /// Custom profile: samples in a block, a prime [default: that of --profile]
    #[arg(long, value_name = "N")]
    pub block_len: Option<usize>,

    /// Custom profile: bits in a symbol, 2 to 16
    #[arg(long, value_name = "m")]
    pub symbol_bits: Option<usize>,

    /// Custom profile: symbols in a Reed-Solomon word
    #[arg(long, value_name = "n")]
    pub sections: Option<usize>,

    /// Custom profile: how many of those symbols carry data
    #[arg(long, value_name = "k")]
    pub data_sections: Option<usize>,

    /// Custom profile: channel taps to tolerate, by using only every P-th atom
    #[arg(long, value_name = "P")]
    pub guard: Option<usize>,
}

impl ProfileArgs {
    /// The profile that the flags describe. Any error is one of usage.
    pub fn build(&self) -> Result<Profile, ProfileError> {
        let named = Profile::named(&self.profile)?;
        let base = named.params();
        let params = ProfileParams {
            block_len: self.block_len.unwrap_or(base.block_len),
            symbol_bits: self.symbol_bits.unwrap_or(base.symbol_bits),
            sections: self.sections.unwrap_or(base.sections),
            data_sections: self.data_sections.unwrap_or(base.data_sections),
            guard: self.guard.unwrap_or(base.guard),
            users: base.users,
        };
        match self.users {
            _ if params != base => Profile::custom(ProfileParams { users: self.users.or(base.users), ..params }),
            Some(users) => named.with_users(users),
            None => Ok(named),
        }
    }

    /// Prints the named profiles if `--list-profiles` was given, and says whether it was: the command then ends.
    pub fn list_if_asked(&self, bandwidth_hz: f64) -> io::Result<bool> {
        if self.list_profiles {
            io::stdout().write_all(crate::sim::list_profiles(bandwidth_hz).as_bytes())?;
        }
        Ok(self.list_profiles)
    }
}
