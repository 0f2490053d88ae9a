"""Checks the C library against the vectors in docs/, through crates/node-c/tests/encode.c.

Usage: c_vectors.py KIND,... COMMAND...   The kinds are fsk, linear, compact and packet.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

Vector = dict[str, Any]

# The field of a shape's samples, and what single precision may lose in them.
SAMPLES = {"linear": ("samples", 2e-4), "compact": ("compact", 2e-3)}

# That of encode.c's packets: twice its bandwidth.
RATE_HZ = 15625


def load(name: str) -> list[Vector]:
    vectors: list[Vector] = json.loads((Path(__file__).parents[2] / f"docs/{name}-vectors.json").read_text())
    return vectors


def counted(digits: str) -> str:
    return f"{len(digits) // 2} {digits}"


def ask(command: list[str], kind: str, vector: Vector, more: str = "") -> list[str]:
    request = f"{kind} {vector['profile']} {vector['user'] or 0} {counted(vector['payload'])} {more}\n"
    run = subprocess.run(command, input=request, stdout=subprocess.PIPE, text=True, check=True, timeout=600)
    return run.stdout.splitlines()


def burst_agrees(command: list[str], shape: str, vector: Vector) -> bool:
    word, *lines = ask(command, shape, vector)
    if int(word, 16) != int(vector["word"], 16):
        return False
    if shape == "fsk":
        return lines == [vector["fsk"]]
    samples = [complex(*map(float, line.split())) for line in lines]
    field, tolerance = SAMPLES[shape]
    errors = [abs(samples[int(at)] - complex(*parts)) for at, parts in vector[field].items()]
    return len(samples) == vector["length"] and all(error < tolerance for error in errors)


def packet_agrees(command: list[str], vector: Vector, burst_len: int) -> bool:
    kind = 3 if vector["key"] else 2 if vector["address"] else 1
    origin = f"{int(vector['address'] or '0', 16)} {vector['counter'] or 0}"
    lines = ask(command, "packet", vector, f"{kind} {vector['redundancy']} {origin} {counted(vector['key'] or '')}")
    return [(int(slot), int(due_us), int(word, 16)) for slot, due_us, word in map(str.split, lines)] == [
        (slot, (256 * slot + vector["delay"]) * 10**6 // (256 * (RATE_HZ // burst_len)), int(word, 16))
        for slot, word in zip(vector["slots"], vector["words"], strict=True)
    ]


def main() -> None:
    kinds, command = sys.argv[1].split(","), sys.argv[2:]
    bursts = [linear | shaped for linear, shaped in zip(load("air"), load("shape"), strict=True)]
    lengths = {burst["profile"]: burst["length"] for burst in bursts}
    for kind in kinds:
        if kind == "packet":
            agreed = [packet_agrees(command, vector, lengths[vector["profile"]]) for vector in load("packet")]
        else:
            agreed = [burst_agrees(command, kind, vector) for vector in bursts]
        if not all(agreed):
            sys.exit(f"{kind} vector {agreed.index(False)} differs, counting from 0")
        print(f"  {len(agreed)} {kind} vectors agree")


if __name__ == "__main__":
    main()
