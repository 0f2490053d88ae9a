#!/usr/bin/env python3
"""Encodes Throng bursts by docs/air-format.md, formula by formula and in double precision.

It shares no code with the Rust encoders, which the tests compare with it. For each payload it prints one line of JSON
with every step, or with --cf32 the samples:

    scripts/air/encode.py --profile s36 --user 7 6869
    scripts/air/encode.py --cf32 68656c6c6f | throng-rx - --format cf32 --rate 250k
"""

import argparse
import cmath
import json
import math
import struct
import sys
import zlib
from dataclasses import dataclass

VERSION = 1
MULTIPLIER = 0x9E3779B97F4A7C15F39CC0605CEDC835
INCREMENT = 0x243F6A8885A308D313198A2E03707344
POLYNOMIALS = dict(
    enumerate(
        [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003, 0x1100B], 2
    )
)


@dataclass(frozen=True)
class Profile:
    """A row of the table of profiles, under the page's symbols."""

    N: int
    m: int
    n: int
    k: int
    P: int
    users: int = 1
    # Whether each user's atoms begin N after the last one's, as in s36, and not n·q after.
    row_per_user: bool = False

    @property
    def b(self) -> int:
        """Bits in a word."""
        return self.k * self.m

    @property
    def q(self) -> int:
        """Atoms in a section."""
        return 1 << self.m


PROFILES = {
    "u36": Profile(149, 12, 5, 3, 1),
    "u36-long": Profile(257, 12, 7, 3, 1),
    "u36-taps4": Profile(293, 12, 5, 3, 4),
    "u65": Profile(257, 13, 7, 5, 1),
    "u98": Profile(389, 14, 9, 7, 1),
    "u98-long": Profile(431, 14, 11, 7, 1),
    "s36": Profile(257, 4, 15, 9, 1, 257, row_per_user=True),
    "s36-q512": Profile(149, 9, 4, 4, 1, 10),
    "s35-q128": Profile(149, 7, 5, 5, 1, 34),
    "s36-q64": Profile(149, 6, 6, 6, 1, 57),
    "s35-q32": Profile(149, 5, 7, 7, 1, 99),
    "s36-q16": Profile(149, 4, 9, 9, 1, 154),
}


def parse_profile(text: str) -> Profile:
    """A named profile, or a custom one as N,m,n,k,P or N,m,n,k,P,users."""
    if text in PROFILES:
        return PROFILES[text]
    fields = text.split(",")
    if len(fields) not in (5, 6) or not all(field.isdecimal() for field in fields):
        raise ValueError(f"there is no profile {text!r}; give N,m,n,k,P[,users] or one of {', '.join(PROFILES)}")
    size, m, n, k, guard, users = [*map(int, fields), 1][:6]
    profile = Profile(size, m, n, k, guard, users)
    is_valid = (
        5 <= size <= 1021
        and all(size % divisor for divisor in range(2, size))
        and m in POLYNOMIALS
        and 1 <= k <= n <= min(32, profile.q - 1)
        and 1 <= guard <= min(16, size - 1)
        and 16 <= profile.b <= 128
        and (n - k) * m <= 128
        and 0 < guard * users * n * profile.q <= size**2
    )
    if not is_valid:
        raise ValueError(f"{text} is outside the limits of a custom profile; see docs/air-format.md")
    return profile


def add_check(profile: Profile, payload: bytes, user: int) -> int:
    """Section 1, steps 1 to 3: the padded payload, followed by its check bits."""
    payload_bytes = (profile.b - 8) // 8
    if len(payload) > payload_bytes:
        raise ValueError(f"the payload is {len(payload)} bytes but this profile carries {payload_bytes}")
    if not 0 <= user < profile.users:
        raise ValueError(f"there is no user {user}; choose 0 to {profile.users - 1}")
    padded = payload.ljust(payload_bytes, b"\0")
    crc = zlib.crc32(bytes([VERSION]) + user.to_bytes(4, "big") + padded)
    check_bits = profile.b - 8 * payload_bytes
    return (int.from_bytes(padded, "big") << check_bits) + crc % (1 << check_bits)


def scramble(profile: Profile, x: int) -> int:
    """Section 1, step 4."""
    for _ in range(3):
        x = (x * MULTIPLIER + INCREMENT) % (1 << profile.b)
        x ^= x >> math.ceil(profile.b / 2)
    return x


def field_product(m: int, left: int, right: int) -> int:
    """The product in GF(2^m): that of two polynomials over GF(2), modulo the field's."""
    product = 0
    for bit in range(m):
        if right >> bit & 1:
            product ^= left << bit
    while product.bit_length() > m:
        product ^= POLYNOMIALS[m] << (product.bit_length() - m - 1)
    return product


