//! What the three commands share: their ending and logging, the config file, and the common flags.

pub mod app;
pub mod channels;
pub mod config;
pub mod profile;
pub mod radio;
pub mod recording;
pub mod replay;
pub mod terminal;
