//! Keeps a connection to the broker and feeds it from the outbox.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::Duration;

use rumqttc::{AsyncClient, ConnectReturnCode, ConnectionError, Event, EventLoop, Outgoing, Packet, QoS};
use tokio::time::{Instant, sleep, timeout_at};

use super::{Letter, MqttSettings, Outbox};
use crate::report::summary::Health;
use crate::report::{RECOVERY, Status};

/// Publications in flight: 1,280 a second over a link with a round trip of 50 ms.
const WINDOW: usize = 64;
/// How often statistics are published.
const STATS_EVERY: Duration = Duration::from_secs(10);
/// The wait before another attempt doubles from the first to the second; that is half the patience at the end.
const RETRY_AFTER: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(4));
/// A connection that is lost sooner than this has not worked, and the wait before the next keeps growing.
const SETTLED_AFTER: Duration = Duration::from_secs(10);
/// So many such connections in a row are no accident.
const EVICTIONS: u32 = 3;
/// How often a change of health is looked for.
const HEALTH_EVERY: Duration = Duration::from_millis(250);
/// How often a namesake is complained of.
const NAMESAKE_EVERY: Duration = Duration::from_secs(600);

/// Connects, and connects again, until the outbox is closed and empty.
pub(super) async fn publish_until_closed(settings: &MqttSettings, outbox: &Outbox, status: &Status) {
    let (mut wait, mut log) = (RETRY_AFTER.0, Log { settings, status, complaint: None, short_lived: 0 });
    let namesake_heard = Cell::new(None);
    // A broker evicts the older of two clients of one identifier, and process numbers repeat from host to host.
    let client_id = format!("throng-{}-{}", status.gateway(), status.run_id);
    loop {
        let will = (topic(status, "status"), "offline");
        let (client, mut events) = AsyncClient::new(settings.options(client_id.clone(), will), 2 * WINDOW);
        events.network_options.set_tcp_nodelay(true);
        let mut outcome = events.poll().await.map(drop);
        if outcome.is_ok() {
            outbox.connected();
            // Some brokers throw off a client that asks for a topic which it may not read.
            if log.short_lived == 0 {
                let _ = client.try_subscribe(topic(status, "stats"), QoS::AtMostOnce);
            }
            log.connected();
            let (in_flight, is_report_due) = Default::default();
            let connection =
                Connection { client, outbox, status, in_flight, is_report_due, namesake_heard: &namesake_heard };
            let mut running = std::pin::pin!(connection.run(events));
            outcome = match timeout_at(Instant::now() + SETTLED_AFTER, &mut running).await {
                Ok(outcome) => outcome.inspect_err(|_| log.short_lived += 1),
                Err(_) => {
                    wait = RETRY_AFTER.0;
                    log.settled();
                    running.await
                }
            };
        }
        let Err(error) = outcome else { return };
        outbox.disconnected(&log.lost(&error));
        let retry_at = Instant::now() + wait;
        while !outbox.is_drained() && timeout_at(retry_at, outbox.changed.notified()).await.is_ok() {}
        if outbox.is_drained() {
            return;
        }
        wait = (2 * wait).min(RETRY_AFTER.1);
    }
}

/// Says when the broker goes and comes, but only once if that goes on and on.
struct Log<'a> {
    settings: &'a MqttSettings,
    status: &'a Status,
    /// The last warning, until a recovery ends it.
    complaint: Option<String>,
    /// Connections in a row that did not settle.
    short_lived: u32,
}

impl Log<'_> {
    fn connected(&mut self) {
        if self.short_lived < EVICTIONS {
            self.announce();
        }
    }

    fn settled(&mut self) {
        if std::mem::take(&mut self.short_lived) >= EVICTIONS {
            self.announce();
        }
    }

    fn announce(&mut self) {
        let text = format!("publishing to {} at {}", topic(self.status, "messages"), self.settings.address());
        match self.complaint.take() {
            Some(_) => tracing::warn!(target: RECOVERY, "connected to the MQTT broker, and {text}"),
            None => tracing::info!("{text}"),
        }
    }

    /// Returns the cause.
    fn lost(&mut self, error: &ConnectionError) -> String {
        let cause = if self.short_lived >= EVICTIONS && matches!(error, ConnectionError::MqttState(_)) {
            "it keeps closing the connection, as it does when another client has the same name or its rules forbid \
             the topics (give each gateway its own --gateway and user)"
                .into()
        } else {
            explain(error)
        };
        let cause = format!("MQTT broker {}: {cause}", self.settings.address());
        if self.complaint.replace(cause.clone()).is_none_or(|earlier| earlier != cause) {
            tracing::warn!("{cause}; trying again, and holding up to {} messages", self.settings.queue_len);
        }
        cause
    }
}

