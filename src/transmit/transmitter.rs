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
use super::message::{Pace, check_payload, read_payload, read_word};
use super::recording_output::write_blocks;
use super::sender::Sent;
use super::stop::Stop;
use crate::air::Access;
use crate::iq::radio::RadioConfig;
use crate::traffic::{Crowd, Waveform};

/// On a live feed the level leaves room for at most this many bursts at once.
const FEED_OVERLAP: usize = 64;
/// A list that keeps a radio busy for longer than this says so first.
const LONG_LIST_S: f64 = 5.0;

/// Writes each payload as one burst into a recording: SigMF, WAV or raw samples, by the name in `path`.
///
/// Payloads are padded with zeros. All are checked before the file is made.
pub fn to_recording(
    path: impl AsRef<Path>,
    config: &TransmitConfig,
    payloads: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> Result<Sent, TransmitError> {
    Transmitter::new(config.clone(), Destination::Recording(path.as_ref().into()))?.send_payloads(payloads)
}

/// Sends each payload as one burst through a radio, and returns once the last has left.
///
/// Payloads are padded with zeros. All are checked before the radio is opened. The bandwidth and access are those of
/// `config`. A burst that the radio reports late or cut is an error.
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
        let (transmitter, is_bare) = (Self { config: config.clone(), destination }, config.access == Access::Bare);
        if is_bare && transmitter.recording().is_none() {
            let cause = "no receiver could find bare blocks on the air; give --output, or use --access free";
            return Err(TransmitError::Setup(cause.into()));
        }
        if is_bare && config.interval_s.or(config.duty_cycle).or(config.offset_hz).is_some() {
            return Err(bare_blocks_take_no_timing());
        }
        if transmitter.recording().is_some() {
            config.recording_rate_hz(0.0)?;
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
        let waveform = self.waveform()?;
        // A recording is not made, and so nothing is replaced, before there is a message for it.
        let feed = Feed::open(input, move |text| read_payload(text, hex, &waveform), self.recording().is_some(), stop)?;
        self.send_feed(&feed, stop).map(drop)
    }

    /// Plays `crowd` until it ends or `stop` is set.
    pub fn send_crowd(&self, crowd: &Crowd, stop: &AtomicBool) -> Result<(), TransmitError> {
        if self.config.access == Access::Bare {
            return Err(bare_blocks_take_no_timing());
        }
        let waveform = self.waveform()?;
        let plan = crowd.plan(&waveform)?;
        self.config.duty_cycle.map_or(Ok(()), |share| plan.check_duty_cycle(share))?;
        info!("score this crowd with: throng-rx --crowd {crowd}");
        let mut session = Session { overlap: plan.overlap(), cfo_hz: plan.cfo_hz(), ..self.session(&waveform, stop) };
        session.send(&self.destination, plan.bursts().map(Poll::Ready))?;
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
        let waveform = self.waveform()?;
        let checked = payloads.into_iter().zip(1..).map(|(payload, number)| {
            let refuse = |error| TransmitError::Input(format!("message {number}: {error}"));
            check_payload(payload.as_ref().to_vec(), &waveform).map_err(refuse)
        });
        let feed = Feed::of(checked.collect::<Result<_, _>>()?);
        if feed.is_empty() {
            return Err(TransmitError::Input("there is no message to send".into()));
        }
        self.send_feed(&feed, &AtomicBool::new(false))
    }

    fn send_feed(&self, feed: &Feed<Vec<u8>>, stop: &AtomicBool) -> Result<Sent, TransmitError> {
        if self.recording().is_some() && feed.is_empty() {
            return leave_unwritten(feed).map(|()| Sent::default());
        }
        let waveform = self.waveform()?;
        let (mut pace, remaining) = (self.pace(&waveform, feed), feed.remaining());
        let mut session = Session {
            overlap: (waveform.airtime_s() / pace.interval_s()).ceil().min(remaining.unwrap_or(FEED_OVERLAP) as f64),
            spacing_s: Some(pace.interval_s()),
            stop: self.stop_for(feed, stop),
            ..self.session(&waveform, stop)
        };
        let outcome =
            session.send(&self.destination, feed.messages().map(|next| next.map(|payload| pace.burst(payload))));
        // What never started has lost nothing, and a recording that fails cannot tell how much of it was kept.
        if outcome.is_ok() || (self.recording().is_none() && session.sent.bursts > 0) {
            feed.report_unsent(session.sent.bursts);
        }
        outcome.and_then(|()| feed.verdict()).map(|()| session.sent)
    }

    fn send_words(&self, input: Input, path: &Path, stop: &AtomicBool) -> Result<(), TransmitError> {
        let profile = self.config.profile.clone();
        let feed = Feed::open(input, move |text| read_word(text, &profile), true, stop)?;
        if feed.is_empty() {
            return leave_unwritten(&feed);
        }
        let (stop, writer) = (self.stop_for(&feed, stop), destination::create(path, &self.config, 0.0)?);
        let words = feed.messages().take_while(|next| !stop.cuts(next));
        let blocks = write_blocks(writer, &self.config.profile, self.config.user, words)?;
        info!("wrote {blocks} block{} to {}", if blocks == 1 { "" } else { "s" }, path.display());
        feed.report_unsent(blocks);
        feed.verdict()
    }

    /// The times of the messages. Says so if they will not go out as fast as was asked, or as they come.
    fn pace(&self, waveform: &Waveform, feed: &Feed<Vec<u8>>) -> Pace {
        let TransmitConfig { interval_s, duty_cycle, user, .. } = self.config;
        let pace = Pace::new(waveform, interval_s, duty_cycle, user);
        let is_stretched = pace.interval_s() > Pace::new(waveform, interval_s, None, user).interval_s() * (1.0 + 1e-9);
        if is_stretched && interval_s.is_some() {
            warn!("the duty cycle stretches the interval to {:.4} s", pace.interval_s());
        }
        let limit = if is_stretched { "the duty cycle" } else { "the interval" };
        match (
            self.recording(),
            feed.remaining().map(|count| (count, count.saturating_sub(1) as f64 * pace.interval_s())),
        ) {
            (None, None) => feed.watch(Backlog::new(pace.interval_s(), limit)),
            (None, Some((count, wait_s))) if wait_s > LONG_LIST_S => {
                warn!(
                    "{limit} allows a burst every {:.3} s, so {count} messages will take {wait_s:.0} s",
                    pace.interval_s()
                );
            }
            _ => {}
        }
        pace
    }

    /// A recording of a live feed that is stopped still gets the messages that have come.
    fn stop_for<'a, T: Send + 'static>(&self, feed: &Feed<T>, stop: &'a AtomicBool) -> Stop<'a> {
        let may_be_live = feed.remaining().is_none() || stop.load(Ordering::Relaxed);
        Stop::new(stop).lingering_if(self.recording().is_some() && may_be_live)
    }

    fn session<'a>(&'a self, waveform: &'a Waveform, stop: &'a AtomicBool) -> Session<'a> {
        let (config, stop) = (&self.config, Stop::new(stop));
        Session { config, waveform, overlap: 1.0, cfo_hz: 0.0, spacing_s: None, stop, sent: Sent::default() }
    }

    fn waveform(&self) -> Result<Waveform, TransmitError> {
        Ok(Waveform::new(&self.config.profile, self.config.access, self.config.bandwidth_hz)?)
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
