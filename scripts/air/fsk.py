"""The FSK shape of docs/air-format.md: a burst's bits, in integers alone, and the signal that they make."""

import cmath
import math

from burst import Layout, legendre, pilot_atoms
from profiles import Profile

Pair = tuple[int, int]

COSINES = [round(16384 * math.cos(math.tau * i / 1024)) for i in range(1024)]
PHASES = range(-16, 16)


def turn(p: int, q: int) -> Pair:
    """E(p, q)."""
    i = (1024 * p + q // 2) // q
    return COSINES[i % 1024], COSINES[(i - 256) % 1024]


def product(left: Pair, right: Pair) -> Pair:
    """The rounded product ⊗."""
    (a, b), (c, d) = left, right
    return (a * c - b * d + 8192) >> 14, (a * d + b * c + 8192) >> 14


def total(terms: list[Pair]) -> Pair:
    """The plain sum."""
    return sum(re for re, _ in terms), sum(im for _, im in terms)


def pilot(profile: Profile) -> list[Pair]:
    """Step 1: the pilot's part of each subcarrier."""
    size, gain = profile.N, math.isqrt(pilot_atoms(profile) * 512**2)
    c = gain // (1 + math.isqrt(size)) if size % 4 == 1 else gain * (size - 1) // (size + 1)
    s = math.isqrt(gain**2 - c**2)
    if size % 4 == 1:
        return [(c, chi * s) if chi else (gain, 0) for chi in legendre(size)]
    return [(-c, s) if chi == -1 else (gain, 0) for chi in legendre(size)]


def subcarriers_of(profile: Profile, atoms: list[int]) -> list[Pair]:
    """Step 1: X."""
    size = profile.N
    scale = 32768 // math.isqrt(size * (profile.n + pilot_atoms(profile)))
    subcarriers = []
    for t, p in enumerate(pilot(profile)):
        terms = [product((512, 0), turn(((t - j // size) ** 3 + j % size * t) % size, size)) for j in atoms]
        subcarriers.append(product(total([*terms, p]), (scale, 0)))
    return subcarriers


def inverse_fft(x: list[Pair]) -> list[Pair]:
    """Step 2: F."""
    m = len(x)
    if m == 1:
        return x
    p = next(factor for factor in (2, 3, 5) if m % factor == 0)
    parts = [inverse_fft(x[a::p]) for a in range(p)]
    return [
        total([product(product(parts[a][k], turn(a * k, m)), turn(a * b, p)) for a in range(p)])
        for b in range(p)
        for k in range(m // p)
    ]


def metrics(target: Pair) -> list[int]:
    """Step 3: how well each of the eight phases follows the target."""
    x, y = target
    v, w = (181 * (x + y)) >> 8, (181 * (y - x)) >> 8
    return [x, v, y, w, -x, -v, -y, -w]


def search(targets: list[Pair]) -> int:
    """Step 4: the best path's bits as one number, the first highest."""
    paths = {0: (0, 0)}  # For each phase, the best sum and its bits.
    for metric in map(metrics, targets):
        following = {}
        for theta in PHASES:
            ways = [
                (paths[before][0], bit, before) for before, bit in ((theta - 1, 1), (theta + 1, 0)) if before in paths
            ]
            if ways:
                score, bit, before = max(ways)
                following[theta] = score + metric[theta % 8], 2 * paths[before][1] + bit
        paths = following
    return paths[max(paths, key=lambda theta: (paths[theta][0], -theta))][1]


def bits_of(profile: Profile, atoms: list[int]) -> bytes:
    """The bytes that a chip sends."""
    layout = Layout(profile)
    length = 2 * layout.L
    x = [(0, 0)] * length
    for t, value in enumerate(subcarriers_of(profile, atoms)):
        x[(t - (profile.N - 1) // 2) % length] = value
    y = inverse_fft(x)
    count = 8 * (layout.T // 4)
    return search([y[(k - 2 * (layout.R + layout.C)) % length] for k in range(count)]).to_bytes(count // 8, "big")


def samples_of(data: bytes, per_bit: int) -> list[complex]:
    """Step 5: s, from the start of the first bit."""
    samples, theta = [], 0
    for byte in data:
        for place in reversed(range(8)):
            step = 1 if byte >> place & 1 else -1
            samples += [cmath.rect(1, math.pi / 4 * (theta + step * part / per_bit)) for part in range(per_bit)]
            theta += step
    return samples
