"""Sends throng-tx's FSK bits through GNU Radio's GFSK modulator, and counts what throng-rx loses.

Throng's own modulators play no part. Eb counts all that is radiated, preamble included, over the 56 payload bits.

Usage: chip.py FOLDER   FOLDER holds throng-tx and throng-rx. Run it with the Python that GNU Radio was built for.
"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from collide import NOISE_AMPLITUDE, PAYLOAD_BYTES, Samples, flow, receive, report
from gnuradio import analog, blocks, digital, gr
from gnuradio import filter as filters

BIT_RATE = 500e3
SAMPLES_PER_BIT = 4
# The noise is added, and the stream received, after decimation.
DECIMATION = 4
RATE_HZ = BIT_RATE * SAMPLES_PER_BIT / DECIMATION
RADIANS_PER_BIT = np.pi / 4
# The modulator's filter delays the bits by this many.
DELAY_BITS = 2
BURSTS = 2000
BURSTS_PER_S = 50.0
MOST_LOST = 0.05


@dataclass(frozen=True)
class Case:
    name: str
    ebn0_db: float
    deviation_error: float = 0.0
    rate_error: float = 0.0
    preamble: bytes = b""
    ramp_bits: int = 0


CASES = [
    Case("BT = 0.5", 7.0),
    Case("with 2% of deviation, 100 ppm, a ramp, a preamble and a sync word", 8.0, 0.02, 1e-4, b"UUUU\x2d\xd4", 20),
]


def radiate(case: Case, bits: bytes, sign: int) -> Samples:
    """One burst at unit energy, with the case's errors upwards or downwards."""
    sent = case.preamble + bits
    sensitivity = RADIANS_PER_BIT / SAMPLES_PER_BIT * (1 + sign * case.deviation_error)
    chain = [blocks.vector_source_b(list(sent + b"UU")), digital.gfsk_mod(SAMPLES_PER_BIT, sensitivity, bt=0.5)]
    if case.rate_error:
        chain.append(filters.mmse_resampler_cc(0, 1 + sign * case.rate_error))
    burst = flow(chain)[DELAY_BITS * SAMPLES_PER_BIT :][: 8 * len(sent) * SAMPLES_PER_BIT]
    burst *= np.minimum(np.arange(1, len(burst) + 1) / max(case.ramp_bits * SAMPLES_PER_BIT, 1), 1)
    return np.asarray(burst / np.linalg.norm(burst), dtype=np.complex64)


def arrive(case: Case, lines: list[str]) -> Samples:
    """Poisson arrivals, with carrier offsets within ±5 kHz."""
    random, fine_rate_hz = np.random.default_rng(2026), RATE_HZ * DECIMATION
    starts = np.cumsum(random.exponential(fine_rate_hz / BURSTS_PER_S, len(lines))).astype(int)
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, NOISE_AMPLITUDE, 1)
    air = flow([noise, blocks.head(gr.sizeof_gr_complex, int(starts[-1] / DECIMATION + 0.01 * RATE_HZ))])
    taps = filters.firdes.low_pass(1, fine_rate_hz, 0.4 * RATE_HZ, 0.15 * RATE_HZ)
    amplitude = NOISE_AMPLITUDE * np.sqrt(10 ** (case.ebn0_db / 10) * 8 * PAYLOAD_BYTES * DECIMATION)
    for start, line in zip(starts, lines, strict=True):
        burst = radiate(case, bytes.fromhex(line), random.choice([-1, 1]))
        turns = random.uniform(-5e3, 5e3) / fine_rate_hz * np.arange(len(burst)) + random.uniform()
        passed = np.convolve(burst * np.exp(2j * np.pi * turns), taps)[-start % DECIMATION :: DECIMATION]
        air[-(-start // DECIMATION) :][: len(passed)] += amplitude * passed
    return air


def main() -> int:
    if len(sys.argv) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    binaries, random, passes = Path(sys.argv[1]), np.random.default_rng(1), True
    payloads = [random.bytes(PAYLOAD_BYTES).hex() for _ in range(BURSTS)]
    command = [str(binaries / "throng-tx"), "--hex", "--quiet", "--print-bits", *payloads]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
    print(f"GNU Radio {gr.version()}, {BURSTS} FSK bursts at {BURSTS_PER_S:.0f} a second")
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            heard = receive(binaries, Path(folder), arrive(case, lines), RATE_HZ)
            passes &= report(f"{case.name}, {case.ebn0_db} dB", heard, payloads, MOST_LOST)
    return 0 if passes else 1


if __name__ == "__main__":
    sys.exit(main())
