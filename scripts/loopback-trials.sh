#!/usr/bin/env bash
# The measurements of docs/radios.md, over the loopback air.
#
#   scripts/loopback-trials.sh transmitters    three transmitter processes and a two-channel receiver, live
#   scripts/loopback-trials.sh impairments     what all impairments together cost at 450 bursts/s
set -euo pipefail
# shellcheck source=scripts/loopback.sh
source "$(dirname "$0")/loopback.sh"

transmitters() {
    local radios=("like=usrp,ppm=2" "like=lime,ppm=-4,gain=-3,delay=1e-6" "like=hackrf,ppm=3,gain=-6,delay=3e-6")
    local rates=(250k 250k 1M)
    local crowds=({1,2,3}",rate=150,bursts=3000") senders=() index
    start_receiver like=usrp,ppm=-2,noise=-96 --preset b210 --print none "${crowds[@]/#/--crowd=}"
    for index in 0 1 2; do
        transmit "${radios[index]}" --rate "${rates[index]}" --crowd "${crowds[index]}" &
        senders+=($!)
    done
    wait "${senders[@]}"
    stop_receiver
    sed '1,/^listening/d' "$scratch/rx.err"
    ((50 * $(figure lost) <= $(figure sent) && $(figure false) == 0))
}

# score_replay TRANSMITTER RECEIVER [FLAG...]: records a crowd and scores the replay, which keeps the host's speed out
# of the result. A take that a busy host spoilt, with a late burst, a gap or a missing end, is made again.
score_replay() {
    local crowd=1,rate=450,bursts=4500,spread=0 whole
    for _ in 1 2 3 4 5; do
        whole=1
        start_receiver "$2,seed=1,buffer=20" --print none --effort fast --threads 1 \
            --record "$scratch/air.sigmf-meta" "${@:3}"
        transmit "$1,seed=2" --crowd "$crowd" || whole=0
        stop_receiver
        "$bin/throng-rx" "$scratch/air.sigmf-meta" --print none --crowd "$crowd" \
            --overwrite --summary-json "$scratch/summary.json" 2>/dev/null
        ((whole && $(figure gaps) == 0 && $(figure lost_at_ends) < 10)) && return
    done
    echo "error: five takes were spoilt; run this on a quieter machine" >&2
    exit 1
}

# sweep NAME TRANSMITTER RECEIVER [FLAG...]: prints the loss at each Eb/N0, and where it crosses 5%.
sweep() {
    # A burst of the crowd arrives with 0.9²/16/5.02 × 0.1 of full-scale power for 2.16 ms, and carries 56 bits.
    local eb_db=-74.1 ebn0_db
    for ebn0_db in ${EBN0_DB:-5 6 7}; do
        score_replay "$2" "$3,noise=$(awk "BEGIN { print $eb_db - $ebn0_db }")" "${@:4}"
        echo "$ebn0_db $(figure lost) $(figure sent) $(figure false)"
    done >"$scratch/sweep"
    awk -v name="$1" '{
        loss = ($2 + 0.5) / $3; line = line sprintf("  %s dB: %.1f%%", $1, 100 * $2 / $3); invented += $4
        if (NR > 1 && before >= 0.05 && loss < 0.05) {
            crossing = sprintf("%.2f dB", at + ($1 - at) * log(before / 0.05) / log(before / loss))
        }
        before = loss; at = $1
    } END { printf "%-22s%s  false: %d  5%% at %s\n", name, line, invented, crossing ? crossing : "none of these" }' \
        "$scratch/sweep"
}

impairments() {
    local b200=like=usrp,ppm=2,dc=-50,image=-35,phase=1.5
    sweep "ideal" like=plain like=plain
    sweep "B200 to LimeSDR" "$b200" like=lime,ppm=-4,dc=-25,image=-30,phase=2 --gain 12
    sweep "B200 to RTL-SDR" "$b200" like=rtl,ppm=-40,dc=-25,image=-30,phase=2 --gain 12 --ppm -36
}

case ${1:-} in
transmitters) transmitters ;;
impairments) impairments ;;
*)
    echo "error: name a trial: transmitters or impairments" >&2
    exit 2
    ;;
esac
