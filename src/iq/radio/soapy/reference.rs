//! Locking a radio to a frequency reference and to a pulse per second.

use std::thread::sleep;
use std::time::{Duration, Instant};

use soapysdr::Device;
use tracing::warn;

use super::{cause, choices, failed};
use crate::iq::radio::RadioError;
use crate::iq::radio::error::unable;

/// How long a loop may take to lock, and a pulse to come.
const PATIENCE: Duration = Duration::from_millis(2200);
const POLL: Duration = Duration::from_millis(20);

/// Sources that need no cable, and so no check.
const BUILT_IN: [&str; 2] = ["internal", "none"];

/// Whether `ready` comes true within [`PATIENCE`].
pub(super) fn soon(mut ready: impl FnMut() -> Result<bool, soapysdr::Error>) -> Result<bool, RadioError> {
    let started = Instant::now();
    loop {
        let last_try = started.elapsed() > PATIENCE;
        let is_ready = ready().map_err(failed("report its lock"))?;
        if is_ready || last_try {
            return Ok(is_ready);
        }
        sleep(POLL);
    }
}

/// Selects the frequency reference and checks the lock.
pub(super) fn lock_clock(device: &Device, source: &str) -> Result<(), RadioError> {
    select("clock", source, device.list_clock_sources(), || {
        device.set_clock_source(source).and_then(|()| device.get_clock_source())
    })?;
    if BUILT_IN.contains(&source) {
        return Ok(());
    }
    match sensor_locks(device, "ref_locked")? {
        Some(true) => check_gps(device, source),
        Some(false) => Err(RadioError::Unlocked {
            what: format!("the clock source `{source}`"),
            mend: "check the 10 MHz cable and its level",
        }),
        None => {
            warn!("this radio cannot tell whether it is locked to `{source}`; check the carrier offset instead");
            Ok(())
        }
    }
}

/// Selects the source of the pulse per second, and makes the clock read whole seconds at each pulse.
///
/// The slot grid repeats every second, so radios need not agree on which second it is.
pub(super) fn lock_time(device: &Device, source: &str) -> Result<(), RadioError> {
    select("time", source, device.list_time_sources(), || {
        device.set_time_source(source).and_then(|()| device.get_time_source())
    })?;
    if BUILT_IN.contains(&source) {
        return Ok(());
    }
    check_gps(device, source)?;
    let last_pulse_ns = || device.get_hardware_time(Some("PPS"));
    let before_ns = last_pulse_ns().map_err(failed("report its time"))?;
    // Setting the time just after one pulse leaves most of a second for the command to arrive before the next.
    if soon(|| Ok(last_pulse_ns()? != before_ns))? {
        device.set_hardware_time(Some("PPS"), 0).map_err(failed("set its time"))?;
        if soon(|| Ok(last_pulse_ns()? == 0))? {
            return Ok(());
        }
    }
    Err(RadioError::Unlocked { what: format!("the time source `{source}`"), mend: "check the PPS cable and its level" })
}

/// Checks that `source` is `offered`, and that the radio is on it after `set`, which reads it back.
fn select(
    kind: &str,
    source: &str,
    offered: Result<Vec<String>, soapysdr::Error>,
    set: impl FnOnce() -> Result<String, soapysdr::Error>,
) -> Result<(), RadioError> {
    let (wanted, flag) = (format!("use the {kind} source `{source}`"), format!("--{kind}-source"));
    let offered = offered.unwrap_or_default();
    if !offered.iter().any(|name| name == source) {
        return Err(unable(wanted, choices(&flag, &offered)));
    }
    match set() {
        Ok(actual) if actual == source => Ok(()),
        Ok(actual) => Err(unable(wanted, format!("its driver stays on `{actual}`, so leave out {flag}"))),
        Err(error) => {
            Err(unable(wanted, format!("its driver says \"{}\", so change or leave out {flag}", cause(&error))))
        }
    }
}

/// A GPSDO without a fix still gives a reference and a pulse, but not the ones that other radios have.
fn check_gps(device: &Device, source: &str) -> Result<(), RadioError> {
    if source == "gpsdo" && sensor_locks(device, "gps_locked")? == Some(false) {
        return Err(RadioError::Unlocked { what: "GPS".into(), mend: "give its antenna some sky and a few minutes" });
    }
    Ok(())
}

/// Whether `sensor` reports a lock in time, if the radio has that sensor.
fn sensor_locks(device: &Device, sensor: &str) -> Result<Option<bool>, RadioError> {
    let present = device.list_sensors().unwrap_or_default().iter().any(|name| name == sensor);
    present.then(|| soon(|| Ok(device.read_sensor(sensor)? == "true"))).transpose()
}
