//! The flags that describe traffic and its channel. Where they hold lists, every combination is simulated.

use clap::{Args, ValueEnum};
use throng::sim::traffic::{Arrivals, Fading, Payloads, TrafficConfig};
use throng::sim::{AirLink, BlockChoice, BlockLink, Channel, Link};
use throng::units;

use crate::list::{self, List, vary};
use throng::cli::app::Failure;

const DEFAULT_TAPS: usize = 4;
const DEFAULT_LOAD: f64 = 450.0;
const DEFAULT_ACTIVE: usize = 3;
/// More combinations than any sweep could run through.
const MAX_CASES: usize = 10_000;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ChannelName {
    /// Every gain is 1, and the receiver knows that they are real and equal (bare blocks only)
    Awgn,
    /// Equal powers, and a random phase for each user and antenna
    Phase,
    /// Flat Rayleigh fading, independent for each user and antenna
    Rayleigh,
    /// A delay line of --taps Rayleigh taps with equal mean power
    Multipath,
}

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
    #[arg(long, value_name = "LIST", default_value = "1", value_parser = list::counts)]
    antennas: List<usize>,
    /// Users in a block
    #[arg(long, value_name = "LIST", default_value = "3", value_parser = list::counts)]
    active: List<usize>,
    /// How users are spread over the blocks
    #[arg(long, value_enum, value_name = "HOW", value_delimiter = ',', default_value = "fixed")]
    block_choice: Vec<BlockChoice>,
}

impl BlockArgs {
    pub fn links(&self) -> Result<Vec<Link>, Failure> {
        check_cases(&[self.channel.len(), self.antennas.0.len(), self.active.0.len(), self.block_choice.len()])?;
        let links =
            vec![BlockLink { channel: Channel::Awgn, antennas: 1, active: 1, block_choice: BlockChoice::Fixed }];
        let links = vary(links, &channels(&self.channel, self.taps)?, |link, value| link.channel = value);
        let links = vary(links, &self.antennas.0, |link, value| link.antennas = value);
        let links = vary(links, &self.block_choice, |link, value| link.block_choice = value);
        let links = vary(links, &self.active.0, |link, value| link.active = value);
        Ok(links.into_iter().map(Link::Block).collect())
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
    /// Free access: bursts a second; 0 leaves noise alone [default: 450]
    #[arg(long, value_name = "LIST", value_parser = list::numbers)]
    load: Option<List<f64>>,
    /// Slotted access: users in each slot [default: 3]
    #[arg(long, value_name = "LIST", value_parser = list::counts)]
    active: Option<List<usize>>,
    /// Slotted access: bursts miss their slot's start by up to ± this many microseconds [default: 0]
    #[arg(long, value_name = "LIST", value_parser = list::numbers)]
    timing_error_us: Option<List<f64>>,
    /// The channel
    #[arg(long, value_enum, value_delimiter = ',', default_value = "phase")]
    channel: Vec<ChannelName>,
    /// Taps of the multipath channel, 1/bandwidth apart [default: 4]
    #[arg(long, value_name = "COUNT")]
    taps: Option<usize>,
    /// Receive antennas
    #[arg(long, value_name = "LIST", default_value = "1", value_parser = list::counts)]
    antennas: List<usize>,
    /// Powers are uniform from --ebn0 to this many dB above it
    #[arg(long, value_name = "LIST", default_value = "0", value_parser = list::numbers)]
    power_spread: List<f64>,
    /// Transmitters' carrier offsets, up to ± this many Hz [default: 5k, or 0 with slotted access]
    #[arg(long, value_name = "LIST", value_parser = list::numbers)]
    cfo: Option<List<f64>>,
    /// Transmitters' sample clock errors, up to ± this many ppm
    #[arg(long, value_name = "LIST", default_value = "0", value_parser = list::numbers)]
    clock_ppm: List<f64>,
    /// What the bursts carry
    #[arg(long, value_enum, default_value = "random")]
    payloads: Payloads,
    /// The signal's bandwidth
    #[arg(long, value_name = "HZ", default_value = "125k", value_parser = units::parse_positive_hz)]
    pub bandwidth: f64,
}

impl TrafficArgs {
    pub fn links(&self) -> Result<Vec<AirLink>, Failure> {
        let usual_cfo = if self.access == AccessName::Free { TrafficConfig::default().cfo_hz } else { 0.0 };
        let (arrivals, offsets) = (self.arrivals()?, or(&self.cfo, usual_cfo));
        let (antennas, spreads, clocks) = (&self.antennas.0, &self.power_spread.0, &self.clock_ppm.0);
        check_cases(&[arrivals.len(), offsets.len(), self.channel.len(), antennas.len(), spreads.len(), clocks.len()])?;
        let fading = |channel| match channel {
            Channel::Awgn => Err(Failure::usage("on the air each burst has its own phase; use --channel phase")),
            Channel::Phase => Ok(Fading::None),
            Channel::Rayleigh => Ok(Fading::Rayleigh { taps: 1 }),
            Channel::Multipath { taps } => Ok(Fading::Rayleigh { taps }),
        };
        let fadings: Vec<_> = channels(&self.channel, self.taps)?.into_iter().map(fading).collect::<Result<_, _>>()?;

        let links =
            vec![AirLink { bandwidth_hz: self.bandwidth, payloads: self.payloads, ..AirLink::new(arrivals[0]) }];
        let links = vary(links, &fadings, |link, value| link.fading = value);
        let links = vary(links, antennas, |link, value| link.antennas = value);
        let links = vary(links, spreads, |link, value| link.power_spread_db = value);
        let links = vary(links, &offsets, |link, value| link.cfo_hz = value);
        let links = vary(links, clocks, |link, value| link.clock_ppm = value);
        Ok(vary(links, &arrivals, |link, value| link.arrivals = value))
    }

