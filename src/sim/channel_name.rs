//! The channels by name, and what each means for bare blocks and on the air.

use super::SimError;
use super::channel::Channel;
use crate::traffic::{DelayLine, Fading, TrafficConfig};

const DEFAULT_TAPS: usize = 4;

/// A channel as the command line names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum ChannelName {
    /// Every gain is 1, and the receiver knows that they are real and equal (bare blocks only).
    Awgn,
    /// Equal powers, and a random phase for each user and antenna.
    Phase,
    /// Flat Rayleigh fading, independent for each user and antenna.
    Rayleigh,
    /// A delay line of --taps Rayleigh taps with equal mean power.
    Multipath,
    /// LTE's pedestrian delay line, with echoes up to 0.41 µs (on the air only, as are the rest).
    Epa,
    /// LTE's vehicular one, up to 2.5 µs.
    Eva,
    /// LTE's urban one, up to 5 µs.
    Etu,
    /// COST 207's hilly terrain, up to 17.2 µs.
    Hilly,
    /// etu with Doppler and ordinary transmitters, received at an Eb/N0 of 10 to 50 dB.
    Town,
}

impl ChannelName {
    /// The channel of bare blocks that each name stands for.
    pub fn for_blocks(names: &[Self], taps: Option<usize>) -> Result<Vec<Channel>, SimError> {
        let taps = multipath_taps(names, taps)?;
        let channel = |name: &Self| match name {
            Self::Awgn => Ok(Channel::Awgn),
            Self::Phase => Ok(Channel::Phase),
            Self::Rayleigh => Ok(Channel::Rayleigh),
            Self::Multipath => Ok(Channel::Multipath { taps }),
            Self::Epa | Self::Eva | Self::Etu | Self::Hilly | Self::Town => {
                Err(SimError::setup("bare blocks have no bandwidth to place echoes in; use `throng-sim air`"))
            }
        };
        names.iter().map(channel).collect()
    }

    /// The usual traffic over each of these channels.
    pub fn on_air(names: &[Self], taps: Option<usize>) -> Result<Vec<TrafficConfig>, SimError> {
        let taps = multipath_taps(names, taps)?;
        let over = |fading| Ok(TrafficConfig { fading, ..TrafficConfig::default() });
        let config = |name: &Self| match name {
            Self::Awgn => Err(SimError::setup("on the air each burst has its own phase; use --channel phase")),
            Self::Phase => over(Fading::None),
            Self::Rayleigh => over(Fading::Rayleigh { taps: 1 }),
            Self::Multipath => over(Fading::Rayleigh { taps }),
            Self::Epa => over(Fading::Line(DelayLine::Epa)),
            Self::Eva => over(Fading::Line(DelayLine::Eva)),
            Self::Etu => over(Fading::Line(DelayLine::Etu)),
            Self::Hilly => over(Fading::Line(DelayLine::Hilly)),
            Self::Town => Ok(TrafficConfig::town()),
        };
        names.iter().map(config).collect()
    }
}

fn multipath_taps(names: &[ChannelName], taps: Option<usize>) -> Result<usize, SimError> {
    if taps.is_some() && !names.contains(&ChannelName::Multipath) {
        return Err(SimError::setup("--taps counts those of the multipath channel; add --channel multipath"));
    }
    Ok(taps.unwrap_or(DEFAULT_TAPS))
}
