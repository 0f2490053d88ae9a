//! Serves HTTP on a bounded number of connections.

use std::collections::VecDeque;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// Beyond this many connections the oldest is closed. Idle ones then neither shut out a scrape nor use up the
/// descriptors that the broker and the recording need, and a browser or scraper simply connects again.
const MOST_CONNECTIONS: usize = 32;
/// The pause after a failure to accept, which is usually a lack of descriptors.
const RETRY_AFTER: Duration = Duration::from_millis(10);

pub(super) async fn serve(listener: TcpListener, routes: Router) {
    let mut connections = VecDeque::<JoinHandle<_>>::new();
    loop {
        let accepted = listener.accept().await;
        connections.retain(|connection| !connection.is_finished());
        if (accepted.is_err() || connections.len() == MOST_CONNECTIONS)
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
            let _ = oldest.await;
        }
        match accepted {
            Ok((stream, _)) => {
                let service = TowerToHyperService::new(routes.clone());
                connections
                    .push_back(tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service)));
                // A request that is already there is answered before a rush of connections can close it.
                tokio::task::yield_now().await;
            }
            Err(_) => tokio::time::sleep(RETRY_AFTER).await,
        }
    }
}
