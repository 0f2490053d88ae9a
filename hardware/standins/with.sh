#!/usr/bin/env bash
# with.sh rtlsdr|hackrf|lime|uhd COMMAND...: runs COMMAND with that one real module, over its stand-in.
set -euo pipefail

built=$(cd "$(dirname "$0")/../.." && pwd)/target/standins
declare -A modules=([rtlsdr]=rtlsdr [hackrf]=HackRF [lime]=LMS7 [uhd]=uhd)
if (($# < 2)) || [[ -z ${modules[$1]:-} ]]; then
    echo "usage: $0 rtlsdr|hackrf|lime|uhd COMMAND..." >&2
    exit 2
fi
if [[ ! -e $built/$1.so ]]; then
    echo "error: the stand-ins are not built; run: make -C hardware/standins" >&2
    exit 1
fi

libraries=$(echo "$built"/debian/usr/lib/*-linux-*)
export PATH=$built/debian/usr/bin:$PATH LD_LIBRARY_PATH=$libraries
export SOAPY_SDR_ROOT=$built SOAPY_SDR_PLUGIN_PATH=$libraries/SoapySDR/modules0.8/lib${modules[$1]}Support.so
if [[ $1 == uhd ]]; then export UHD_MODULE_PATH=$built/uhd.so; else export LD_PRELOAD=$built/$1.so; fi
exec "${@:2}"
