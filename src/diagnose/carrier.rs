//! Bursts at another frequency.

use throng_phy::receiver::ReceiverConfig;

use super::hint::Hint;
use super::trial::{Place, Trials};

/// `--max-cfo` is advised with this much to spare, since senders differ.
const CFO_MARGIN: f64 = 1.1;

/// Finds each sighting's carrier by a wide search around it, and then the flag that reaches it.
pub(super) fn elsewhere(trials: &Trials, anywhere: &[Place]) -> Option<Hint> {
    let ReceiverConfig { rate_hz, bandwidth_hz, offset_hz, max_cfo_hz, .. } = trials.config;
    let room_hz = (rate_hz - bandwidth_hz) / 2.0;
    let mut carriers: Vec<(f64, Place)> = Vec::new();
    for &place in anywhere {
        let config = trials.with(|config| {
            config.offset_hz = (place.1.centre * rate_hz).max(-room_hz).min(room_hz);
            config.max_cfo_hz = bandwidth_hz / 4.0;
        });
        let found = trials.decode(&config, &[place]).into_iter().map(|message| config.offset_hz + message.cfo_hz);
        carriers.extend(found.filter(|hz| (hz - offset_hz).abs() > max_cfo_hz).map(|hz| (hz, place)));
    }
    // Senders on the channel of the clearest one.
    let &(clearest_hz, _) = carriers.first()?;
    carriers.retain(|carrier| (carrier.0 - clearest_hz).abs() < bandwidth_hz / 4.0);
    let (carriers_hz, places): (Vec<f64>, Vec<Place>) = carriers.into_iter().unzip();
    let (lowest_hz, highest_hz) =
        carriers_hz.iter().fold((f64::MAX, f64::MIN), |(low, high), &hz| (low.min(hz), high.max(hz)));
    let middle_hz = (lowest_hz + highest_hz) / 2.0;

    let furthest_hz = (lowest_hz - offset_hz).abs().max((highest_hz - offset_hz).abs());
    let step_hz = 10f64.powi(furthest_hz.log10().floor() as i32) / 2.0;
    let wide_hz = ((CFO_MARGIN * furthest_hz / step_hz).ceil() * step_hz).min(bandwidth_hz / 2.0);
    if furthest_hz < wide_hz && trials.decodes(&trials.with(|it| it.max_cfo_hz = wide_hz), &places) {
        return Some(Hint::MaxCfo { cfo_hz: round_to(middle_hz - offset_hz, step_hz / 50.0), max_cfo_hz: wide_hz });
    }
    // The roundest value that works.
    let coarsest = (bandwidth_hz / 100.0).log10().floor() as i32;
    let base_hz = trials.settings.freq_hz.map_or(0.0, |freq_hz| freq_hz - offset_hz);
    let mut values = (0..3).map(|finer| round_to(base_hz + middle_hz, 10f64.powi(coarsest - finer)) - base_hz);
    let offset_hz = values.find_map(|hz| {
        let hz = if trials.settings.stored.is_some() { hz.max(-room_hz).min(room_hz) } else { hz };
        trials.decodes(&trials.with(|config| config.offset_hz = hz.max(-room_hz).min(room_hz)), &places).then_some(hz)
    })?;
    Some(match trials.settings.freq_hz {
        Some(_) => Hint::Frequency { freq_hz: base_hz + offset_hz },
        None => Hint::Offset { offset_hz },
    })
}

fn round_to(value: f64, step: f64) -> f64 {
    (value / step).round() * step + 0.0
}
