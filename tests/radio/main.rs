//! The real `throng-tx` and `throng-rx`, through recordings, the loopback radio, `rtl_tcp` and the real drivers.

mod examples;
mod lab;
mod packets;
mod recordings;
mod rtl_tcp;
mod shapes;
mod spectrum;

#[cfg(feature = "soapysdr")]
mod air;
#[cfg(feature = "soapysdr")]
mod drivers;
#[cfg(feature = "soapysdr")]
mod faults;
#[cfg(feature = "soapysdr")]
mod feed;
#[cfg(feature = "soapysdr")]
mod gateway;
#[cfg(feature = "soapysdr")]
mod hints;
#[cfg(feature = "soapysdr")]
mod links;
#[cfg(feature = "soapysdr")]
mod range;
#[cfg(feature = "soapysdr")]
mod settings;
#[cfg(feature = "soapysdr")]
mod transmitter;
#[cfg(feature = "soapysdr")]
mod trust;
