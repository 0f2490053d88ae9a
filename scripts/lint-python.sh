#!/usr/bin/env bash
# Lints and type-checks every Python file under scripts/.
set -euo pipefail
cd "$(dirname "$0")/.."

venv=$(scripts/venv.sh)
"$venv/bin/ruff" check --no-cache --line-length 120 --select E,F,W,I,B,UP,ANN scripts
"$venv/bin/ruff" format --no-cache --line-length 120 --check scripts
"$venv/bin/mypy" --strict --ignore-missing-imports --cache-dir "${CARGO_TARGET_DIR:-target}/mypy-cache" scripts
