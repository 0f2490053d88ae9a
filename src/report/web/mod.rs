//! The read-only live page and `/metrics`.
//!
//! The receiver only drops its results on a `Board`. Browsers poll for a copy, and are served by another thread,
//! so the slowest of them costs the decoders nothing.

mod board;
mod server;

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use board::Board;
use serde::Serialize;

use super::{Layout, Status, metrics};
use crate::air::Access;
use crate::pipeline::{Message, Spectrogram};
use crate::receiver::ReceiverConfig;

/// Why the page cannot be served.
#[derive(Debug, thiserror::Error)]
pub enum WebError {
    /// Neither a port nor an address.
    #[error("give a port such as 8080, or an address such as 127.0.0.1:8080")]
    Address,
    /// The port is taken or forbidden.
    #[error("cannot listen on {address}: {cause}; choose another port for --http")]
    Listen {
        /// What was asked for.
        address: SocketAddr,
        /// What the system said.
        cause: io::Error,
    },
}

impl WebError {
    /// Whether a later try may succeed: the port's owner may go, and an address may yet come up.
    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Listen { cause, .. } if cause.kind() != io::ErrorKind::PermissionDenied)
    }
}

/// Reads `IP:PORT`. A bare port, `:PORT` and `localhost:PORT` mean loopback.
pub fn parse_address(text: &str) -> Result<SocketAddr, WebError> {
    let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text);
    port.parse().map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse()).map_err(|_| WebError::Address)
}

/// A bound port, so that a clash is found before a radio is opened.
pub struct WebListener {
    socket: TcpListener,
    address: SocketAddr,
}

impl WebListener {
    /// Port 0 picks a free port.
    pub fn bind(address: SocketAddr) -> Result<Self, WebError> {
        let bind = || {
            let socket = TcpListener::bind(address)?;
            socket.set_nonblocking(true)?;
            Ok(Self { address: socket.local_addr()?, socket })
        };
        bind().map_err(|cause| WebError::Listen { address, cause })
    }
}

/// What the page says about the receiver.
#[derive(Clone, Debug, Serialize)]
pub struct Scene {
    profile: String,
    access: Access,
    bandwidth_hz: f64,
    max_cfo_hz: f64,
    /// The width of each channel's waterfall.
    span_hz: f64,
    /// The radio frequency of a single channel, if known.
    frequency_hz: Option<f64>,
    antennas: usize,
    burst_s: f64,
}

impl Scene {
    /// That of a receiver with `config`. `freq_hz` serves for a single channel of samples whose centre is not known.
    pub fn new(config: &ReceiverConfig, freq_hz: Option<f64>, burst_s: f64) -> Self {
        let frequency_hz = config.centre_hz.map(|centre_hz| centre_hz + config.offset_hz).or(freq_hz);
        Self {
            profile: config.profile.name().to_owned(),
            access: config.access,
            bandwidth_hz: config.bandwidth_hz,
            max_cfo_hz: config.searched_cfo_hz(),
            span_hz: config.segment_rate_hz(),
            frequency_hz: frequency_hz.filter(|_| config.channels_hz().len() == 1),
            antennas: config.antennas,
            burst_s,
        }
    }
}

/// The running server. It ends with the process.
#[derive(Clone)]
pub(super) struct Page {
    board: Arc<Mutex<Board>>,
    scene: Arc<Scene>,
    layout: Layout,
    status: Status,
}

impl Page {
    pub fn start(listener: WebListener, scene: Scene, layout: Layout, status: Status) -> io::Result<Self> {
        let board = Arc::new(Mutex::new(Board::new(scene.burst_s)));
        let page = Self { board, scene: Arc::new(scene), layout, status };
        let routes = Router::new()
            .route("/", get(document))
            .route("/state", get(state))
            .route("/metrics", get(scrape))
            .with_state(page.clone());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let socket = runtime.block_on(async { tokio::net::TcpListener::from_std(listener.socket) })?;
        let serve = move || runtime.block_on(server::serve(socket, routes));
        std::thread::Builder::new().name("http".into()).spawn(serve)?;
        tracing::info!("live page at http://{}/", listener.address);
        Ok(page)
    }

    pub fn show(&self, messages: &[Message], spectrograms: impl Iterator<Item = Spectrogram>) {
        let mut board = self.board();
        messages.iter().for_each(|message| board.add_message(message));
        spectrograms.for_each(|spectrogram| board.add_spectrogram(spectrogram));
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The page in one piece. Its policy lets only our own script run, whatever a payload may hold.
async fn document() -> impl IntoResponse {
    let nonce = format!("{:032x}", rand::random::<u128>());
    let html = include_str!("page.html")
        .replace("<!-- style -->", &format!("<style nonce=\"{nonce}\">\n{}</style>", include_str!("page.css")))
        .replace(
            "<!-- script -->",
            &format!("<script type=\"module\" nonce=\"{nonce}\">\n{}</script>", include_str!("page.js")),
        );
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
    );
    ([(CONTENT_SECURITY_POLICY, policy)], Html(html))
}

async fn state(State(page): State<Page>) -> impl IntoResponse {
    let snapshot = page.board().snapshot();
    let state = serde_json::json!({
        "scene": *page.scene,
        "stats": page.status.summary(),
        "board": snapshot.view(&page.layout),
    });
    let headers =
        [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
    (headers, state.to_string())
}

async fn scrape(State(page): State<Page>) -> Result<impl IntoResponse, StatusCode> {
    let text = metrics::render(&page.status).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    Ok(([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_means_loopback() {
        for text in ["8080", ":8080", "localhost:8080", "127.0.0.1:8080"] {
            assert_eq!(parse_address(text).unwrap().to_string(), "127.0.0.1:8080");
        }
        assert_eq!(parse_address("[::1]:80").unwrap().to_string(), "[::1]:80");
        assert!(["", "70000", "127.0.0.1", "http://127.0.0.1:80"].iter().all(|text| parse_address(text).is_err()));
    }
}
