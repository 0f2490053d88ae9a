//! The flags that say where messages go.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use throng::pipeline::Monitor;
use throng::report::mqtt::{Credentials, MqttError, MqttSettings, check_gateway_name};
use throng::report::web::{Scene, WebListener, parse_address};
use throng::report::{Layout, Outputs, Status, Style};

use crate::args::parse_duration;
use crate::terminal;
use throng::cli::app::Failure;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct GatewayArgs {
    /// How messages go to standard output [default: table on a terminal, json otherwise]
    #[arg(long, value_name = "STYLE")]
    print: Option<Style>,

    /// Pass on the same payload from the same user only once in this time
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    suppress_repeats: Option<Duration>,

    /// This receiver's name in MQTT topics; also adds `gateway` and `utc` to printed JSON [default: the host name]
    #[arg(long, value_name = "NAME", value_parser = check_gateway_name)]
    gateway: Option<String>,

    /// Publish to mqtt://HOST[:PORT] or mqtts://HOST[:PORT], as THRONG_MQTT_USERNAME with THRONG_MQTT_PASSWORD if set
    // Parsed later: the parser's errors would repeat the value, and a password in it.
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,

    /// Verify an mqtts broker against the certificates in this PEM file [default: the system's]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_ca: Option<PathBuf>,

    /// Messages to hold while the broker is away; beyond that the oldest are dropped and counted
    #[arg(long, value_name = "COUNT", default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..))]
    mqtt_queue: u32,

    /// Serve the live page and /metrics; a bare port listens on 127.0.0.1 only
    #[arg(long, value_name = "[IP:]PORT", value_parser = parse_address)]
    http: Option<SocketAddr>,
}

/// Outputs that have been checked, and can start once the source is open.
pub struct Gateway<'a> {
    args: &'a GatewayArgs,
    mqtt: Option<MqttSettings>,
    listener: Option<WebListener>,
}

impl GatewayArgs {
    /// Finds a bad URL or a taken port before a radio is opened.
    pub fn prepare(&self) -> Result<Gateway<'_>, Failure> {
        let settings = |url| {
            let settings = MqttSettings::new(url, self.mqtt_ca.as_deref(), credentials()?, self.mqtt_queue as usize);
            settings.map_err(|error| match error {
                MqttError::Url | MqttError::CredentialsInUrl | MqttError::AuthorityWithoutTls => Failure::usage(error),
                other => Failure::input(other),
            })
        };
        let mqtt = self.mqtt.as_deref().map(settings).transpose()?;
        Ok(Gateway { args: self, mqtt, listener: self.http.map(WebListener::bind).transpose()? })
    }

    pub fn serves_page(&self) -> bool {
        self.http.is_some()
    }
}

impl Gateway<'_> {
    pub fn start(self, layout: Layout, scene: Scene, monitor: Monitor) -> Result<(Outputs, Status), Failure> {
        let Self { args, mqtt, listener } = self;
        let status = Status::new(&args.gateway.clone().unwrap_or_else(host_name), monitor);
        let style = args.print.unwrap_or(if io::stdout().is_terminal() { Style::Table } else { Style::Json });
        let mut outputs = Outputs::new(terminal::stdout(), style, args.gateway.is_some(), layout, status.clone())?;
        if let Some(window) = args.suppress_repeats {
            outputs.suppress_repeats(window);
        }
        if let Some(settings) = mqtt {
            outputs.publish(settings)?;
        }
        if let Some(listener) = listener {
            outputs.serve(listener, scene)?;
        }
        Ok((outputs, status))
    }
}

fn credentials() -> Result<Option<Credentials>, Failure> {
    let variable = |name| {
        let value = std::env::var_os(name).filter(|value| !value.is_empty()).map(|value| value.into_string());
        value.transpose().map_err(|_| Failure::usage(format!("{name} is not UTF-8, which MQTT needs")))
    };
    match (variable("THRONG_MQTT_USERNAME")?, variable("THRONG_MQTT_PASSWORD")?) {
        (Some(username), password) => Ok(Some(Credentials { username, password: password.unwrap_or_default() })),
        (None, None) => Ok(None),
        (None, Some(_)) => Err(Failure::usage("THRONG_MQTT_PASSWORD is set without a user: set THRONG_MQTT_USERNAME")),
    }
}

/// The host's name without its domain.
fn host_name() -> String {
    let host = gethostname::gethostname();
    let label = host.to_str().and_then(|host| host.split('.').next());
    label.and_then(|label| check_gateway_name(label).ok()).unwrap_or_else(|| "gateway".into())
}