    fn arrivals(&self) -> Result<Vec<Arrivals>, Failure> {
        match self.access {
            AccessName::Free if self.active.is_some() || self.timing_error_us.is_some() => Err(Failure::usage(
                "--active and --timing-error-us describe slots; add --access slotted, or use --load",
            )),
            AccessName::Slotted if self.load.is_some() => {
                Err(Failure::usage("--load describes free access; give the users in a slot with --active"))
            }
            AccessName::Free => Ok(or(&self.load, DEFAULT_LOAD)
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
    /// The receiver searches carrier offsets up to ± this
    #[arg(long, value_name = "HZ", default_value = "10k", value_parser = units::parse_hz)]
    max_cfo: f64,
}

impl AirArgs {
    pub fn links(&self) -> Result<Vec<Link>, Failure> {
        Ok(self
            .traffic
            .links()?
            .into_iter()
            .map(|link| Link::Air(AirLink { max_cfo_hz: self.max_cfo, ..link }))
            .collect())
    }
}

fn or<T: Copy>(list: &Option<List<T>>, default: T) -> Vec<T> {
    list.as_ref().map_or(vec![default], |list| list.0.clone())
}

fn channels(names: &[ChannelName], taps: Option<usize>) -> Result<Vec<Channel>, Failure> {
    if taps.is_some() && !names.contains(&ChannelName::Multipath) {
        return Err(Failure::usage("only the multipath channel has taps; add --channel multipath"));
    }
    let channel = |name: &ChannelName| match name {
        ChannelName::Awgn => Channel::Awgn,
        ChannelName::Phase => Channel::Phase,
        ChannelName::Rayleigh => Channel::Rayleigh,
        ChannelName::Multipath => Channel::Multipath { taps: taps.unwrap_or(DEFAULT_TAPS) },
    };
    Ok(names.iter().map(channel).collect())
}

/// Refuses lists of these lengths if they have too many combinations.
pub fn check_cases(lengths: &[usize]) -> Result<(), Failure> {
    match lengths.iter().fold(1, |cases: usize, &length| cases.saturating_mul(length)) {
        ..=MAX_CASES => Ok(()),
        _ => Err(Failure::usage(format!("the lists make more than {MAX_CASES} combinations; shorten them"))),
    }
}
