//! What `--freq` and `--offset` mean, given once or several times.

use super::app::Failure;
use crate::iq::Source;
use crate::iq::file::Recording;
use crate::pipeline::StreamConfig;
use crate::receiver::check_channels;
use crate::units::format_hz;

/// The values of the two flags. Several offsets beside one frequency count from that frequency.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "each field is the flag of its name")]
pub struct Channels<'a> {
    pub freqs_hz: &'a [f64],
    pub offsets_hz: &'a [f64],
}

impl Channels<'_> {
    /// Refuses what no source could make sense of.
    pub fn check(&self) -> Result<(), Failure> {
        if self.freqs_hz.len() > 1 && !self.offsets_hz.is_empty() {
            return Err(Failure::usage("several --freq place every channel by themselves: leave out --offset"));
        }
        check_channels(self.freqs_hz).and(check_channels(self.offsets_hz)).map_err(Failure::usage)
    }

    /// The first channel's radio frequency, if that is how it was placed.
    pub fn first_freq_hz(&self) -> Option<f64> {
        self.freqs_hz.first().copied().filter(|_| self.offsets_hz.len() <= 1)
    }

    /// Puts each channel's distance from the centre of `recording` into `config`.
    pub(super) fn place(&self, recording: &mut Recording, config: &mut StreamConfig) -> Result<(), Failure> {
        self.check()?;
        let freqs_hz: Vec<f64> = match (self.freqs_hz, self.offsets_hz) {
            (&[freq_hz], [_, _, ..]) => {
                config.centre_hz = Some(freq_hz);
                self.offsets_hz.iter().map(|offset_hz| freq_hz + offset_hz).collect()
            }
            _ => self.freqs_hz.to_vec(),
        };
        let lowest_hz = freqs_hz.iter().copied().reduce(f64::min);
        if let Some((lowest_hz, highest_hz)) = lowest_hz.zip(freqs_hz.iter().copied().reduce(f64::max)) {
            recording.follow((lowest_hz + highest_hz) / 2.0, highest_hz - lowest_hz + config.bandwidth_hz);
        }
        let centre_hz = recording.info().centre_hz.filter(|_| !freqs_hz.is_empty());
        let implied_hz = centre_hz.map(|centre_hz| freqs_hz.iter().map(|hz| hz - centre_hz).collect::<Vec<_>>());
        let offsets_hz = match (self.offsets_hz, implied_hz) {
            (&[offset_hz], Some(implied_hz)) if (offset_hz - implied_hz[0]).abs() > 1.0 => {
                return Err(Failure::usage(format!(
                    "--freq lies {} from the recording's centre, which is not what --offset says: give only one of them",
                    format_hz(implied_hz[0])
                )));
            }
            ([], None) if !freqs_hz.is_empty() => {
                return Err(Failure::usage(
                    "the recording does not give its centre frequency, so --freq cannot place the signal: give --offset",
                ));
            }
            ([], None) => recording.offsets_hz(),
            ([] | [_, _, ..], Some(implied_hz)) => implied_hz,
            (offsets_hz, _) => offsets_hz.to_vec(),
        };
        config.place(offsets_hz);
        Ok(())
    }
}
