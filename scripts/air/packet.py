"""Packets by docs/air-format.md: from a payload to its frame, its fragments and their slots."""

import math
import zlib
from dataclasses import dataclass

from burst import field_product, payload_length
from ccm import seal
from profiles import Profile

SHORT_BYTES = 31


@dataclass(frozen=True)
class Sender:
    """Who sends a packet: nobody in particular, an address, or an address with its key."""

    address: int | None = None
    counter: int = 0
    key: bytes | None = None


def frame_of(profile: Profile, payload: bytes, sender: Sender) -> bytes:
    """Step 1."""
    width, length = payload_length(profile) - 1, len(payload)
    if not 1 <= length <= 255 or width < 1:
        raise ValueError("a packet holds 1 to 255 bytes, in bursts of 2 bytes or more")
    kind = 1 if sender.address is None else 2 if sender.key is None else 3
    header = bytes([64 * kind + length] if length <= SHORT_BYTES else [64 * kind, length])
    origin = b"" if sender.address is None else sender.address.to_bytes(4, "big") + sender.counter.to_bytes(4, "big")
    body = payload if sender.key is None else seal(sender.key, origin + bytes(5), header + origin, payload)
    frame = header + origin + body
    check_bytes = 3 if length <= SHORT_BYTES else 4
    frame += bytes(-(len(frame) + check_bytes) % width)
    return frame + zlib.crc32(frame).to_bytes(4, "big")[-check_bytes:]


def fragments_of(profile: Profile, frame: bytes, redundancy: int) -> list[bytes]:
    """Step 2."""
    width = payload_length(profile) - 1
    rows = [frame[start : start + width] for start in range(0, len(frame), width)]
    count = len(rows) + math.ceil(len(rows) * redundancy / 100)
    if not 0 <= redundancy <= 400 or count > 256:
        raise ValueError("the redundancy is 0 to 400 per cent, and a packet has at most 256 bursts")
    fragments = []
    for i in range(count):
        x, values = (frame[-1] + i) % 256, [0] * width
        for row in rows:
            values = [field_product(8, value, x) ^ byte for value, byte in zip(values, row, strict=True)]
        fragments.append(bytes([x, *values]))
    return fragments


def slots_of(fragments: list[bytes]) -> list[int]:
    """Step 4: each burst's slot."""
    dithers = [zlib.crc32(fragment) % 4 for fragment in fragments]
    return [5 * i + dither - dithers[0] for i, dither in enumerate(dithers)]
