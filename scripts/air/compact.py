"""The compact shape of docs/air-format.md: the subcarriers of the same burst with a low peak."""

import cmath
import math
from functools import cache

from burst import Layout

CLIP_POWER = 2.427
PEAK_POWER = 2.472
LEAST_PASSES = 3
MOST_PASSES = 64
GRIDS = (0, 2, 1, 3)


@cache
def twiddles(m: int, step: int) -> list[complex]:
    """exp(2πi·step·k/m) for each k."""
    return [cmath.rect(1, math.tau * step * k / m) for k in range(m)]


def fft(x: list[complex], sign: int) -> list[complex]:
    """The sums of x[n]·exp(sign·2πi·k·n/m), for a length m with no prime factor above 5."""
    m = len(x)
    if m == 1:
        return x
    p = 2 if m % 2 == 0 else 3 if m % 3 == 0 else 5
    sums = fft(x[::p], sign) * p
    for a in range(1, p):
        terms = zip(sums, fft(x[a::p], sign) * p, twiddles(m, sign * a), strict=True)
        sums = [total + value * turn for total, value, turn in terms]
    return sums


def grid_turns(layout: Layout, count: int, grid: int) -> list[tuple[int, complex]]:
    """For each of `count` subcarriers, its k and its phase at the grid's first instant in the period."""
    return [(k, cmath.rect(1, math.tau * k * grid / 8 / layout.L)) for k in range(-(count // 2), count // 2 + 1)]


def period(layout: Layout, subcarriers: list[complex], grid: int) -> list[complex]:
    """y at the grid's 2L instants from R + C on."""
    bins = [0j] * (2 * layout.L)
    for (k, turn), value in zip(grid_turns(layout, len(subcarriers), grid), subcarriers, strict=True):
        bins[k] = value * turn
    return fft(bins, 1)


def power(layout: Layout, y: list[complex], grid: int) -> float:
    """P_j, from one period on that grid."""
    first = 2 * (layout.R + layout.C)
    burst = (layout.window(n / 2 + grid / 8) * y[(n - first) % len(y)] for n in range(-1, 2 * layout.T))
    return sum(abs(s) ** 2 for s in burst) / (2 * layout.T)


def clip_round(layout: Layout, subcarriers: list[complex], grid: int, factor: float) -> list[complex]:
    """One round."""
    y = period(layout, subcarriers, grid)
    level = math.sqrt(CLIP_POWER * power(layout, y, grid))
    excess = [value * (1 - level / abs(value)) if abs(value) > level else 0j for value in y]
    if not any(excess):
        return subcarriers
    bins = fft(excess, -1)
    spectrum = [bins[k] / turn for k, turn in grid_turns(layout, len(subcarriers), grid)]
    step = factor * sum(abs(e) ** 2 for e in excess) / sum(abs(d) ** 2 for d in spectrum)
    return [value - step * d for value, d in zip(subcarriers, spectrum, strict=True)]


def subcarriers_of(layout: Layout, linear: list[complex]) -> list[complex]:
    """Y, from the linear burst's X."""
    edge = [0j] * (layout.L // 50)
    subcarriers = edge + linear + edge
    for passes in range(1, MOST_PASSES + 1):
        for grid in GRIDS:
            subcarriers = clip_round(layout, subcarriers, grid, 1 if passes == 1 else 1.5)
        if passes >= LEAST_PASSES:
            periods = [period(layout, subcarriers, grid) for grid in range(4)]
            mean = sum(power(layout, y, grid) for grid, y in enumerate(periods)) / 4
            if all(abs(value) ** 2 <= PEAK_POWER * mean for y in periods for value in y):
                break
    scale = math.sqrt((layout.L + layout.C + 0.75 * layout.R) / (layout.T * mean))
    return [scale * value for value in subcarriers]
