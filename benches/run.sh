#!/usr/bin/env bash
# Measures ringvol beside its peers, in one run on one machine.
#
#   benches/run.sh [SECTION...]    each section is a file in benches/sections; the default is all
#
# RINGVOL names a binary to use in place of a release build. TMPDIR chooses the file system.
# A missed target is printed as MISS and does not change the exit status.
set -euo pipefail
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin

benches=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=benches/lib.sh
source "$benches/lib.sh"

all=("$benches"/sections/*.sh)
all=("${all[@]##*/}")
all=("${all[@]%.sh}")
(($#)) || set -- "${all[@]}"
for section; do
    [[ -f $benches/sections/$section.sh ]] || fail "usage: $0 [SECTION...], from: ${all[*]}"
done
((EUID == 0)) || fail "run it as root: it mounts, and makes loop devices"

RINGVOL=${RINGVOL:-$(build --bin ringvol)}
binary=$(type -P -- "$RINGVOL") || fail "$RINGVOL is not a program"
binary=$(realpath -- "$binary")

printf '%s; %s cores of %s; Linux %s; %s\n' "$("$binary" --version)" "$(nproc)" \
    "$(sed -n '/^model name/{s/.*: //p;q}' /proc/cpuinfo)" "$(uname -r)" "$(findmnt -fno FSTYPE -T "${TMPDIR:-/tmp}")"

for section; do
    (
        begin "$section"
        # shellcheck source=/dev/null
        source "$benches/sections/$section.sh"
    )
done
