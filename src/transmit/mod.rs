//! From messages to timed samples in a recording or on a radio.
//!
//! ```
//! use throng::Profile;
//! use throng::transmit::{self, TransmitConfig};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("hi.sigmf-meta");
//! let mut config = TransmitConfig::new(Profile::named("u65")?);
//! config.interval_s = Some(0.1);
//! let sent = transmit::to_recording(&path, &config, ["hello", "world"])?;
//! assert_eq!(sent.bursts, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backlog;
mod bits_output;
mod config;
mod destination;
mod error;
mod feed;
mod footprint;
mod message;
mod painter;
mod plan;
#[cfg(feature = "soapysdr")]
mod radio_output;
mod recording_output;
mod sender;
mod stop;
mod train;
mod transmitter;

#[doc(hidden)]
pub use bits_output::BitsFormat;
pub use config::TransmitConfig;
#[doc(hidden)]
pub use destination::Destination;
pub use error::TransmitError;
#[doc(hidden)]
pub use feed::Input;
#[doc(hidden)]
pub use message::{MessageError, Pace, read_payload, read_word};
#[doc(hidden)]
pub use plan::{PacketLabel, Planned};
#[cfg(feature = "soapysdr")]
#[doc(hidden)]
pub use radio_output::RadioOutput;
#[doc(hidden)]
pub use recording_output::{RecordingOutput, write_blocks};
pub use sender::Sent;
#[doc(hidden)]
pub use sender::{Output, Sender};
#[doc(hidden)]
pub use transmitter::Transmitter;
pub use transmitter::{to_radio, to_recording};

#[doc(hidden)]
pub use crate::traffic::{Burst, Crowd, CrowdError, CrowdPlan, CrowdScore as Score, CrowdScorer as Scorer, Waveform};
