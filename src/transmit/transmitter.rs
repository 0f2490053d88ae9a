//! A whole transmission: of messages, of bare words or of a crowd.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;

use tracing::{info, warn};

use super::backlog::Backlog;
use super::config::TransmitConfig;
use super::destination::{self, Destination, Session};
use super::error::TransmitError;
use super::feed::{Feed, Input};
use super::footprint::Footprint;
use super::message::{Message, Pace, Packing, read_bytes, read_word};
use super::plan::Planner;
use super::recording_output::write_blocks;
use super::sender::Sent;
use super::stop::Stop;
use crate::air::{Access, Shape, WIDEST_CFO};
use crate::iq::radio::RadioConfig;
use crate::node::packet::DEFAULT_REDUNDANCY_PERCENT;
use crate::traffic::{Crowd, Waveform};
use crate::units::format_hz;

/// On a live feed the level leaves room for at most this many bursts at once.
const FEED_OVERLAP: usize = 64;
/// A list that keeps a radio busy for longer than this says so first.
const LONG_LIST_S: f64 = 5.0;

/// Writes each payload into a recording: SigMF, WAV or raw samples, by the name in `path`.
///
/// One that fits a burst is padded with zeros, and a longer one becomes a packet. All are checked before the file is
/// made.
pub fn to_recording(
    path: impl AsRef<Path>,
    config: &TransmitConfig,
    payloads: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> Result<Sent, TransmitError> {
    Transmitter::new(config.clone(), Destination::Recording(path.as_ref().into()))?.send_payloads(payloads)
}

/// Sends each payload through a radio, and returns once the last has left.
///
/// Payloads go as in [`to_recording`], and all are checked before the radio is opened. The bandwidth and access are
/// those of `config`. A burst that the radio reports late or cut is an error.
pub fn to_radio(
    radio: &RadioConfig,
    config: &TransmitConfig,
    payloads: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> Result<Sent, TransmitError> {
    Transmitter::new(config.clone(), Destination::Radio(radio.clone().into()))?.send_payloads(payloads)
}

/// Checked settings, and where they send to.
pub struct Transmitter {
    config: TransmitConfig,
    destination: Destination,
}

impl Transmitter {
    /// Refuses settings that cannot work. Nothing is opened yet.
    pub fn new(config: TransmitConfig, destination: Destination) -> Result<Self, TransmitError> {
        config.check_numbers()?;
        config.check_trust()?;
        let (transmitter, is_bare) = (Self { config: config.clone(), destination }, config.access == Access::Bare);
        if is_bare && transmitter.recording().is_none() {
            let cause = "no receiver could find bare blocks on the air; give --output, or use --access free";
            return Err(TransmitError::Setup(cause.into()));
        }
        if is_bare && config.interval_s.or(config.duty_cycle).or(config.offset_hz).is_some() {
            return Err(bare_blocks_take_no_timing());
        }
        if is_bare && (config.shape != Shape::Linear || config.hop_hz > 0.0 || config.sends_only_packets()) {
            let cause = "bare blocks are not bursts; leave out --shape, --hop, --packet, --address and --keys";
            return Err(TransmitError::Setup(cause.into()));
        }
        if transmitter.recording().is_some() {
            config.recording_rate_hz(&config.footprint())?;
        }
        let widest_hz = WIDEST_CFO * config.bandwidth_hz;
        if config.hop_hz > widest_hz {
            warn!("a receiver searches at most ±{} in one channel, so this hop needs several", format_hz(widest_hz));
        }
        Ok(transmitter)
    }

    /// Sends the messages of `input`, which are text or with `hex` spell their bytes, until they end or `stop` is set.
    /// With bare access they are words in hex.
    pub fn send_text(&self, input: Input, hex: bool, stop: &AtomicBool) -> Result<(), TransmitError> {
        self.config.check_user()?;
        if let (Access::Bare, Some(path)) = (self.config.access, self.recording()) {
            return self.send_words(input, path, stop);
        }
        let packing = Packing::new(&self.config)?;
        let planner = self.planner(packing)?;
        // A recording is not made, and so nothing is replaced, before there is a message for it.
        let feed =
            Feed::open(input, move |text| packing.check(read_bytes(text, hex)?), self.recording().is_some(), stop)?;
        self.send_feed(&feed, planner, stop).map(drop)
    }

    /// Plays `crowd` until it ends or `stop` is set.
    pub fn send_crowd(&self, crowd: &Crowd, stop: &AtomicBool) -> Result<(), TransmitError> {
        if self.config.access == Access::Bare {
            return Err(bare_blocks_take_no_timing());
        }
        let TransmitConfig { shape, hop_hz, bandwidth_hz, redundancy_percent, .. } = self.config;
        if self.config.sends_only_packets() || redundancy_percent != DEFAULT_REDUNDANCY_PERCENT {
            let cause = "a crowd describes its own packets, as in --crowd 7,bytes=20,address,redundancy=50, and has no \
                         keys; leave out --packet, --address, --redundancy and --keys";
            return Err(TransmitError::Setup(cause.into()));
        }
        let crowd = if shape == Shape::Linear { crowd.clone() } else { crowd.clone().with_shape(shape) };
        let crowd = if hop_hz > 0.0 { crowd.with_hop(hop_hz) } else { crowd };
        let waveform = self.waveform()?;
        let plan = crowd.plan(&waveform)?;
        self.config.duty_cycle.map_or(Ok(()), |share| plan.check_duty_cycle(share))?;
        info!("score this crowd with: throng-rx --crowd {crowd}");
        let footprint = Footprint {
            bandwidth_hz,
            shapes: plan.shapes(),
            cfo_hz: plan.channel_cfo_hz(),
            offsets_hz: plan.offsets_hz(),
            overlap: plan.overlap(),
        };
        let mut session = self.session(&waveform, footprint, Stop::new(stop));
        session.send(&self.destination, plan.bursts().map(|burst| Poll::Ready(burst.into())))?;
        let Sent { bursts, postponements, .. } = session.sent;
        if postponements > 0 {
            warn!("the host fell behind {postponements} times, and the crowd paused; raise --lead");
        }
        if bursts < plan.count() {
            warn!(
                "{} of the crowd's bursts were not sent, and a receiver will count them as lost",
                plan.count() - bursts
            );
        }
        Ok(())
    }

    fn send_payloads(&self, payloads: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Sent, TransmitError> {
        self.config.check_user()?;
        if self.config.access == Access::Bare {
            return Err(TransmitError::Setup(
                "bare blocks carry words, not payloads; use free or slotted access".into(),
            ));
        }
        let packing = Packing::new(&self.config)?;
        let checked = payloads.into_iter().zip(1..).map(|(payload, number)| {
            let refuse = |error| TransmitError::Input(format!("message {number}: {error}"));
            packing.check(payload.as_ref().to_vec()).map_err(refuse)
        });
        let feed = Feed::of(checked.collect::<Result<_, _>>()?);
        if feed.is_empty() {
            return Err(TransmitError::Input("there is no message to send".into()));
        }
        self.send_feed(&feed, self.planner(packing)?, &AtomicBool::new(false))
    }

    fn send_feed(&self, feed: &Feed<Message>, mut planner: Planner, stop: &AtomicBool) -> Result<Sent, TransmitError> {
        if self.recording().is_some() && feed.is_empty() {
            return leave_unwritten(feed).map(|()| Sent::default());
        }
        let waveform = self.waveform()?;
        self.warn_of_pace(&waveform, planner.pace(), feed);
        let footprint = Footprint { overlap: self.overlap(&waveform, planner.pace(), feed), ..self.config.footprint() };
        let mut session = self.session(&waveform, footprint, self.stop_for(feed, stop));
        // A message that cannot be planned ends the bursts, so that those before it are finished properly.
        let mut planning = Ok(());
        let plans = feed.messages().map_while(|next| {
            let Poll::Ready(message) = next else { return Some(vec![Poll::Pending]) };
            feed.set_interval(planner.pace().turn_s(&message));
            let planned = planner.plan(message).map_err(|error| planning = Err(error)).ok()?;
            Some(planned.into_iter().map(Poll::Ready).collect())
        });
        let outcome = session.send(&self.destination, plans.flatten());
        // What never started has lost nothing, and a recording that fails cannot tell how much of it was kept.
        if outcome.is_ok() || (self.is_on_air() && session.sent.bursts > 0) {
            feed.report_unsent(session.sent.messages);
        }
        outcome.and(planning).and_then(|()| feed.verdict()).map(|()| session.sent)
    }

    fn send_words(&self, input: Input, path: &Path, stop: &AtomicBool) -> Result<(), TransmitError> {
        let profile = self.config.profile.clone();
        let feed = Feed::open(input, move |text| read_word(text, &profile), true, stop)?;
        if feed.is_empty() {
            return leave_unwritten(&feed);
        }
        let (stop, writer) =
            (self.stop_for(&feed, stop), destination::create(path, &self.config, &self.config.footprint())?);
        let words = feed.messages().take_while(|next| !stop.cuts(next));
        let blocks = write_blocks(writer, &self.config.profile, self.config.user, words)?;
        info!("wrote {blocks} block{} to {}", if blocks == 1 { "" } else { "s" }, path.display());
        feed.report_unsent(blocks);
        feed.verdict()
    }

    /// The most bursts at once. A packet overlaps nothing but the lone bursts before it.
    fn overlap(&self, waveform: &Waveform, pace: &Pace, feed: &Feed<Message>) -> f64 {
        let most = if self.config.sends_only_packets() { 1 } else { feed.remaining().unwrap_or(FEED_OVERLAP) };
        (waveform.airtime_s() / pace.interval_s()).ceil().min(most as f64)
    }

    /// Says so if messages will not go out as fast as was asked, or as they come.
    fn warn_of_pace(&self, waveform: &Waveform, pace: &Pace, feed: &Feed<Message>) {
        let TransmitConfig { interval_s, user, .. } = self.config;
        let is_stretched = pace.interval_s() > Pace::new(waveform, interval_s, None, user).interval_s() * (1.0 + 1e-9);
        let turns_s = feed.measure(|message| pace.turn_s(message));
        let longest_s = turns_s.iter().flatten().copied().fold(0.0, f64::max);
        if interval_s.is_some() && longest_s > pace.interval_s() {
            warn!("packets stretch the interval to as much as {longest_s:.4} s");
        } else if interval_s.is_some() && is_stretched {
            warn!("the duty cycle stretches the interval to {:.4} s", pace.interval_s());
        }
        let limit = if is_stretched { "the duty cycle" } else { "the interval" };
        match turns_s.as_deref() {
            None if self.is_on_air() => feed.watch(Backlog::new(pace.interval_s(), limit)),
            Some([waits_s @ .., _]) if self.is_on_air() && waits_s.iter().sum::<f64>() > LONG_LIST_S => {
                let (wait_s, count) = (waits_s.iter().sum::<f64>(), waits_s.len() + 1);
                let each_s = wait_s / waits_s.len() as f64;
                warn!("{limit} allows a message every {each_s:.3} s, so {count} messages will take {wait_s:.0} s");
            }
            _ => {}
        }
    }

    /// A recording of a live feed that is stopped still gets the messages that have come.
    fn stop_for<'a, T: Send + 'static>(&self, feed: &Feed<T>, stop: &'a AtomicBool) -> Stop<'a> {
        let may_be_live = feed.remaining().is_none() || stop.load(Ordering::Relaxed);
        Stop::new(stop).lingering_if(self.recording().is_some() && may_be_live)
    }

    fn session<'a>(&'a self, waveform: &'a Waveform, footprint: Footprint, stop: Stop<'a>) -> Session<'a> {
        Session { config: &self.config, waveform, footprint, stop, sent: Sent::default() }
    }

    fn planner(&self, packing: Packing) -> Result<Planner<'_>, TransmitError> {
        Planner::new(&self.config, &self.waveform()?, packing.framing())
    }

    fn waveform(&self) -> Result<Waveform, TransmitError> {
        Ok(Waveform::new(&self.config.profile, self.config.access, self.config.bandwidth_hz)?)
    }

    fn is_on_air(&self) -> bool {
        matches!(self.destination, Destination::Radio(_))
    }

    fn recording(&self) -> Option<&Path> {
        if let Destination::Recording(path) = &self.destination { Some(path) } else { None }
    }
}

/// Ends a recording that was stopped before its first message.
fn leave_unwritten<T: Send + 'static>(feed: &Feed<T>) -> Result<(), TransmitError> {
    warn!("stopped before any message came, so nothing is written");
    feed.report_unsent(0);
    feed.verdict()
}

fn bare_blocks_take_no_timing() -> TransmitError {
    let flags = "--crowd, --interval, --duty-cycle and --offset";
    TransmitError::Setup(format!("bare blocks lie back to back, just as they are; leave out {flags}"))
}