fn topic(status: &Status, leaf: &str) -> String {
    format!("throng/{}/{leaf}", status.gateway())
}

fn explain(error: &ConnectionError) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
        ) => "not authorised (check THRONG_MQTT_USERNAME and THRONG_MQTT_PASSWORD)".into(),
        ConnectionError::Tls(rumqttc::TlsError::Io(cause)) if cause.to_string().contains("certificate") => {
            format!("{cause} (check the host name and --mqtt-ca)")
        }
        ConnectionError::Io(cause) => cause.to_string(),
        ConnectionError::MqttState(cause) => format!("connection lost ({cause})"),
        other => other.to_string(),
    }
}

#[derive(PartialEq)]
enum Publication {
    Message,
    /// A message on its sender's topic. It goes first, so the message's acknowledgement covers both.
    Copy,
    /// Status or statistics, which are not sent again: newer ones will follow.
    Report,
}

struct Connection<'a> {
    client: AsyncClient,
    outbox: &'a Outbox,
    status: &'a Status,
    /// A broker acknowledges in the order in which it was sent to (MQTT 3.1.1, section 4.6).
    in_flight: RefCell<VecDeque<Publication>>,
    is_report_due: Cell<bool>,
    /// When another gateway of this name was last complained of.
    namesake_heard: &'a Cell<Option<Instant>>,
}

impl Connection<'_> {
    /// `Ok` after a clean goodbye.
    async fn run(&self, events: EventLoop) -> Result<(), ConnectionError> {
        tokio::select! {
            outcome = self.listen(events) => outcome,
            () = self.speak() => Err(ConnectionError::NetworkTimeout),
        }
    }

    async fn listen(&self, mut events: EventLoop) -> Result<(), ConnectionError> {
        loop {
            match events.poll().await? {
                Event::Incoming(Packet::PubAck(_)) => {
                    if self.in_flight.borrow_mut().pop_front() == Some(Publication::Message) {
                        self.outbox.acknowledge();
                    }
                    self.outbox.changed.notify_one();
                }
                Event::Incoming(Packet::Publish(stats)) if !stats.retain => self.check_author(&stats.payload),
                Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
                _ => {}
            }
        }
    }

    /// Statistics on our own topic that are not ours come from a namesake.
    fn check_author(&self, stats: &[u8]) {
        let stats: serde_json::Value = serde_json::from_slice(stats).unwrap_or_default();
        let name = self.status.gateway();
        let is_namesake = stats["gateway"] == name && stats["run_id"] != *self.status.run_id;
        if is_namesake && self.namesake_heard.get().is_none_or(|heard| heard.elapsed() > NAMESAKE_EVERY) {
            self.namesake_heard.set(Some(Instant::now()));
            // So that it learns of us too.
            self.is_report_due.set(true);
            tracing::warn!(
                "another gateway of the same name, {name}, is publishing to this broker, so their messages and status \
                 are mixed: give each its own --gateway"
            );
        }
    }

    /// Returns only if the goodbye could not be sent in time.
    async fn speak(&self) {
        let mut reported: Option<(Instant, Health)> = None;
        while !self.outbox.is_drained() {
            let is_stale = |(at, health): (Instant, Health)| {
                at.elapsed() >= STATS_EVERY || at.elapsed() >= HEALTH_EVERY && health != self.status.health()
            };
            if self.is_report_due.take() || reported.is_none_or(is_stale) {
                let health = self.status.health();
                reported = Some((Instant::now(), health));
                self.report(health.name()).await;
            }
            while self.in_flight.borrow().len() < WINDOW
                && let Some(Letter { json, address }) = self.outbox.take()
            {
                if let Some(address) = address {
                    self.send(Publication::Copy, &format!("devices/{address:08x}"), json.clone(), false).await;
                }
                self.send(Publication::Message, "messages", json, false).await;
            }
            let _ = timeout_at(Instant::now() + HEALTH_EVERY, self.outbox.changed.notified()).await;
        }
        self.report("offline").await;
        while !self.in_flight.borrow().is_empty() {
            self.outbox.changed.notified().await;
        }
        let _ = self.client.disconnect().await;
        sleep(RETRY_AFTER.1).await;
    }

    async fn report(&self, state: &str) {
        self.send(Publication::Report, "stats", self.status.summary().json(), false).await;
        self.send(Publication::Report, "status", state.into(), true).await;
    }

    async fn send(&self, kind: Publication, leaf: &str, payload: String, retain: bool) {
        self.in_flight.borrow_mut().push_back(kind);
        // This fails only once the event loop is gone, and `listen` reports that.
        let _ = self.client.publish(topic(self.status, leaf), QoS::AtLeastOnce, retain, payload).await;
    }
}
