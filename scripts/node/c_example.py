"""Checks that the real receiver decodes what the C example sends.

Usage: c_example.py SEND THRONG_RX
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

TEXT = "a keyed packet from a node in C"


def heard(send: list[str], receive: list[str], fields: list[str]) -> list[list[object]]:
    """The `fields` of each message that the receiver finds in the sender's output."""
    samples = subprocess.run(send, stdout=subprocess.PIPE, check=True).stdout
    stream = ["-", "--format", "cf32", "--rate", "250k", "--bandwidth", "7812.5", "--quiet"]
    lines = subprocess.run(receive + stream, input=samples, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [[json.loads(line).get(field) for field in fields] for line in lines]


def main() -> None:
    send, receiver = sys.argv[1:]
    message = heard([send, "message", "hello"], [receiver], ["text"])
    with tempfile.TemporaryDirectory() as folder:
        keys = Path(folder, "keys.toml")
        keys.touch(mode=0o600)
        keys.write_text(f'0000002a = "{bytes(range(16)).hex()}"\n')
        receive = [receiver, "--keys", str(keys), "--state", str(Path(folder, "state"))]
        packet = heard([send, "packet", "7", TEXT], receive, ["text", "address", "counter", "authenticated"])
    if message != [["hello"]] or packet != [[TEXT, "0000002a", 7, True]]:
        sys.exit(f"the receiver heard {message} and {packet}")
    print("  the receiver decodes the C example's message and keyed packet")


if __name__ == "__main__":
    main()