def codeword(profile: Profile, word: int) -> list[int]:
    """Section 2: the word's k symbols, then the remainder of a long division by the generator."""
    m, checks = profile.m, profile.n - profile.k
    generator, root = [1], 1
    for _ in range(checks):
        root = field_product(m, root, 2)
        generator = [a ^ field_product(m, root, b) for a, b in zip([*generator, 0], [0, *generator], strict=True)]
    data = [word // profile.q**place % profile.q for place in reversed(range(profile.k))]
    dividend = data + [0] * checks
    for place in range(profile.k):
        quotient = dividend[place]
        for offset, coefficient in enumerate(generator):
            dividend[place + offset] ^= field_product(m, quotient, coefficient)
    return data + dividend[profile.k :]


def atoms_of(profile: Profile, word: int, user: int) -> list[int]:
    """Section 2: the atom that each symbol selects."""
    first = user * (profile.N if profile.row_per_user else profile.n * profile.q)
    return [profile.P * (first + i * profile.q + s) for i, s in enumerate(codeword(profile, word))]


def atom(size: int, j: int) -> list[complex]:
    """Section 3: a_j."""
    r, f = divmod(j, size)
    return [cmath.rect(1 / math.sqrt(size), math.tau * (((t - r) ** 3 + f * t) % size) / size) for t in range(size)]


def pilot(size: int) -> list[complex]:
    """Section 3: the Björck sequence p."""
    squares = {t * t % size for t in range(1, size)}
    legendre = [0] + [1 if t in squares else -1 for t in range(1, size)]
    if size % 4 == 1:
        angles = [chi * math.acos(1 / (1 + math.sqrt(size))) for chi in legendre]
    else:
        angles = [math.acos((1 - size) / (1 + size)) if chi == -1 else 0 for chi in legendre]
    return [cmath.rect(1 / math.sqrt(size), angle) for angle in angles]


def subcarriers_of(profile: Profile, atoms: list[int]) -> list[complex]:
    """Section 3: X."""
    pilot_atoms = max(2, 16 * profile.n // profile.b)
    parts = [atom(profile.N, j) for j in atoms] + [[math.sqrt(pilot_atoms) * p for p in pilot(profile.N)]]
    return [sum(values) / math.sqrt(profile.n + pilot_atoms) for values in zip(*parts, strict=True)]


def symbol_length(size: int) -> int:
    """Section 4: L. A length has no prime factor above 5 when it divides a high power of 2·3·5."""
    length = 2 * (size - 1)
    while length % 4 != 0 or 30**12 % length != 0:
        length += 1
    return length


def samples_of(profile: Profile, subcarriers: list[complex]) -> list[complex]:
    """Section 4: s, at twice the bandwidth."""
    length = symbol_length(profile.N)
    ramp = math.ceil(length / 32)
    prefix = max(ramp, 2 * profile.P)
    total = ramp + prefix + length + ramp
    roots = [cmath.rect(1, math.tau * power / length) for power in range(length)]
    middle = (profile.N - 1) // 2
    samples = []
    for u in range(total):
        e = min(u, total - 1 - u)
        window = math.sin(math.pi * (e + 0.5) / (2 * ramp)) ** 2 if e < ramp else 1
        terms = (x * roots[(t - middle) * (u - ramp - prefix) % length] for t, x in enumerate(subcarriers))
        samples.append(window * sum(terms, 0j))
    return samples


def encode(profile: Profile, payload: bytes, user: int, cf32: bool) -> bytes:
    """What is printed for one payload."""
    unscrambled = add_check(profile, payload, user)
    word = scramble(profile, unscrambled)
    atoms = atoms_of(profile, word, user)
    samples = samples_of(profile, subcarriers_of(profile, atoms))
    if cf32:
        return b"".join(struct.pack("<2f", sample.real, sample.imag) for sample in samples)
    digits = math.ceil(profile.b / 4)
    steps = {
        "unmixed": f"{unscrambled:0{digits}x}",
        "word": f"{word:0{digits}x}",
        "atoms": atoms,
        "samples": [[sample.real, sample.imag] for sample in samples],
    }
    return json.dumps(steps).encode() + b"\n"


def main() -> None:
    """Runs the command."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("payloads", nargs="+", metavar="HEX", help="a payload, as bytes in hex")
    parser.add_argument("--profile", default="u65", help="a name, or N,m,n,k,P[,users] (default: u65)")
    parser.add_argument("--user", type=int, default=0, help="the user of a user-specific profile (default: 0)")
    parser.add_argument("--cf32", action="store_true", help="write raw samples at twice the bandwidth")
    arguments = parser.parse_args()
    try:
        profile = parse_profile(arguments.profile)
        bursts = [encode(profile, bytes.fromhex(text), arguments.user, arguments.cf32) for text in arguments.payloads]
    except ValueError as error:
        parser.error(str(error))
    sys.stdout.buffer.writelines(bursts)


if __name__ == "__main__":
    main()
