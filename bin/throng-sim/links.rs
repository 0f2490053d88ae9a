//! The flags that describe traffic and its channel. Where they hold lists, every combination is simulated.

use clap::{Arg, Args, ValueEnum};
use throng::cli::profile::ProfileArgs;
use throng::sim::grid::{self, Grid, List};
use throng::sim::{BlockChoice, BlockLink, Case, Channel, ChannelName, FrameLink, SimError};
use throng::traffic::{Arrivals, Payloads, TrafficConfig};
use throng::units;

use crate::outdoors::{ImpairmentArgs, InterfererArgs};
use crate::senders::{PacketArgs, ShapeArgs};

const DEFAULT_LOAD: f64 = 450.0;
const DEFAULT_PACKET_LOAD: f64 = 50.0;
const DEFAULT_ACTIVE: usize = 3;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum AccessName {
    /// Poisson arrivals
    Free,
    /// The same number of bursts in every slot
    Slotted,
}

#[derive(Args)]
#[command(next_help_heading = "Traffic (lists such as 1,4 and ranges such as 2:2:10 give every combination)")]
pub struct BlockArgs {
    /// The channel
    #[arg(long, value_enum, value_delimiter = ',', default_value = "awgn")]
    channel: Vec<ChannelName>,
    /// Taps of the multipath channel [default: 4]
    #[arg(long, value_name = "COUNT")]
    taps: Option<usize>,
    /// Receive antennas
    #[arg(long, value_name = "LIST", default_value = "1", value_parser = grid::counts)]
    antennas: List<usize>,
    /// Users in a block
    #[arg(long, value_name = "LIST", default_value = "3", value_parser = grid::counts)]
    active: List<usize>,
    /// How users are spread over the blocks
    #[arg(long, value_enum, value_name = "HOW", value_delimiter = ',', default_value = "fixed")]
    block_choice: Vec<BlockChoice>,
}

impl BlockArgs {
    pub fn cases(&self) -> Result<Vec<Case>, SimError> {
        let link = BlockLink { channel: Channel::Awgn, antennas: 1, active: 1, block_choice: BlockChoice::Fixed };
        let links = Grid(vec![link])
            .vary(&ChannelName::for_blocks(&self.channel, self.taps)?, |link, value| link.channel = value)?
            .vary(&self.antennas.0, |link, value| link.antennas = value)?
            .vary(&self.block_choice, |link, value| link.block_choice = value)?
            .vary(&self.active.0, |link, value| link.active = value)?;
        Ok(links.0.into_iter().map(Case::blocks).collect())
    }
}

#[derive(Args)]
#[command(next_help_heading = "Traffic")]
pub struct FrameArgs {
    /// Users in the whole frame, such as 100 or 50,100 or 25:25:200
    #[arg(long, value_name = "LIST", default_value = "100", value_parser = grid::counts)]
    active: List<usize>,
}

impl FrameArgs {
    pub fn cases(&self) -> Vec<Case> {
        self.active.0.iter().map(|&active| Case::frames(FrameLink::new(active))).collect()
    }

    /// Makes `--profile` optional. Without it, [`FrameArgs::complete`] supplies the numbers.
    pub fn profile_flag(flag: Arg) -> Arg {
        let help = "A named profile [default: blocks of 937, symbols of 16 bits, 8 sections of which 6 carry data]";
        flag.default_value("").hide_default_value(true).help(help)
    }

    /// Gives the benchmark's own numbers to the flags that are missing, unless a profile is named.
    pub fn complete(flags: &mut ProfileArgs) {
        if flags.profile.is_empty() {
            flags.profile = "u98".into();
            flags.block_len.get_or_insert(FrameLink::PROFILE.block_len);
            flags.symbol_bits.get_or_insert(FrameLink::PROFILE.symbol_bits);
            flags.sections.get_or_insert(FrameLink::PROFILE.sections);
            flags.data_sections.get_or_insert(FrameLink::PROFILE.data_sections);
        }
    }
}

