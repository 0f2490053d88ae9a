//! What is known of each kind of radio that its driver does not tell, from that driver's source and its makers' advice.

use std::ops::Range;

use soapysdr::Device;

use crate::iq::radio::Direction::{self, Receive, Transmit};

/// What UHD gives as the driver's key.
const USRP_TYPES: [&str; 9] = ["b200", "b100", "usrp1", "usrp2", "x300", "x4xx", "n3xx", "e3xx", "e3x0"];

/// How a transmitter is kept from leaking its carrier between bursts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Idle {
    /// It turns its own chain off at the end of a burst.
    Itself,
    /// Its gain is turned to the lowest.
    #[default]
    LowerGain,
    /// Its stream is stopped as well, which turns the chain off. It reports an underflow for each idle buffer.
    StopStream,
}

/// An antenna port and the frequencies that it is matched for.
#[derive(Debug)]
pub(super) struct Port {
    pub direction: Direction,
    pub name: &'static str,
    pub band_hz: Range<f64>,
}

const fn port(direction: Direction, name: &'static str, band_hz: Range<f64>) -> Port {
    Port { direction, name, band_hz }
}

const ANY_HZ: f64 = f64::INFINITY;

const LIME_USB_PORTS: &[Port] = &[
    port(Receive, "LNAW", 0.0..ANY_HZ),
    port(Receive, "LNAL", 0.0..1.7e9),
    port(Receive, "LNAH", 1.7e9..ANY_HZ),
    port(Transmit, "BAND1", 0.0..2e9),
    port(Transmit, "BAND2", 2e9..ANY_HZ),
];

/// The Mini's transmit paths are the other way round.
const LIME_MINI_PORTS: &[Port] = &[
    port(Receive, "LNAW", 0.0..1.7e9),
    port(Receive, "LNAH", 1.7e9..ANY_HZ),
    port(Transmit, "BAND2", 0.0..2e9),
    port(Transmit, "BAND1", 2e9..ANY_HZ),
];

/// The defaults suit a radio of which nothing is known.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Habits {
    /// Below this rate its converters or filters do badly. Such a radio gets the narrowest filter that fits the signal.
    pub least_rate_hz: Option<f64>,
    /// Its driver takes any rate and reads it back, though only the listed ones reach the hardware.
    pub echoes_any_rate: bool,
    /// The receive gain to start from, where the middle of the range is too much.
    pub usual_gain_db: Option<f64>,
    /// Receive stages that should share the gain equally, where the driver's own split is poor, and their steps in dB.
    pub gain_stages: &'static [(&'static str, f64)],
    /// A first stage that is easily overloaded, and so stays off until `gain_stages` have no more to give.
    pub amplifier: Option<Amplifier>,
    /// Its ports, the best first, where they suit different frequencies.
    pub ports: &'static [Port],
    pub receive_args: &'static str,
    pub transmit_args: &'static str,
    /// It claims timestamps that cannot be believed.
    pub false_timestamps: bool,
    /// A buffer without a time of its own goes out at once, even if the one before it was dropped as late.
    pub stamps_every_buffer: bool,
    pub idle: Idle,
    /// Its one reference socket takes 10 MHz or a pulse per second, and either steers its crystal.
    pub one_reference_socket: bool,
    /// Once it is unplugged, the next command throws from a destructor, which aborts the process.
    pub aborts_once_unplugged: bool,
}

/// A receive amplifier that is either on or off.
#[derive(Clone, Copy, Debug)]
pub(super) struct Amplifier {
    pub name: &'static str,
    /// Until the stream runs, only the overall gain switches it. This one turns it on.
    pub overall_on_db: f64,
}

impl Habits {
    pub fn of(device: &Device) -> Self {
        Self::named(&device.driver_key().unwrap_or_default(), &device.hardware_key().unwrap_or_default())
    }

