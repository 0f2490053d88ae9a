//! The drivers' own messages, which SoapySDR would write to standard error whatever the log level, and from the thread
//! that must never wait.

use log::{Level, LevelFilter, Log, Metadata, Record};
use tracing::{debug, warn};

struct Relay;

impl Log for Relay {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("soapysdr")
    }

    fn log(&self, record: &Record) {
        match record.level() {
            _ if !self.enabled(record.metadata()) => {}
            Level::Error | Level::Warn => warn!("the driver says: {}", record.args()),
            _ => debug!("the driver says: {}", record.args()),
        }
    }

    fn flush(&self) {}
}

/// Sends the drivers' messages to `tracing`. It takes the process's one `log` logger, so it is for commands only.
pub fn relay_driver_log() {
    if log::set_logger(&Relay).is_ok() {
        log::set_max_level(LevelFilter::Info);
        soapysdr::configure_logging();
    }
}
