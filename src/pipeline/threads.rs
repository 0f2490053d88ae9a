//! Starts the pipeline's threads.

use std::thread::JoinHandle;

use super::StreamError;

pub(super) fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>, StreamError> {
    std::thread::Builder::new().name(name.into()).spawn(body).map_err(StreamError::Thread)
}
