//! Why a radio cannot be used.

use std::time::Duration;

/// Why a radio cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum RadioError {
    #[error("this build has no radio support but for rtl_tcp://; build it again without --no-default-features")]
    NotBuilt,
    #[error("{0:?} is not key=value; write device arguments like driver=uhd,serial=31F92C2")]
    BadArgument(String),
    #[error("{0:?} is not a server's address; write it like rtl_tcp://192.168.1.20:1234")]
    BadAddress(String),
    #[error("there is no preset `{name}`; choose one of {known}")]
    UnknownPreset { name: String, known: String },
    #[error("the radio of preset {0} cannot transmit; choose another")]
    ReceiveOnly(String),
    #[error("give --channels from one to {most} channels, each once")]
    BadChannels { most: usize },
    #[error("no radio matches `{device}`; {advice}")]
    NotFound { device: String, advice: String },
    #[error("cannot open the radio `{device}`: {cause}")]
    Open { device: String, cause: String },
    #[error("the radio cannot {wanted}; {mend}")]
    Unable { wanted: String, mend: String },
    #[error("the radio does not lock to {what}; {mend}")]
    Unlocked { what: String, mend: &'static str },
    #[error("the radio failed to {action} ({cause}); check its cable and power")]
    Driver { action: &'static str, cause: String },
    #[error("the radio has stalled or gone for {:.1} s; check its cable and power", .0.as_secs_f64())]
    Stalled(Duration),
    #[error("the radio was unplugged, and its driver cannot open it twice in one run; plug it in and start again")]
    Unplugged,
}

pub(super) fn unable(wanted: impl Into<String>, mend: impl Into<String>) -> RadioError {
    RadioError::Unable { wanted: wanted.into(), mend: mend.into() }
}
