//! The flags for what is outdoors: Doppler, transmitters' faults and other people's signals.

use clap::Args;
use throng::sim::SimError;
use throng::sim::grid::{self, Grid, List};
use throng::traffic::{Foreign, Interferer, Level, TrafficConfig};

#[derive(Args)]
#[command(next_help_heading = "Real channels and transmitters (each overrides its part of --channel town)")]
pub struct ImpairmentArgs {
    /// The greatest Doppler shift of a fading channel, in Hz [default: 0, or 5 in town]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    doppler: Option<List<f64>>,
    /// The IQ image in dBc, or off [default: off, or -30 in town]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = grid::numbers_or_off)]
    image: Option<List<Option<f64>>>,
    /// The carrier leak in dBc, or off [default: off, or -25 in town]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = grid::numbers_or_off)]
    leak: Option<List<Option<f64>>>,
    /// The amplifier saturates this many dB above the burst's RMS; off is a linear one [default: off, or 6 in town]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = grid::numbers_or_off)]
    backoff: Option<List<Option<f64>>>,
    /// The amplifier turns the phase by this many degrees at saturation [default: 0]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = grid::numbers)]
    am_pm: Option<List<f64>>,
    /// Phase noise: the width of the oscillator's line, in Hz [default: 0, or 1 in town]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    linewidth: Option<List<f64>>,
    /// Carriers drift by up to ± this many Hz a second [default: 0]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    drift: Option<List<f64>>,
    /// Which energy of a burst its Eb/N0 gives [default: mean, or received in town]
    #[arg(long, value_enum, value_name = "WHICH", value_delimiter = ',')]
    ebn0_is: Vec<Level>,
}

impl ImpairmentArgs {
    pub fn vary(&self, grid: Grid<TrafficConfig>) -> Result<Grid<TrafficConfig>, SimError> {
        grid.vary_if(&self.doppler, |config, value| config.impairments.doppler_hz = value)?
            .vary_if(&self.image, |config, value| config.impairments.image_dbc = value)?
            .vary_if(&self.leak, |config, value| config.impairments.leak_dbc = value)?
            .vary_if(&self.backoff, |config, value| config.impairments.backoff_db = value)?
            .vary_if(&self.am_pm, |config, value| config.impairments.am_pm_deg = value)?
            .vary_if(&self.linewidth, |config, value| config.impairments.linewidth_hz = value)?
            .vary_if(&self.drift, |config, value| config.impairments.drift_hz_per_s = value)?
            .vary(&self.ebn0_is, |config, value| config.impairments.level = value)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Foreign signals")]
pub struct InterfererArgs {
    /// Someone else's packets on the same band
    #[arg(long, value_enum, value_name = "SIGNAL", value_delimiter = ',')]
    interferer: Vec<Foreign>,
    /// Their power, in dB above the noise within the bandwidth [default: 25]
    #[arg(long, value_name = "LIST", requires = "interferer", allow_hyphen_values = true, value_parser = grid::numbers)]
    inr: Option<List<f64>>,
    /// The share of the time that they cover, from 0 to 1 [default: 1]
    #[arg(long, value_name = "LIST", requires = "interferer", value_parser = grid::numbers)]
    interferer_duty: Option<List<f64>>,
    /// Their carrier offsets, up to ± this many Hz [default: 20k]
    #[arg(long, value_name = "LIST", requires = "interferer", value_parser = grid::numbers)]
    interferer_offset: Option<List<f64>>,
}

impl InterfererArgs {
    pub fn vary(&self, grid: Grid<TrafficConfig>) -> Result<Grid<TrafficConfig>, SimError> {
        let interferers = Grid(self.interferer.iter().copied().map(Interferer::new).collect())
            .vary_if(&self.inr, |interferer, value| interferer.inr_db = value)?
            .vary_if(&self.interferer_duty, |interferer, value| interferer.duty = value)?
            .vary_if(&self.interferer_offset, |interferer, value| interferer.offset_hz = value)?;
        grid.vary(&interferers.0, |config, value| config.interferer = Some(value))
    }
}
