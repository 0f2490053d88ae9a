//! The flags for what senders send: shapes, a chip's faults, and packets.

use clap::{Args, ValueEnum, value_parser};
use throng::sim::SimError;
use throng::sim::grid::{self, Grid, List};
use throng::traffic::{Chip, Identity, Packets, Shapes, TrafficConfig};

#[derive(Clone, Copy, ValueEnum)]
enum ChipName {
    /// Plain FSK of the burst's bits alone
    Ideal,
    /// Gaussian shaping, errors of deviation and bit rate, a power ramp, a preamble and a sync word
    Faulty,
}

#[derive(Args)]
#[command(next_help_heading = "Shapes (each --chip-… overrides its part of --chip)")]
pub struct ShapeArgs {
    /// linear, compact or fsk, or a mixture in equal shares such as linear+fsk [default: linear]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    shape: Vec<Shapes>,
    /// What sends the FSK bursts. Eb counts its preamble and ramps [default: ideal]
    #[arg(long, value_enum, value_delimiter = ',')]
    chip: Vec<ChipName>,
    /// The BT of the chip's Gaussian filter, or off [default: off, or 0.5 if faulty]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers_or_off)]
    chip_bt: Option<List<Option<f64>>>,
    /// Its deviation is off by this many percent, either way [default: 0, or 2 if faulty]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    chip_deviation: Option<List<f64>>,
    /// Its bit rate is off by this many ppm, either way [default: 0, or 100 if faulty]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    chip_ppm: Option<List<f64>>,
    /// Its power rises and falls for this many microseconds [default: 0, or 40 if faulty]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    chip_ramp_us: Option<List<f64>>,
    /// Bits in its preamble [default: 0, or 32 if faulty]
    #[arg(long, value_name = "LIST", value_parser = grid::counts)]
    chip_preamble: Option<List<usize>>,
    /// Bits in its sync word [default: 0, or 16 if faulty]
    #[arg(long, value_name = "LIST", value_parser = grid::counts)]
    chip_sync: Option<List<usize>>,
}

impl ShapeArgs {
    pub fn vary(&self, grid: Grid<TrafficConfig>) -> Result<Grid<TrafficConfig>, SimError> {
        let named = |name| match name {
            ChipName::Ideal => Chip::IDEAL,
            ChipName::Faulty => Chip::FAULTY,
        };
        grid.vary(&self.shape, |config, value| config.shapes = value)?
            .vary(&self.chip, |config, name| config.chip = named(name))?
            .vary_if(&self.chip_bt, |config, value| config.chip.bt = value)?
            .vary_if(&self.chip_deviation, |config, value| config.chip.deviation_error_percent = value)?
            .vary_if(&self.chip_ppm, |config, value| config.chip.rate_error_ppm = value)?
            .vary_if(&self.chip_ramp_us, |config, value| config.chip.ramp_us = value)?
            .vary_if(&self.chip_preamble, |config, value| config.chip.preamble_bits = value)?
            .vary_if(&self.chip_sync, |config, value| config.chip.sync_bits = value)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Packets")]
pub struct PacketArgs {
    /// Send packets of this many bytes, which --load, --active and --messages then count
    #[arg(long, value_name = "LIST", value_parser = grid::counts)]
    pub packet: Option<List<usize>>,
    /// What they say of their sender [default: anonymous]
    #[arg(long, value_enum, value_name = "KIND", value_delimiter = ',', requires = "packet")]
    sender: Vec<Identity>,
    /// Spare bursts for every hundred that are needed [default: 50]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "packet", value_parser = value_parser!(u16))]
    redundancy: Vec<u16>,
    /// Erase this many percent of their bursts at random [default: 0]
    #[arg(long, value_name = "LIST", requires = "packet", value_parser = grid::numbers)]
    erase: Option<List<f64>>,
}

impl PacketArgs {
    pub fn vary(&self, grid: Grid<TrafficConfig>) -> Result<Grid<TrafficConfig>, SimError> {
        let packets = Grid(self.packet.iter().flat_map(|list| &list.0).copied().map(Packets::new).collect())
            .vary(&self.sender, |packets, value| packets.identity = value)?
            .vary(&self.redundancy, |packets, value| packets.redundancy_percent = value)?
            .vary_if(&self.erase, |packets, value| packets.erased_percent = value)?;
        grid.vary(&packets.0, |config, value| config.packets = Some(value))
    }
}
