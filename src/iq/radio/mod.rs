//! Radios: any that SoapySDR drives, behind the `soapysdr` feature, and an RTL-SDR behind `rtl_tcp`.

mod capture;
mod config;
mod device_args;
mod error;
mod preset;
mod rtl_tcp;
mod slot_timing;
#[cfg(feature = "soapysdr")]
mod soapy;
mod source;
mod timeline;
mod tuning;

use std::time::Duration;

#[doc(hidden)]
pub use config::Direction;
pub use config::RadioConfig;
pub use device_args::DeviceArgs;
pub use error::RadioError;
#[doc(hidden)]
pub use preset::Preset;
#[doc(hidden)]
pub use slot_timing::{SlotTiming, TimingError};
#[cfg(feature = "soapysdr")]
#[doc(hidden)]
pub use soapy::{RadioSink, SinkReport, relay_driver_log};

use super::Source;

/// How long to seek a radio that stalls or goes, for those with no better figure.
#[doc(hidden)]
pub const DEFAULT_REOPEN: Duration = Duration::from_secs(30);

const NS_PER_S: i64 = 1_000_000_000;

/// Opens a radio, which starts streaming at the first read. If it stalls or goes, it is sought for `reopen`.
#[doc(hidden)]
pub fn open_source(config: &RadioConfig, reopen: Duration) -> Result<Box<dyn Source>, RadioError> {
    config.check()?;
    match config.device.server() {
        Some(_) => source::open::<rtl_tcp::Client>(config, reopen),
        #[cfg(feature = "soapysdr")]
        None => source::open::<soapy::Receiver>(config, reopen),
        #[cfg(not(feature = "soapysdr"))]
        None => Err(RadioError::NotBuilt),
    }
}

/// A paragraph on each radio that matches `filter`.
pub fn describe_radios(filter: &DeviceArgs) -> Result<Vec<String>, RadioError> {
    match filter.server() {
        Some(_) => Ok(vec![rtl_tcp::describe(filter)?]),
        #[cfg(feature = "soapysdr")]
        None => soapy::describe_radios(filter),
        #[cfg(not(feature = "soapysdr"))]
        None => Err(RadioError::NotBuilt),
    }
}
