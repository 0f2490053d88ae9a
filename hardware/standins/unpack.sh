#!/usr/bin/env bash
# unpack.sh FOLDER: unpacks Debian's radio drivers there, with their headers and whatever libraries this host lacks.
# Installed, they would load into every SoapySDR program, and UHD would search the network whenever none is named.
set -euo pipefail

folder=$1
programs=(soapysdr0.8-module-{uhd,lms7,rtlsdr,hackrf} rtl-sdr libboost-dev)
headers=(libuhd-dev liblimesuite-dev librtlsdr-dev libhackrf-dev)

download() {
    local lacking
    mapfile -t lacking < <(apt-get install --simulate --no-install-recommends "${programs[@]}" | awk '/^Inst/ { print $2 }')
    printf '%s\n' "${programs[@]}" "${headers[@]}" "${lacking[@]}" | sort -u |
        xargs apt-get -qq -o APT::Sandbox::User="$(id -un)" download
}

echo "Unpacking Debian's radio drivers into $folder" >&2
rm -rf "$folder" "$folder.partial"
mkdir -p "$folder.partial"
(
    cd "$folder.partial"
    if ! download; then
        echo "Updating the package lists, and trying again" >&2
        if ((EUID == 0)); then apt-get -qq update; else sudo apt-get -qq update; fi
        download
    fi
    for package in *.deb; do dpkg --extract "$package" .; done
    rm ./*.deb
)
mv "$folder.partial" "$folder"
