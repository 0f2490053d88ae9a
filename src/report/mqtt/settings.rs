//! Where and how to publish, checked before anything is received.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rumqttc::{LastWill, MqttOptions, QoS, TlsConfiguration, Transport};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

/// A silent link is noticed after two of these, and the broker sends the last will after one and a half.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
/// It holds the statistics of the most channels.
const MAX_PACKET_BYTES: usize = 64 << 10;
/// The longest label of a host name, so that any host's name will do.
const MAX_NAME_LEN: usize = 63;

/// Why publishing cannot be set up. No variant holds a credential.
#[derive(Debug, thiserror::Error)]
pub enum MqttError {
    /// The URL is not repeated, in case it holds a password.
    #[error("--mqtt takes mqtt://HOST[:PORT] or mqtts://HOST[:PORT], with nothing after the port")]
    Url,
    /// A command line is visible to every user of the machine.
    #[error("--mqtt takes no credentials: set THRONG_MQTT_USERNAME and THRONG_MQTT_PASSWORD instead")]
    CredentialsInUrl,
    /// Certificates were given for a connection that would not use them.
    #[error("--mqtt-ca has no effect on an unencrypted connection: use mqtts://")]
    AuthorityWithoutTls,
    /// The named variable of the environment cannot be sent.
    #[error("{0} is not UTF-8, which MQTT needs")]
    CredentialNotText(&'static str),
    /// MQTT has no password without a user.
    #[error("THRONG_MQTT_PASSWORD is set without a user: set THRONG_MQTT_USERNAME")]
    PasswordWithoutUser,
    /// The name would not be one level of a topic.
    #[error("a gateway name is 1 to {MAX_NAME_LEN} letters, digits, dots, dashes or underscores")]
    GatewayName,
    /// The file of certificate authorities is unusable.
    #[error("cannot use {} for --mqtt-ca: {cause}; give a PEM file of certificates", path.display())]
    Authority {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// There is nothing to verify the broker against.
    #[error("this system has no trusted certificates: install ca-certificates, or give --mqtt-ca")]
    NoSystemAuthorities,
    /// The TLS library refused its configuration.
    #[error("cannot set up TLS: {0}")]
    Tls(#[from] rustls::Error),
}

impl MqttError {
    /// Whether the mend is in the flags or the environment, rather than in a file.
    pub fn is_usage(&self) -> bool {
        !matches!(self, Self::Authority { .. } | Self::NoSystemAuthorities | Self::Tls(_))
    }
}

/// A user name and password. It has no `Debug`, so it cannot end up in a log.
pub struct Credentials {
    /// The user name.
    pub username: String,
    /// The password.
    pub password: String,
}

impl Credentials {
    /// Those of `THRONG_MQTT_USERNAME` and `THRONG_MQTT_PASSWORD`, if they are set.
    pub fn from_environment() -> Result<Option<Self>, MqttError> {
        let variable = |name| {
            let value = std::env::var_os(name).filter(|value| !value.is_empty()).map(|value| value.into_string());
            value.transpose().map_err(|_| MqttError::CredentialNotText(name))
        };
        match (variable("THRONG_MQTT_USERNAME")?, variable("THRONG_MQTT_PASSWORD")?) {
            (Some(username), password) => Ok(Some(Self { username, password: password.unwrap_or_default() })),
            (None, None) => Ok(None),
            (None, Some(_)) => Err(MqttError::PasswordWithoutUser),
        }
    }
}

/// A broker, and how to reach it.
pub struct MqttSettings {
    host: String,
    port: u16,
    transport: Transport,
    credentials: Option<Credentials>,
    pub(super) queue_len: usize,
}

impl MqttSettings {
    /// An `mqtts` broker's certificate is verified against the PEM file `authorities`, or else the system's.
    /// Up to `queue_len` messages wait while the broker is away.
    pub fn new(
        url: &str,
        authorities: Option<&Path>,
        credentials: Option<Credentials>,
        queue_len: usize,
    ) -> Result<Self, MqttError> {
        let (encrypted, host, port) = parse_url(url)?;
        let transport = match (encrypted, authorities) {
            (true, _) => tls_transport(authorities)?,
            (false, None) => Transport::Tcp,
            (false, Some(_)) => return Err(MqttError::AuthorityWithoutTls),
        };
        Ok(Self { host: host.to_owned(), port, transport, credentials, queue_len })
    }

    pub(super) fn address(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    pub(super) fn options(&self, client_id: String, will: (String, &str)) -> MqttOptions {
        let mut options = MqttOptions::new(client_id, &self.host, self.port);
        options.set_keep_alive(KEEP_ALIVE).set_transport(self.transport.clone());
        options.set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        options.set_last_will(LastWill::new(will.0, will.1, QoS::AtLeastOnce, true));
        if let Some(Credentials { username, password }) = &self.credentials {
            options.set_credentials(username, password);
        }
        options
    }
}

/// Accepts a name that is one level of an MQTT topic and needs no quoting anywhere.
pub fn check_gateway_name(name: &str) -> Result<String, MqttError> {
    let fits = (1..=MAX_NAME_LEN).contains(&name.len()) && name.chars().all(is_name_character);
    fits.then(|| name.to_owned()).ok_or(MqttError::GatewayName)
}

/// The host's name without its domain, as a gateway's.
pub fn host_name() -> String {
    let host = gethostname::gethostname();
    let label = host.to_str().and_then(|host| host.split('.').next());
    label.and_then(|label| check_gateway_name(label).ok()).unwrap_or_else(|| "gateway".into())
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "._-".contains(character)
}

/// Whether to encrypt, the host (an IPv6 address keeps its brackets) and the port.
fn parse_url(url: &str) -> Result<(bool, &str, u16), MqttError> {
    if url.contains('@') {
        return Err(MqttError::CredentialsInUrl);
    }
    let (encrypted, default_port, rest) = match url.split_once("://") {
        Some(("mqtt", rest)) => (false, 1883, rest),
        Some(("mqtts", rest)) => (true, 8883, rest),
        _ => return Err(MqttError::Url),
    };
    let authority = rest.strip_suffix('/').unwrap_or(rest);
    let (host, port) = match authority.rsplit_once(':') {
        Some((host, port)) if !authority.ends_with(']') => (host, port.parse().map_err(|_| MqttError::Url)?),
        _ => (authority, default_port),
    };
    let valid = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) => address.parse::<std::net::Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(is_name_character),
    };
    if valid && port != 0 { Ok((encrypted, host, port)) } else { Err(MqttError::Url) }
}

fn tls_transport(authorities: Option<&Path>) -> Result<Transport, MqttError> {
    let mut roots = rustls::RootCertStore::empty();
    if let Some(path) = authorities {
        let refuse = |cause: String| MqttError::Authority { path: path.to_owned(), cause };
        let certificates = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        roots.add_parsable_certificates(certificates.map_err(|error| refuse(error.to_string()))?);
        if roots.is_empty() {
            return Err(refuse("it holds no certificate".into()));
        }
    } else if roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs).0 == 0 {
        return Err(MqttError::NoSystemAuthorities);
    }
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but spares users a long C build")]
    let provider = rustls::crypto::ring::default_provider();
    let config = rustls::ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Transport::Tls(TlsConfiguration::Rustls(Arc::new(config))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_give_host_port_and_encryption() {
        assert_eq!(parse_url("mqtt://localhost").unwrap(), (false, "localhost", 1883));
        assert_eq!(parse_url("mqtts://localhost/").unwrap(), (true, "localhost", 8883));
        assert_eq!(parse_url("mqtt://127.0.0.1:99").unwrap(), (false, "127.0.0.1", 99));
        assert_eq!(parse_url("mqtt://[::1]").unwrap(), (false, "[::1]", 1883));
        assert_eq!(parse_url("mqtt://[::1]:99").unwrap(), (false, "[::1]", 99));
        for url in ["localhost", "http://a", "mqtt://", "mqtt://a:0", "mqtt://a:70000", "mqtt://a/b", "mqtt://::1"] {
            assert!(matches!(parse_url(url), Err(MqttError::Url)), "{url}");
        }
    }

    #[test]
    fn a_gateway_name_is_one_topic_level() {
        assert!(check_gateway_name("roof-2.north_a").is_ok());
        for name in ["", "a/b", "+", "#", "a b", &"x".repeat(64)] {
            assert!(check_gateway_name(name).is_err(), "{name}");
        }
    }
}
