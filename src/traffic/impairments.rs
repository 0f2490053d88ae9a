//! What sets real transmitters and channels apart from ideal ones.

use serde::{Deserialize, Serialize};

use super::error::{TrafficError, check_range};

/// The most cycles of Doppler in one burst. The channel's cost grows with them, and no receiver follows even one.
const MAX_DOPPLER_CYCLES: f64 = 10.0;

/// Which energy of a burst its Eb/N0 gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// The mean over all fades, so a burst in a fade arrives weaker.
    #[default]
    Mean,
    /// What really arrives, as a mean over the antennas: each burst is scaled after the channel.
    Received,
}

/// Doppler, and a transmitter's faults in the order in which they act. Start from [`Impairments::NONE`] or
/// [`Impairments::TOWN`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Impairments {
    /// The power of the IQ image, at a random phase.
    pub image_dbc: Option<f64>,
    /// The power of the carrier that leaks while the burst lasts, at a random phase.
    pub leak_dbc: Option<f64>,
    /// How far above the burst's RMS the amplifier saturates. Its output is x/(1 + (|x|/A)⁴)^¼, after Rapp.
    pub backoff_db: Option<f64>,
    /// The amplifier's turn of phase at |x| = A. It goes as 2p/(1 + p) with p = (|x|/A)², after Saleh.
    pub am_pm_deg: f64,
    /// The full width at half height of the oscillator's Lorentzian line: a random walk of phase.
    pub linewidth_hz: f64,
    /// Carriers drift linearly, at a rate that is uniform within ± this.
    pub drift_hz_per_s: f64,
    /// The greatest Doppler shift. Each tap fades along the burst with the classical (Jakes) spectrum.
    pub doppler_hz: f64,
    /// Whether fades change a burst's energy.
    pub level: Level,
}

impl Impairments {
    /// A perfect transmitter over a still channel.
    pub const NONE: Self = Self {
        image_dbc: None,
        leak_dbc: None,
        backoff_db: None,
        am_pm_deg: 0.0,
        linewidth_hz: 0.0,
        drift_hz_per_s: 0.0,
        doppler_hz: 0.0,
        level: Level::Mean,
    };

    /// An ordinary transmitter among people who walk.
    pub const TOWN: Self = Self {
        image_dbc: Some(-30.0),
        leak_dbc: Some(-25.0),
        backoff_db: Some(6.0),
        linewidth_hz: 1.0,
        doppler_hz: 5.0,
        level: Level::Received,
        ..Self::NONE
    };

    /// Whether these are [`Impairments::NONE`].
    pub fn is_none(&self) -> bool {
        *self == Self::NONE
    }

    pub(super) fn check(&self, burst_s: f64) -> Result<(), TrafficError> {
        check_range("the image in dBc", self.image_dbc.unwrap_or(0.0), -200.0, 0.0)?;
        check_range("the leak in dBc", self.leak_dbc.unwrap_or(0.0), -200.0, 0.0)?;
        check_range("the back-off in dB", self.backoff_db.unwrap_or(0.0), -10.0, 100.0)?;
        check_range("the AM/PM turn in degrees", self.am_pm_deg, -90.0, 90.0)?;
        check_range("the linewidth in Hz", self.linewidth_hz, 0.0, burst_s.recip().ceil() * 10.0)?;
        check_range("the drift in Hz a second", self.drift_hz_per_s, 0.0, burst_s.powi(-2).ceil() * 10.0)?;
        check_range("the Doppler shift in Hz", self.doppler_hz, 0.0, (MAX_DOPPLER_CYCLES / burst_s).ceil())?;
        if self.am_pm_deg != 0.0 && self.backoff_db.is_none() {
            return Err(TrafficError::Needs("only an amplifier turns the phase with the power; add --backoff"));
        }
        Ok(())
    }
}