    fn named(driver: &str, hardware: &str) -> Self {
        let (hardware, unknown) = (hardware.to_ascii_lowercase(), Self::default());
        let is_mini = hardware.contains("mini");
        match driver {
            // The usual buffers would delay each message by up to 131 ms. These shorter ones come in greater number, so
            // that the USB queue, whose losses go unreported, is as long as usual and the ring can take all of it.
            // Some releases count each buffer twice in their timestamps.
            "RTLSDR" => {
                Self { receive_args: "bufflen=32768,asyncBuffs=120,buffers=240", false_timestamps: true, ..unknown }
            }
            "HackRF" => Self {
                least_rate_hz: Some(8e6),
                usual_gain_db: Some(32.0),
                gain_stages: &[("LNA", 8.0), ("VGA", 2.0)],
                amplifier: Some(Amplifier { name: "AMP", overall_on_db: 60.0 }),
                receive_args: "buffers=60",
                idle: Idle::StopStream,
                ..unknown
            },
            // Below 521 kS/s the driver needs both the FPGA's decimator and a filter that it may be built without.
            "PlutoSDR" => Self { least_rate_hz: Some(1e6), ..unknown },
            // The first model's narrowest filter is 1.5 MHz wide, and must have died away by the edge of the band.
            "bladeRF" => Self {
                least_rate_hz: Some(4e6),
                receive_args: "buflen=16384",
                transmit_args: "buflen=16384",
                ..unknown
            },
            "Airspy" => {
                Self { echoes_any_rate: true, gain_stages: &[("LNA", 1.0), ("MIX", 1.0), ("VGA", 1.0)], ..unknown }
            }
            // By default the FPGA drops only the first packet of a late burst.
            _ if USRP_TYPES.contains(&driver) => Self {
                transmit_args: "underflow_policy=next_burst",
                idle: Idle::Itself,
                one_reference_socket: driver == "b200" && is_mini,
                aborts_once_unplugged: driver == "b200",
                ..unknown
            },
            // LimeSuite's key is that of the board's USB chip, and LimeSuiteNG's is its own name.
            _ if hardware.contains("lime") || driver == "limesuiteng" => {
                let is_usb = driver == "FX3" || hardware.contains("limesdr-usb");
                let ports = match (is_mini, is_usb) {
                    (true, _) => LIME_MINI_PORTS,
                    (_, true) => LIME_USB_PORTS,
                    _ => &[],
                };
                Self { ports, stamps_every_buffer: true, ..unknown }
            }
            _ => unknown,
        }
    }

    /// The port to use in place of `name` at `freq_hz`, if that one is known not to suit.
    pub fn better_port(&self, name: &str, direction: Direction, freq_hz: f64) -> Option<&'static str> {
        let suited = || self.ports.iter().filter(|port| port.direction == direction && port.band_hz.contains(&freq_hz));
        let suits = name.eq_ignore_ascii_case("Auto") || suited().any(|port| port.name.eq_ignore_ascii_case(name));
        suited().next().filter(|_| !suits).map(|port| port.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lime_gets_the_path_that_suits_its_board_and_frequency_under_either_suite() {
        for (driver, hardware, direction, name, freq_hz, better) in [
            ("FT601", "LimeSDR-Mini", Transmit, "BAND1", 868e6, Some("BAND2")),
            ("FT601", "LimeSDR-Mini", Transmit, "Auto", 868e6, None),
            ("limesuiteng", "LimeSDR-Mini_v2", Transmit, "Band1", 868e6, Some("BAND2")),
            ("limesuiteng", "LimeSDR-Mini_v2", Transmit, "Band1", 2.4e9, None),
            ("limesuiteng", "LimeSDR-Mini", Receive, "LNAL_NC", 433e6, Some("LNAW")),
            ("limesuiteng", "LimeSDR-USB", Transmit, "Band1", 868e6, None),
            ("FX3", "LimeSDR-USB", Transmit, "BAND1", 2.4e9, Some("BAND2")),
            ("FX3", "LimeSDR-USB", Receive, "NONE", 868e6, Some("LNAW")),
            ("b200", "B200mini", Receive, "RX2", 868e6, None),
        ] {
            let found = Habits::named(driver, hardware).better_port(name, direction, freq_hz);
            assert_eq!(found, better, "{name} of {hardware} at {freq_hz} Hz");
        }
    }
}
