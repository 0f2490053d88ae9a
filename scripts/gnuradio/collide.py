"""Sends colliding bursts through GNU Radio's channel blocks, and counts what throng-rx loses.

Throng's simulator plays no part: fading, oscillators, the transmitter's faults and the noise are all GNU Radio's.
Eb counts the whole burst, as received, over its 56 payload bits.

Usage: collide.py FOLDER   FOLDER holds throng-tx and throng-rx. Run it with the Python that GNU Radio was built for.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, channels, gr
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

RATE_HZ = 250e3
BURSTS = 3000
BURSTS_PER_S = 1400.0
PAYLOAD_BYTES = 7
BURST_LEN = 560
# Each burst has a frame of its own, with room for echoes and for the blocks' delays.
FRAME_LEN = 640
# Bursts that share one run of the channel, and so one transmitter and a few fades.
BATCH = 10
NOISE_AMPLITUDE = 1e-3
MOST_LOST = 0.03

ETU = ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7])
# The fading block interpolates its delays with a filter of this length, whose middle stands for no delay.
FADING_TAPS = 16


@dataclass(frozen=True)
class Case:
    name: str
    doppler_hz: float | None = None
    has_faults: bool = False


CASES = [
    Case("still and flat"),
    Case("dynamic channel model: ETU, 5 Hz", doppler_hz=5.0),
    Case("the same after IQ imbalance, third-order distortion and phase noise", doppler_hz=5.0, has_faults=True),
]


def flow(chain: list[Any]) -> Samples:
    """Runs a source and the blocks after it."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(*chain, sink)
    top.run()
    return np.array(sink.data(), dtype=np.complex64)


def channel(case: Case, seed: int, cfo_hz: float) -> list[Any]:
    chain = []
    if case.has_faults:
        chain += [
            channels.iqbal_gen(0.3, 2.0, 0),
            channels.distortion_3_gen(-0.03 + 0.01j),
            channels.phase_noise_gen(0.3, 0.001),
        ]
    if case.doppler_hz is not None:
        delays = [FADING_TAPS / 2 + delay_ns * 1e-9 * RATE_HZ for delay_ns in ETU[0]]
        amplitudes = [10 ** (power_db / 20) for power_db in ETU[1]]
        clock, carrier, fading = (0.01, 5.0), (0.05, 50.0), (8, case.doppler_hz, False, 0.0)
        chain.append(
            channels.dynamic_channel_model(RATE_HZ, *clock, *carrier, *fading, delays, amplitudes, FADING_TAPS, 0, seed)
        )
    return [*chain, blocks.rotator_cc(2 * np.pi * cfo_hz / RATE_HZ)]


def modulate(binaries: Path, folder: Path, payloads: list[str]) -> Samples:
    """One frame for each payload, with its burst at unit power."""
    meta = folder / "sent.sigmf-meta"
    command = [str(binaries / "throng-tx"), "--hex", "--quiet", "--output", str(meta), *payloads]
    subprocess.run(command, check=True)
    samples = np.fromfile(meta.with_suffix(".sigmf-data"), dtype=np.complex64)
    frames = np.zeros((len(payloads), FRAME_LEN), dtype=np.complex64)
    for frame, annotation in zip(frames, json.loads(meta.read_text())["annotations"], strict=True):
        burst = samples[annotation["core:sample_start"] :][:BURST_LEN]
        frame[16:][:BURST_LEN] = burst / np.sqrt(np.mean(np.abs(burst) ** 2))
    return frames


def collide(case: Case, frames: Samples) -> Samples:
    """Poisson arrivals, each scaled after its channel to an Eb/N0 from 10 to 50 dB."""
    random = np.random.default_rng(2026)
    starts = np.cumsum(random.exponential(RATE_HZ / BURSTS_PER_S, len(frames))).astype(int)
    noise = analog.noise_source_c(analog.GR_GAUSSIAN, NOISE_AMPLITUDE, 1)
    air = flow([noise, blocks.head(gr.sizeof_gr_complex, int(starts[-1]) + 2 * FRAME_LEN)])
    # Bursts that share a channel are far apart in time.
    batches = len(frames) // BATCH
    for batch in range(batches):
        sent = np.append(frames[batch::batches], np.zeros(FRAME_LEN))
        passed = flow([blocks.vector_source_c(sent), *channel(case, 100 * batch + 1, random.uniform(-5e3, 5e3))])
        for start, frame in zip(starts[batch::batches], passed[: BATCH * FRAME_LEN].reshape(BATCH, -1), strict=True):
            energy = 10 ** random.uniform(1, 5) * 8 * PAYLOAD_BYTES * NOISE_AMPLITUDE**2
            air[start:][:FRAME_LEN] += frame * np.sqrt(energy / np.sum(np.abs(frame) ** 2))
    return air


def receive(binaries: Path, folder: Path, air: Samples, rate_hz: float) -> list[str]:
    path = folder / "air.cf32"
    air.tofile(path)
    command = [str(binaries / "throng-rx"), str(path), "--rate", f"{rate_hz:.0f}", "--print", "json", "--quiet"]
    lines = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return [json.loads(line)["payload"] for line in lines]


def report(name: str, heard: list[str], payloads: list[str], most_lost: float) -> bool:
    """Prints what was lost, and returns whether that is at most `most_lost` with nothing false or repeated."""
    right = len(set(heard) & set(payloads))
    lost, wrong = 1 - right / len(payloads), len(heard) - right
    print(f"{name}: {lost:.2%} lost, {wrong} false or repeated", flush=True)
    return lost <= most_lost and wrong == 0


def main() -> int:
    if len(sys.argv) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    binaries, random, passes = Path(sys.argv[1]), np.random.default_rng(1), True
    payloads = [random.bytes(PAYLOAD_BYTES).hex() for _ in range(BURSTS)]
    print(f"GNU Radio {gr.version()}, {BURSTS} bursts at {BURSTS_PER_S:.0f} a second")
    with tempfile.TemporaryDirectory() as folder:
        frames = modulate(binaries, Path(folder), payloads)
        for case in CASES:
            heard = receive(binaries, Path(folder), collide(case, frames), RATE_HZ)
            passes &= report(case.name, heard, payloads, MOST_LOST)
    return 0 if passes else 1


if __name__ == "__main__":
    sys.exit(main())
