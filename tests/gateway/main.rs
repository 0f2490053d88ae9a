//! The streaming receiver, and `throng-rx` with everything that it can be wired to.

mod channels;
mod config;
mod endings;
mod health;
mod install;
mod mqtt;
mod packets;
mod page;
mod receiver;
mod storage;
mod streaming;
mod support;
