#!/usr/bin/env python3
"""Encodes Throng bursts and packets by docs/air-format.md, formula by formula and in double precision.

It shares no code with the Rust encoders, which the tests compare with it. For each payload it prints one line of JSON
with every step, or with --cf32 the samples: at twice the bandwidth, or for FSK at eight times.

    scripts/air/encode.py --profile s36 --user 7 6869
    scripts/air/encode.py --cf32 68656c6c6f | throng-rx - --format cf32 --rate 250k
    scripts/air/encode.py --cf32 --shape fsk --packet 68656c6c6f | throng-rx - --format cf32 --rate 1M
"""

import argparse
import json
import math
import struct
import sys
from pathlib import Path

import burst
import compact
import fsk
import packet
from profiles import Profile, parse_profile

Steps = dict[str, object]

SAMPLES_PER_BIT = 2
# The bandwidth at which a packet's slots are laid out.
BANDWIDTH_HZ = 125_000


def encode_burst(profile: Profile, unscrambled: int, user: int, shape: str) -> tuple[Steps, list[complex]]:
    """The steps from a payload with its check, and the samples."""
    word, layout, digits = burst.scramble(profile, unscrambled), burst.Layout(profile), math.ceil(profile.b / 4)
    atoms = burst.atoms_of(profile, word, user)
    steps: Steps = {"unmixed": f"{unscrambled:0{digits}x}", "word": f"{word:0{digits}x}", "atoms": atoms}
    if shape == "fsk":
        bits = fsk.bits_of(profile, atoms)
        return steps | {"bits": bits.hex()}, fsk.samples_of(bits, SAMPLES_PER_BIT)
    subcarriers = burst.subcarriers_of(profile, atoms)
    if shape == "compact":
        subcarriers = compact.subcarriers_of(layout, subcarriers)
    return steps, burst.samples_of(layout, subcarriers)


def encode_packet(
    profile: Profile, payload: bytes, sender: packet.Sender, flags: argparse.Namespace
) -> tuple[Steps, list[complex]]:
    """The steps of a packet, and with --cf32 its samples, each burst on the nearest one."""
    frame = packet.frame_of(profile, payload, sender)
    fragments = packet.fragments_of(profile, frame, flags.redundancy)
    slots, delay = packet.slots_of(fragments), frame[-2]
    checked = [burst.add_check(profile, fragment, flags.user, burst.FRAGMENT_VERSION) for fragment in fragments]
    steps: Steps = {
        "frame": frame.hex(),
        "delay": delay,
        "slots": slots,
        "fragments": [fragment.hex() for fragment in fragments],
        "words": [f"{burst.scramble(profile, x):0{math.ceil(profile.b / 4)}x}" for x in checked],
    }
    if not flags.cf32:
        return steps, []
    rate_hz = BANDWIDTH_HZ * (4 * SAMPLES_PER_BIT if flags.shape == "fsk" else 2)
    slot_len = rate_hz / (2 * BANDWIDTH_HZ // burst.Layout(profile).T)
    samples = [0j] * round((slots[-1] + 2) * slot_len)
    for slot, x in zip(slots, checked, strict=True):
        start, (_, own) = round((slot + delay / 256) * slot_len), encode_burst(profile, x, flags.user, flags.shape)
        samples[start : start + len(own)] = own
    return steps, samples


def encode(profile: Profile, payload: bytes, number: int, flags: argparse.Namespace) -> bytes:
    """What is printed for one payload, which is the `number`th from 0."""
    if flags.packet or flags.address is not None:
        key = flags.key_file and bytes.fromhex(flags.key_file.read_text())
        steps, samples = encode_packet(
            profile, payload, packet.Sender(flags.address, flags.counter + number, key), flags
        )
    else:
        steps, samples = encode_burst(profile, burst.add_check(profile, payload, flags.user), flags.user, flags.shape)
        steps["samples"] = [[sample.real, sample.imag] for sample in samples]
    if flags.cf32:
        return b"".join(struct.pack("<2f", sample.real, sample.imag) for sample in samples)
    return json.dumps(steps).encode() + b"\n"


def hexadecimal(text: str) -> int:
    """A number in hex."""
    return int(text, 16)


def main() -> None:
    """Runs the command."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("payloads", nargs="+", metavar="HEX", help="a payload, as bytes in hex")
    parser.add_argument("--profile", default="u65", help="a name, or N,m,n,k,P[,users] (default: u65)")
    parser.add_argument("--user", type=int, default=0, help="the user of a user-specific profile (default: 0)")
    parser.add_argument("--shape", choices=["linear", "compact", "fsk"], default="linear", help="(default: linear)")
    parser.add_argument("--cf32", action="store_true", help="write raw samples; a packet's are for 125 kHz")
    parser.add_argument("--packet", action="store_true", help="make a packet of each payload")
    parser.add_argument("--redundancy", type=int, default=50, help="spare bursts, in per cent (default: 50)")
    parser.add_argument("--address", type=hexadecimal, help="make packets from this address, in hex")
    parser.add_argument("--counter", type=int, default=0, help="the first packet's counter (default: 0)")
    parser.add_argument("--key-file", type=Path, help="a file with the address's key alone, as 32 hex digits")
    flags = parser.parse_args()
    if flags.key_file and flags.address is None:
        parser.error("a key needs an --address")
    try:
        profile = parse_profile(flags.profile)
        output = [encode(profile, bytes.fromhex(text), number, flags) for number, text in enumerate(flags.payloads)]
    except (ValueError, OverflowError, OSError) as error:
        parser.error(str(error))
    sys.stdout.buffer.writelines(output)


if __name__ == "__main__":
    main()