#[derive(Args)]
#[command(
    next_help_heading = "Traffic (in a sweep, lists such as 1,4 and ranges such as 2:2:10 give every combination)"
)]
pub struct TrafficArgs {
    /// When bursts may start
    #[arg(long, value_enum, default_value = "free")]
    access: AccessName,
    /// Free access: messages a second in each channel; 0 leaves noise alone [default: 450, or 50 packets]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    load: Option<List<f64>>,
    /// Slotted access: users in each slot [default: 3]
    #[arg(long, value_name = "LIST", value_parser = grid::counts)]
    active: Option<List<usize>>,
    /// Slotted access: bursts miss their slot's start by up to ± this many microseconds [default: 0]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    timing_error_us: Option<List<f64>>,
    /// The channel
    #[arg(long, value_enum, value_delimiter = ',', default_value = "phase")]
    channel: Vec<ChannelName>,
    /// Taps of the multipath channel, 1/bandwidth apart [default: 4]
    #[arg(long, value_name = "COUNT")]
    taps: Option<usize>,
    /// Receive antennas
    #[arg(long, value_name = "LIST", default_value = "1", value_parser = grid::counts)]
    antennas: List<usize>,
    /// Powers are uniform from --ebn0 to this many dB above it [default: 0, or 40 in town]
    #[arg(long, value_name = "LIST", value_parser = grid::numbers)]
    power_spread: Option<List<f64>>,
    /// Transmitters' carrier offsets, up to ± this many Hz [default: 5k, or 0 with slotted access]
    #[arg(long, visible_alias = "hop", value_name = "LIST", value_parser = grid::numbers)]
    cfo: Option<List<f64>>,
    /// Transmitters' sample clock errors, up to ± this many ppm
    #[arg(long, value_name = "LIST", default_value = "0", value_parser = grid::numbers)]
    clock_ppm: List<f64>,
    /// What the bursts carry
    #[arg(long, value_enum, default_value = "random")]
    payloads: Payloads,
    /// The signal's bandwidth
    #[arg(long, value_name = "HZ", default_value = "125k", value_parser = units::parse_positive_hz)]
    pub bandwidth: f64,
    /// Samples a second [default: twice the bandwidth, or a multiple of that which holds every burst]
    #[arg(long, value_name = "HZ", value_parser = units::parse_positive_hz)]
    rate: Option<f64>,
    /// A channel's distance from the centre; repeat it, or give a range such as -700k:200k:700k, for several at once
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = grid::frequencies)]
    offset: Vec<List<f64>>,
    #[command(flatten)]
    shapes: ShapeArgs,
    #[command(flatten)]
    packets: PacketArgs,
    #[command(flatten)]
    impairments: ImpairmentArgs,
    #[command(flatten)]
    interferer: InterfererArgs,
}

impl TrafficArgs {
    pub fn configs(&self) -> Result<Vec<TrafficConfig>, SimError> {
        let usual_cfo_hz = if self.access == AccessName::Free { TrafficConfig::default().cfo_hz } else { 0.0 };
        let offsets_hz: Vec<f64> = self.offset.iter().flat_map(|list| &list.0).copied().collect();
        let grid = Grid(ChannelName::on_air(&self.channel, self.taps)?)
            .vary(&[self.bandwidth], |config, value| config.bandwidth_hz = value)?
            .vary(&[self.rate], |config, value| config.stream_rate_hz = value)?
            .vary(&[&offsets_hz], |config, value| config.offsets_hz.clone_from(value))?
            .vary(&[self.payloads], |config, value| config.payloads = value)?
            .vary(&self.antennas.0, |config, value| config.antennas = value)?
            .vary_if(&self.power_spread, |config, value| config.power_spread_db = value)?
            .vary(&or(&self.cfo, usual_cfo_hz), |config, value| config.cfo_hz = value)?
            .vary(&self.clock_ppm.0, |config, value| config.clock_ppm = value)?;
        let grid = self.packets.vary(self.shapes.vary(grid)?)?;
        let grid = self.interferer.vary(self.impairments.vary(grid)?)?;
        Ok(grid.vary(&self.arrivals()?, |config, value| config.arrivals = value)?.0)
    }

    fn arrivals(&self) -> Result<Vec<Arrivals>, SimError> {
        let usual_load = if self.packets.packet.is_some() { DEFAULT_PACKET_LOAD } else { DEFAULT_LOAD };
        match self.access {
            AccessName::Free if self.active.is_some() || self.timing_error_us.is_some() => Err(SimError::setup(
                "--active and --timing-error-us describe slots; add --access slotted, or use --load",
            )),
            AccessName::Slotted if self.load.is_some() => {
                Err(SimError::setup("--load describes free access; give the users in a slot with --active"))
            }
            AccessName::Free => Ok(or(&self.load, usual_load)
                .into_iter()
                .map(|bursts_per_s| Arrivals::Poisson { bursts_per_s })
                .collect()),
            AccessName::Slotted => {
                let loads = or(&self.active, DEFAULT_ACTIVE);
                let slotted = |error_us: f64| {
                    loads.iter().map(move |&per_slot| Arrivals::Slotted { per_slot, timing_error_s: error_us / 1e6 })
                };
                Ok(or(&self.timing_error_us, 0.0).into_iter().flat_map(slotted).collect())
            }
        }
    }
}

#[derive(Args)]
pub struct AirArgs {
    #[command(flatten)]
    pub traffic: TrafficArgs,
    /// The receiver searches carrier offsets up to ± this [default: 10k, or all of a --cfo beyond half the bandwidth]
    #[arg(long, help_heading = "Receiver", value_name = "HZ", value_parser = units::parse_hz)]
    max_cfo: Option<f64>,
}

impl AirArgs {
    pub fn cases(&self) -> Result<Vec<Case>, SimError> {
        Ok(self.traffic.configs()?.iter().map(|config| Case::air(config, self.max_cfo)).collect())
    }
}

fn or<T: Copy>(list: &Option<List<T>>, default: T) -> Vec<T> {
    list.as_ref().map_or(vec![default], |list| list.0.clone())
}
