//! Finding a radio and opening it.

use soapysdr::{Args, Device};
use tracing::debug;

use super::cause;
use super::habits::Habits;
use crate::iq::radio::{DeviceArgs, RadioError};

/// Drivers, and the later ones that have taken over their radios.
const SUCCESSORS: [(&str, &str); 1] = [("lime", "limesuiteng")];

pub(super) fn to_args(device: &DeviceArgs) -> Args {
    device.pairs().collect()
}

/// Whether a search finds `device`. A search that fails proves nothing.
pub(super) fn is_present(device: &DeviceArgs) -> bool {
    !soapysdr::enumerate(to_args(device)).is_ok_and(|found| found.is_empty())
}

/// `device` under its driver's successor, if only that finds it.
pub(super) fn resolve(device: &DeviceArgs) -> DeviceArgs {
    let successors = SUCCESSORS.iter().filter(|(driver, _)| device.driver() == Some(driver));
    let mut renamed = successors.map(|(_, successor)| device.with("driver", successor));
    renamed.find(|renamed| is_present(renamed) && !is_present(device)).unwrap_or_else(|| device.clone())
}

/// Each driver has words of its own for a missing radio, so only a search tells that from one that will not open.
pub(super) fn make(device: &DeviceArgs) -> Result<Device, RadioError> {
    let resolved = resolve(device);
    Device::new(to_args(&resolved)).map_err(|error| {
        if is_present(&resolved) {
            return RadioError::Open { device: resolved.to_string(), cause: cause(&error) };
        }
        debug!("the driver said: {}", cause(&error));
        RadioError::NotFound { device: device.to_string(), advice: advice(device.driver()) }
    })
}

/// What to try when no radio matches. The packages are Debian's; `uhd-host` and `limesuite-udev` give users access.
fn advice(driver: Option<&str>) -> String {
    let software = match driver {
        Some("throngloop") => return "run `make loopback` and set SOAPY_SDR_PLUGIN_PATH to target/soapy".into(),
        Some("uhd") => "install soapysdr-module-uhd and uhd-host, fetch its firmware with uhd_images_downloader",
        Some("lime") => "install soapysdr-module-lms7 and limesuite-udev",
        Some("rtlsdr") => "install soapysdr-module-rtlsdr",
        Some("hackrf") => "install soapysdr-module-hackrf",
        Some("bladerf") => "install soapysdr-module-bladerf and its FPGA image",
        Some("airspy") => "install soapysdr-module-airspy",
        Some("plutosdr") => "install SoapyPlutoSDR (on Debian 12, from its source)",
        _ => "install its SoapySDR module",
    };
    format!("{software}, plug it in, check that you may use it and no other program does, and look with --list-radios")
}

/// Whether `device` has timestamps to believe.
pub(super) fn keeps_time(device: &Device) -> bool {
    device.has_hardware_time(None).unwrap_or(false) && !Habits::of(device).false_timestamps
}
