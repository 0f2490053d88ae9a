#!/usr/bin/env bash
# Fuzzes each parser for SECONDS (default 120), or only the named targets. Needs `cargo install cargo-fuzz`.
# Usage: scripts/fuzz.sh [SECONDS [TARGET…]]
set -euo pipefail
cd "$(dirname "$0")/.."

if ! cargo fuzz --version >/dev/null 2>&1; then
    echo "error: cargo-fuzz is missing; run: cargo install --locked cargo-fuzz" >&2
    exit 1
fi
# Start from the versions that the product is built with.
[[ fuzz/Cargo.lock -nt Cargo.lock ]] || cp Cargo.lock fuzz/
seconds=${1:-120}
targets=("${@:2}")
((${#targets[@]})) || mapfile -t targets < <(cargo fuzz list)

seed() {
    mkdir -p "fuzz/corpus/$1"
    cat >"fuzz/corpus/$1/$2"
}

TMPDIR=$(mktemp -d)
export TMPDIR
trap 'rm -rf "$TMPDIR"' EXIT

cat >"$TMPDIR/x.sigmf-meta" <<'JSON'
{"global":{"core:datatype":"ci16_le","core:sample_rate":250000,"core:trailing_bytes":2,"throng:offset_hz":-5e3},
"captures":[{"core:sample_start":0,"core:header_bytes":3,"core:frequency":868e6,"core:datetime":"2024-01-01T12:00:00.5Z"},
{"core:sample_start":9,"core:global_index":20,"core:frequency":433e6,"throng:gap":true,"throng:clock_ns":7}],
"annotations":[{"core:sample_start":1,"core:sample_count":2,"core:label":"a","throng:user":3}]}
JSON
seq 100 >"$TMPDIR/x.sigmf-data"
seed sigmf_meta pair <"$TMPDIR/x.sigmf-meta"
for style in ustar posix; do
    tar -c -b 1 --format $style -C "$TMPDIR" x.sigmf-meta x.sigmf-data | seed sigmf_archive $style
done
format='fmt \x10\0\0\0\x01\0\x02\0\x90\xd0\x03\0\x40\x42\x0f\0\x04\0\x10\0'
printf '%b' 'RIFF\0\0\0\0WAVE' "$format" 'data\x08\0\0\0abcdefghauxi\x15\0\0\0<RadioCenterFreq="86"' | seed wav riff
printf '%b' 'RF64\0\0\0\0WAVEds64\x10\0\0\0--------\x04\0\0\0\0\0\0\0' "$format" 'data\xff\xff\xff\xffabcd' | seed wav rf64
printf '%b' '\x90\xd0\x03\0centre--time\0\0\0\0\x18\0\0\0\0\0\0\0abcdefgh' | seed sdriq header
gnuradio='\x09\x07\x02\0\x04strt\x0b\0\0\0\0\0\0\0\x96\x09\x07\x02\0\x04type\x03\0\0\0\x05\x09\x07\x02\0\x04cplx\0\x06'
for target in container sidecar; do
    printf '%b%0200d' "$gnuradio" 0 | seed $target gnuradio
done
printf '%b' '\x93NUMPY\x01\0\x22\0' "{'descr': '<c8', 'shape': (1, 2)}\n" 'abcdefghijklmnop' | seed container numpy
printf 'sample_rate=500000\r\ncenter_frequency=868300000\r\n' | seed sidecar portapack
printf 'RTL-SDR-20240101_120000-868_3MHz-2_048MSps-2MHz.complex16s' | seed file_name urh
printf '1cf32\nabcdefgh' | seed raw floats
printf '7,nodes=100,rate=50,bursts=1000,cfo=2k,spread=10,readings' | seed flags crowd
printf '[::1]:1883' | seed flags address
printf 'g001_433.92M_250k.cu8' | seed file_name rtl_433
printf 'gqrx_20240101_120000_868300000_1800000_fc.raw' | seed file_name gqrx
printf '%b' '\x4chello, world\0\0' | seed packet_frame anonymous
printf '%b' '\xc2\0\0\0\x2a\0\0\0\x07hi-tag' | seed packet_frame keyed
printf '%b' '\x01\x01\x02\x07\x14\x32\0\x02\x03\x09' | seed reassembler keyed

for target in "${targets[@]}"; do
    echo "== $target"
    # The parsers are safe Rust, so overflow checks find more than a sanitizer would, and stable Rust is enough.
    cargo fuzz run --sanitizer none --debug-assertions --codegen-units 16 "$target" -- \
        -max_total_time="$seconds" -timeout=10 -max_len=8192 -dict=fuzz/words.dict -verbosity=0 -print_final_stats=1
done
