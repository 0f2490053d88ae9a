//! Bursts at another frequency.

use throng_phy::receiver::ReceiverConfig;

use super::hint::Hint;
use super::trial::{Place, Trials, nearest_channel_hz};

/// `--max-cfo` is advised with this much to spare, since senders differ.
const CFO_MARGIN: f64 = 1.1;
/// A poor crystal, or a narrow sender that hops, lies up to this far from its channel.
const STRAY_HZ: f64 = 62.5e3;
/// Bursts on so many different carriers are taken to hop, however far they go.
const HOPPING_CARRIERS: usize = 4;

/// A carrier's distance from the centre, and where it was sighted.
type Carrier<'a> = (f64, Place<'a>);

/// Finds each sighting's carrier by a wide search around it, and then the flag that reaches it.
pub(super) fn elsewhere(trials: &Trials, anywhere: &[Place]) -> Option<Hint> {
    let ReceiverConfig { rate_hz, bandwidth_hz, offset_hz, max_cfo_hz, .. } = trials.config;
    let room_hz = (rate_hz - bandwidth_hz) / 2.0;
    let tuned_to =
        |hz: f64| trials.with(|it| (it.offset_hz, it.offsets_hz) = (hz.max(-room_hz).min(room_hz), Vec::new()));
    let mut carriers: Vec<Carrier> = Vec::new();
    for &place in anywhere {
        let mut config = tuned_to(place.1.centre * rate_hz);
        config.max_cfo_hz = bandwidth_hz / 4.0;
        let found = trials.decode(&config, &[place]).into_iter().map(|message| config.offset_hz + message.cfo_hz);
        carriers.extend(found.filter(|&hz| cfo_hz(trials, hz).abs() > max_cfo_hz).map(|hz| (hz, place)));
    }
    // Senders on the channel of the clearest one.
    let &(clearest_hz, _) = carriers.first()?;
    let (alike_hz, places): (Vec<f64>, Vec<Place>) =
        carriers.iter().copied().filter(|carrier| (carrier.0 - clearest_hz).abs() < bandwidth_hz / 4.0).unzip();
    let (lowest_hz, highest_hz) =
        alike_hz.iter().fold((f64::MAX, f64::MIN), |(low, high), &hz| (low.min(hz), high.max(hz)));
    let middle_hz = (lowest_hz + highest_hz) / 2.0;
    if let Some(hint) = wider_search(trials, &carriers, middle_hz, &places) {
        return Some(hint);
    }
    // The roundest value that works.
    let coarsest = (bandwidth_hz / 100.0).log10().floor() as i32;
    let base_hz = trials.settings.freq_hz.map_or(0.0, |freq_hz| freq_hz - offset_hz);
    let mut values = (0..3).map(|finer| round_to(base_hz + middle_hz, 10f64.powi(coarsest - finer)) - base_hz);
    let offset_hz = values.find_map(|hz| {
        let hz = if trials.settings.stored.is_some() { hz.max(-room_hz).min(room_hz) } else { hz };
        trials.decodes(&tuned_to(hz), &places).then_some(hz)
    })?;
    Some(match trials.settings.freq_hz {
        Some(_) => Hint::Frequency { freq_hz: base_hz + offset_hz },
        None => Hint::Offset { offset_hz },
    })
}

/// The `--max-cfo` that reaches the senders around `middle_hz`, and other `carriers` that are as likely to be strays.
fn wider_search(trials: &Trials, carriers: &[Carrier], middle_hz: f64, places: &[Place]) -> Option<Hint> {
    let half_hz = trials.config.bandwidth_hz / 2.0;
    let is_first = |&index: &usize| carriers[..index].iter().all(|other| (other.0 - carriers[index].0).abs() > half_hz);
    let is_hopping = (0..carriers.len()).filter(is_first).count() >= HOPPING_CARRIERS;
    let most_hz = trials.config.widest_cfo_hz().min(if is_hopping { f64::INFINITY } else { STRAY_HZ.max(half_hz) });
    let distances_hz = carriers.iter().map(|carrier| cfo_hz(trials, carrier.0).abs());
    let furthest_hz = distances_hz.filter(|&hz| hz < most_hz).reduce(f64::max)?;
    let step_hz = 10f64.powi(furthest_hz.log10().floor() as i32) / 2.0;
    let max_cfo_hz = ((CFO_MARGIN * furthest_hz / step_hz).ceil() * step_hz).min(most_hz.floor());
    let cfo_hz = round_to(cfo_hz(trials, middle_hz), step_hz / 50.0);
    let helps = cfo_hz.abs() <= max_cfo_hz && trials.decodes(&trials.with(|it| it.max_cfo_hz = max_cfo_hz), places);
    helps.then_some(Hint::MaxCfo { cfo_hz, max_cfo_hz })
}

/// A carrier's distance from the nearest channel.
fn cfo_hz(trials: &Trials, carrier_hz: f64) -> f64 {
    carrier_hz - nearest_channel_hz(&trials.config, carrier_hz)
}

fn round_to(value: f64, step: f64) -> f64 {
    (value / step).round() * step + 0.0
}
