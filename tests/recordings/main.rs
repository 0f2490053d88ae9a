//! Recordings as people have them, a real band, and bad input.

mod archive;
mod band;
mod captures;
mod chunking;
mod commands;
mod golden;
mod hints;
mod interferers;
mod kinds;
mod raw;
mod run;
mod sigmf;
mod support;
mod wav;
mod writing;
