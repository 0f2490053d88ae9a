//! What names a radio: an `rtl_tcp://` address, or SoapySDR's `key=value,key=value`, checked because the library drops
//! a malformed item without a word.

use std::fmt;
use std::net::Ipv6Addr;
use std::str::FromStr;

use super::RadioError;

const RTL_TCP: &str = "rtl_tcp";
const RTL_TCP_PORT: u16 = 1234;

/// The arguments that pick a radio. Empty ones match any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DeviceArgs(Vec<(String, String)>);

impl DeviceArgs {
    /// The keys and their values. A later one overrides an earlier one.
    pub fn pairs(&self) -> impl DoubleEndedIterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    fn get(&self, wanted: &str) -> Option<&str> {
        self.pairs().rfind(|&(key, _)| key == wanted).map(|(_, value)| value)
    }

    /// The driver, if one is named.
    pub fn driver(&self) -> Option<&str> {
        self.get("driver")
    }

    /// The `host:port` of an `rtl_tcp` server, if that is what this names.
    pub fn server(&self) -> Option<&str> {
        self.get(RTL_TCP).filter(|_| self.driver() == Some(RTL_TCP))
    }

    /// Whether `text` is meant as a server's address, well written or not.
    pub fn is_address(text: &str) -> bool {
        text.trim().split_once("://").is_some_and(|(scheme, _)| scheme.eq_ignore_ascii_case(RTL_TCP))
    }

    /// These arguments with `key` set to `value`.
    pub fn with(&self, key: &str, value: &str) -> Self {
        let others = self.0.iter().filter(|(own, _)| own != key).cloned();
        Self(others.chain([(key.to_owned(), value.to_owned())]).collect())
    }

    /// These arguments on top of `base`, unless they name another driver, to which `base` would mean nothing.
    pub fn over(&self, base: &Self) -> Self {
        if self.driver().is_some_and(|driver| Some(driver) != base.driver()) {
            return self.clone();
        }
        let kept = base.0.iter().filter(|(key, _)| self.pairs().all(|(own, _)| own != key));
        Self(kept.chain(&self.0).cloned().collect())
    }
}

/// The `host:port` of an address, which may leave the port out.
fn parse_server(address: &str) -> Option<String> {
    let server = address.trim().split_once("://")?.1.trim_end_matches('/');
    let (host, port) = match server.rsplit_once(':') {
        Some((host, port)) if !port.ends_with(']') => (host, port.parse().ok().filter(|&port: &u16| port > 0)?),
        _ => (server, RTL_TCP_PORT),
    };
    let is_valid = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(numbers) => numbers.parse::<Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(|letter| letter.is_alphanumeric() || "-._".contains(letter)),
    };
    is_valid.then(|| format!("{host}:{port}"))
}

impl FromStr for DeviceArgs {
    type Err = RadioError;

    fn from_str(text: &str) -> Result<Self, RadioError> {
        let bad_address = || RadioError::BadAddress(text.to_owned());
        if Self::is_address(text) {
            let server = parse_server(text).ok_or_else(bad_address)?;
            return Ok(Self::default().with("driver", RTL_TCP).with(RTL_TCP, &server));
        }
        let items = text.split(',').map(str::trim).filter(|item| !item.is_empty());
        let pairs = items.map(|item| match item.split_once('=') {
            Some((key, value)) if !key.is_empty() && !item.contains('\0') => {
                Ok((key.trim().to_owned(), value.trim().to_owned()))
            }
            _ => Err(RadioError::BadArgument(item.to_owned())),
        });
        let args = Self(pairs.collect::<Result<_, _>>()?);
        // Other programs spell a server in these ways.
        if args.driver() == Some(RTL_TCP) || (args.driver().is_none() && args.get(RTL_TCP).is_some()) {
            return Err(bad_address());
        }
        Ok(args)
    }
}

impl fmt::Display for DeviceArgs {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(server) = self.server() {
            return write!(out, "{RTL_TCP}://{server}");
        }
        out.write_str(&self.pairs().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn args(text: &str) -> DeviceArgs {
        text.parse().unwrap()
    }

    #[test]
    fn items_that_the_library_would_drop_or_panic_on_are_refused() {
        for text in ["uhd", "driver=uhd,b200", "=uhd", "driver=u\0hd"] {
            assert!(matches!(text.parse::<DeviceArgs>(), Err(RadioError::BadArgument(_))), "{text:?}");
        }
        assert_eq!(args(" driver = uhd, serial=1,").to_string(), "driver=uhd,serial=1");
    }

    #[test]
    fn a_servers_address_is_checked_and_gets_the_usual_port() {
        for (text, server) in [
            ("rtl_tcp://mast.local:7373", "mast.local:7373"),
            ("RTL_TCP://127.0.0.1/", "127.0.0.1:1234"),
            ("rtl_tcp://[::1]", "[::1]:1234"),
            ("rtl_tcp://[::1]:9", "[::1]:9"),
        ] {
            assert_eq!(args(text).over(&args("driver=rtlsdr,serial=1")).server(), Some(server));
        }
        let servers = ["", ":1234", "mast:", "mast:0", "mast:65536", "::1", "[mast]:1", "mast:1,gain=3", "a b"];
        let others = ["driver=rtl_tcp", "rtl_tcp=mast:1234"].map(str::to_owned);
        for text in servers.map(|server| format!("rtl_tcp://{server}")).into_iter().chain(others) {
            assert!(matches!(text.parse::<DeviceArgs>(), Err(RadioError::BadAddress(_))), "{text:?}");
        }
    }

    #[test]
    fn arguments_refine_a_preset_of_the_same_driver_and_replace_another() {
        let preset = args("driver=uhd,type=b200");
        assert_eq!(args("serial=1").over(&preset), args("driver=uhd,type=b200,serial=1"));
        assert_eq!(args("driver=uhd,type=x300").over(&preset), args("driver=uhd,type=x300"));
        assert_eq!(args("driver=throngloop").over(&preset), args("driver=throngloop"));
    }
}
