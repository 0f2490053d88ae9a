"""Sections 1 to 4 of docs/air-format.md: from a payload to the samples of its linear burst."""

import cmath
import math
import zlib

from profiles import POLYNOMIALS, Profile

VERSION = 0x01
FRAGMENT_VERSION = 0x81
MULTIPLIER = 0x9E3779B97F4A7C15F39CC0605CEDC835
INCREMENT = 0x243F6A8885A308D313198A2E03707344


def payload_length(profile: Profile) -> int:
    """Section 1: B."""
    return (profile.b - 8) // 8


def add_check(profile: Profile, payload: bytes, user: int, version: int = VERSION) -> int:
    """Section 1, steps 1 to 3: the padded payload, followed by its check bits."""
    payload_bytes = payload_length(profile)
    if len(payload) > payload_bytes:
        raise ValueError(f"the payload is {len(payload)} bytes but this profile carries {payload_bytes}")
    if not 0 <= user < profile.users:
        raise ValueError(f"there is no user {user}; choose 0 to {profile.users - 1}")
    padded = payload.ljust(payload_bytes, b"\0")
    crc = zlib.crc32(bytes([version]) + user.to_bytes(4, "big") + padded)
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


def legendre(size: int) -> list[int]:
    """Section 3: χ of each t."""
    squares = {t * t % size for t in range(1, size)}
    return [0] + [1 if t in squares else -1 for t in range(1, size)]


def pilot_atoms(profile: Profile) -> int:
    """Section 3: A."""
    return max(2, 16 * profile.n // profile.b)


def pilot(size: int) -> list[complex]:
    """Section 3: the Björck sequence p."""
    if size % 4 == 1:
        angles = [chi * math.acos(1 / (1 + math.sqrt(size))) for chi in legendre(size)]
    else:
        angles = [math.acos((1 - size) / (1 + size)) if chi == -1 else 0 for chi in legendre(size)]
    return [cmath.rect(1 / math.sqrt(size), angle) for angle in angles]


def subcarriers_of(profile: Profile, atoms: list[int]) -> list[complex]:
    """Section 3: X."""
    weight = pilot_atoms(profile)
    parts = [atom(profile.N, j) for j in atoms] + [[math.sqrt(weight) * p for p in pilot(profile.N)]]
    return [sum(values) / math.sqrt(profile.n + weight) for values in zip(*parts, strict=True)]


def symbol_length(size: int) -> int:
    """Section 4: L. A length has no prime factor above 5 when it divides a high power of 2·3·5."""
    length = 2 * (size - 1)
    while length % 4 != 0 or 30**12 % length != 0:
        length += 1
    return length


class Layout:
    """Section 4: the lengths of a burst, under the page's symbols."""

    def __init__(self, profile: Profile) -> None:
        self.L = symbol_length(profile.N)
        self.R = math.ceil(self.L / 32)
        self.C = max(self.R, 2 * profile.P)
        self.T = self.R + self.C + self.L + self.R

    def window(self, u: float) -> float:
        """w, at any instant."""
        e = min(u, self.T - 1 - u)
        return math.sin(math.pi * max(0, e + 0.5) / (2 * self.R)) ** 2 if e + 0.5 < self.R else 1


def samples_of(layout: Layout, subcarriers: list[complex]) -> list[complex]:
    """Section 4: s, at twice the bandwidth."""
    roots = [cmath.rect(1, math.tau * power / layout.L) for power in range(layout.L)]
    middle = (len(subcarriers) - 1) // 2
    samples = []
    for u in range(layout.T):
        terms = (x * roots[(t - middle) * (u - layout.R - layout.C) % layout.L] for t, x in enumerate(subcarriers))
        samples.append(layout.window(u) * sum(terms, 0j))
    return samples
