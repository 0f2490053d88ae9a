#!/usr/bin/env bash
# Checks the release binaries against the Python sigmf package.
set -euo pipefail
cd "$(dirname "$0")/.."

venv=$(scripts/venv.sh)
"$venv/bin/python" scripts/sigmf/check.py "${CARGO_TARGET_DIR:-target}/release"
