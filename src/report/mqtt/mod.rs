//! Publishing to an MQTT broker at QoS 1: messages, statistics, and a status with a last will.
//!
//! The client library forgets unacknowledged messages when a broker comes back without its session, so they stay
//! in our own `Outbox` until they are acknowledged, and each connection starts from it afresh.

mod connection;
mod outbox;
mod settings;

use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use outbox::{Letter, Outbox};
pub use settings::{Credentials, MqttError, MqttSettings, check_gateway_name, host_name};

use super::Status;
use crate::pipeline::Feed;

/// A recording, and any stream at its end, gives up on a broker that acknowledges nothing for this long. A restart is
/// quicker.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Publisher {
    outbox: Arc<Outbox>,
    thread: JoinHandle<()>,
}

impl Publisher {
    pub fn start(settings: MqttSettings, feed: Feed, status: Status) -> io::Result<Self> {
        let outbox = Arc::new(Outbox::new(settings.queue_len, feed, status.clone()));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let shared = Arc::clone(&outbox);
        let publish = move || runtime.block_on(connection::publish_until_closed(&settings, &shared, &status));
        Ok(Self { outbox, thread: std::thread::Builder::new().name("mqtt".into()).spawn(publish)? })
    }

    /// A message from an `address` also goes to that sender's own topic.
    pub fn publish(&self, json: String, address: Option<u32>) {
        self.outbox.push(Letter { json, address });
    }

    pub fn is_congested(&self) -> bool {
        self.outbox.is_congested()
    }

    /// Lets the thread say goodbye and end, once the queue is empty.
    pub fn close(&self) {
        self.outbox.close();
    }

    pub fn is_done(&self) -> bool {
        self.thread.is_finished() || self.outbox.stuck_for() > PATIENCE
    }

    /// Counts what is still queued as dropped. If that is a failure, returns all that were dropped, and why.
    pub fn finish(self) -> Option<(u64, String)> {
        self.outbox.abandon()
    }
}
