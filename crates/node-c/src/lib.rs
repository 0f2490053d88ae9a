//! The C interface of [`throng_node`]. `include/throng_node.h` declares and documents it.
//!
//! # Safety
//! Every pointer must be null or valid for its stated length, and a call's buffers must not overlap.

#![no_std]
#![allow(unsafe_code, clippy::missing_safety_doc, reason = "this is the C interface, with one contract for all of it")]

mod pointer;
mod status;
mod types;

use core::ffi::c_char;

use throng_node::fsk::FskEncoder;
use throng_node::packet::MAX_PACKET_BYTES;
use throng_node::{BurstLayout, Encoder, Sample, compact};

use status::{Fault, status_of};
use types::Node;
pub use types::{Burst, CProfile, CWord, PacketOptions, Schedule, Sizes};

/// What a status means.
#[unsafe(no_mangle)]
pub extern "C" fn throng_status_text(status: i32) -> *const c_char {
    status::text(status).as_ptr()
}

/// The lengths of a profile's buffers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn throng_get_sizes(profile: *const CProfile, sizes: *mut Sizes) -> i32 {
    // SAFETY: the crate's contract.
    status_of(|| unsafe {
        let node = Node::read(profile)?;
        let (fsk, layout) = (FskEncoder::new(&node.profile), BurstLayout::new(&node.profile));
        let found = Sizes {
            payload_bytes: node.framing.payload_bytes(),
            fsk_bytes: fsk.byte_len(),
            fsk_scratch: fsk.scratch_len(),
            iq_samples: layout.burst_len(),
            linear_scratch: layout.subcarriers(),
            compact_scratch: compact_scratch(layout),
        };
        pointer::write(sizes, found)
    })
}

/// The word of a message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn throng_message(
    profile: *const CProfile,
    payload: *const u8,
    payload_len: usize,
    word: *mut CWord,
) -> i32 {
    // SAFETY: the crate's contract.
    status_of(|| unsafe {
        let node = Node::read(profile)?;
        let payload = pointer::payload(payload, payload_len, node.framing.payload_bytes())?;
        pointer::write(word, node.framing.frame(payload, node.user)?.into())
    })
}

/// The words of a packet, and when to send each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn throng_packet(
    profile: *const CProfile,
    options: *const PacketOptions,
    payload: *const u8,
    payload_len: usize,
    bursts: *mut Burst,
    bursts_len: usize,
    schedule: *mut Schedule,
) -> i32 {
    // SAFETY: the crate's contract.
    status_of(|| unsafe {
        let (node, options) = (Node::read(profile)?, pointer::read(options)?);
        if !(options.bandwidth_hz > 0.0 && options.bandwidth_hz.is_finite()) {
            return Err(Fault::Bandwidth);
        }
        let packet = options.packet(node.framing, pointer::payload(payload, payload_len, MAX_PACKET_BYTES)?)?;
        // The longest packet has fewer than 1,300 slots, of a second at most, so its times fit.
        let layout = BurstLayout::new(&node.profile);
        let due_us = |slot, delay| layout.due_us(options.bandwidth_hz, slot, delay) as u32;
        let (count, slots) = (packet.burst_count(), packet.slots());
        pointer::write(schedule, Schedule { bursts: count, duration_us: due_us(slots, 0), slots })?;
        for (out, burst) in pointer::buffer(bursts, bursts_len, count)?.iter_mut().zip(packet.bursts()) {
            let word = node.framing.frame_fragment(burst.fragment(), node.user)?.into();
            *out = Burst { word, due_us: due_us(burst.slot, packet.delay()), slot: burst.slot };
        }
        Ok(())
    })
}

/// The bytes that an FSK chip sends for a word.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn throng_fsk_bits(
    profile: *const CProfile,
    word: *const CWord,
    scratch: *mut i16,
    scratch_len: usize,
    bits: *mut u8,
    bits_len: usize,
) -> i32 {
    // SAFETY: the crate's contract.
    status_of(|| unsafe {
        let (node, word) = (Node::read(profile)?, *pointer::read(word)?);
        let fsk = FskEncoder::new(&node.profile);
        let scratch = pointer::buffer(scratch, scratch_len, fsk.scratch_len())?;
        Ok(fsk.encode(word.into(), node.user, scratch, pointer::buffer(bits, bits_len, fsk.byte_len())?)?)
    })
}

/// The samples of a word's burst.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn throng_iq(
    profile: *const CProfile,
    word: *const CWord,
    shape: u32,
    scratch: *mut Sample,
    scratch_len: usize,
    samples: *mut Sample,
    samples_len: usize,
) -> i32 {
    const LINEAR: u32 = 1;
    const COMPACT: u32 = 2;
    // SAFETY: the crate's contract.
    status_of(|| unsafe {
        let (node, word) = (Node::read(profile)?, *pointer::read(word)?);
        let encoder = Encoder::new(&node.profile)?;
        let layout = encoder.layout();
        let needed = match shape {
            LINEAR => layout.subcarriers(),
            COMPACT => compact_scratch(layout),
            _ => return Err(Fault::Choice),
        };
        let (linear, rest) = pointer::buffer(scratch, scratch_len, needed)?.split_at_mut(layout.subcarriers());
        let samples = pointer::buffer(samples, samples_len, layout.burst_len())?;
        encoder.word_subcarriers(word.into(), node.user, linear)?;
        if shape == LINEAR {
            return Ok(encoder.burst(linear, samples)?);
        }
        let (shaped, rest) = rest.split_at_mut(compact::subcarriers(layout));
        compact::shape(layout, linear, &mut compact::Direct, rest, shaped)?;
        samples.iter_mut().zip(0..).for_each(|(sample, instant)| *sample = layout.sample(shaped, instant.into()));
        Ok(())
    })
}

/// Room for the linear subcarriers, the compact ones, and the work between them.
fn compact_scratch(layout: BurstLayout) -> usize {
    layout.subcarriers() + compact::subcarriers(layout) + compact::scratch_len(layout)
}

/// No input leads here, so this is a bug in the library.
#[cfg(all(feature = "standalone", panic = "abort"))]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
