#!/usr/bin/env bash
# ringvol on GlusterFS: the tour, a salvage, and two sites that want one PV.
#
#   examples/gluster.sh    as root, with Debian's glusterfs-server, glusterfs-client and iproute2
#
# GlusterFS runs in network, mount, host name and PID namespaces of its own. It can reach only its
# own loopback, keeps its state in a temporary folder, and ends with the script.
# RINGVOL names a binary to use in place of building one.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

fail() {
    printf 'gluster: %s\n' "$*" >&2
    exit 1
}

self=$(realpath -- "${BASH_SOURCE[0]}")
repo=${self%/*/*}

if [[ ${1-} != --inside ]] || (($$ != 1)); then
    (($# == 0)) || fail "it takes no arguments"
    ((EUID == 0)) || fail "it needs root"
    for tool in glusterd glusterfs gluster ip; do
        command -v "$tool" >/dev/null ||
            fail "$tool is missing; install glusterfs-server, glusterfs-client and iproute2"
    done
    if [[ -z ${RINGVOL-} ]]; then
        RINGVOL=$(cd "$repo" && cargo build --locked --message-format=json-render-diagnostics |
            sed -n 's/.*"executable":"\([^"]*\/ringvol\)".*/\1/p')
    fi
    binary=$(type -P -- "$RINGVOL") || fail "$RINGVOL is not a program"
    work=$(realpath -- "$(mktemp -d -t ringvol-gluster.XXXXXX)")
    trap 'rm -rf -- "$work"' EXIT
    RINGVOL=$(realpath -- "$binary") unshare --net --mount --uts --pid --mount-proc --kill-child \
        "$self" --inside "$work"
    exit
fi

work=$2
cd "$work"
trap '(($? == 0)) || tail -n 5 -- "$work"/state/log/*.log >&2' EXIT

chapter() { printf '\n== %s\n' "$1"; }

# at SITE COMMAND...
at() {
    printf '\n%s$ ringvol %s\n' "$1" "${*:2}"
    "$RINGVOL" -site "$work/$1" "${@:2}"
}

# refused STATUS REASON SITE COMMAND...
refused() {
    local said status=0
    said=$(at "${@:3}" 2>&1) || status=$?
    printf '%s\n' "$said"
    ((status == $1)) || fail "that command should have ended with $1, not $status"
    tail -n +3 <<<"$said" | grep -qE -- "$2" || fail "that message does not say '$2'"
}

# await WHAT COMMAND...
await() {
    local try
    for ((try = 0; try < 300; try++)); do
        "${@:2}" &>/dev/null && return
        sleep 0.2
    done
    fail "gave up waiting until $1"
}

serve() {
    "$RINGVOL" -site "$work/$1" serve 2>"$1.log" &
    supervisor=$!
    await "$1 is served" grep -q serving "$1.log"
}

chapter "Start GlusterFS, with three replicas and two clients"
ip link set lo up
ip address add 127.0.1.1/8 dev lo
hostname gluster
mkdir -p state/{lib,log,run} bricks client1 client2
printf '127.0.0.1 localhost\n127.0.1.1 gluster\n' >state/hosts
mount --bind state/hosts /etc/hosts
mount --bind state/lib /var/lib/glusterd
mount --bind state/log /var/log/glusterfs
mount --bind state/run /run
glusterd --no-daemon &
await "glusterd answers" gluster volume list
gluster --mode=script volume create store replica 3 gluster:"$work"/bricks/{1,2,3} force
gluster --mode=script volume start store
for client in client1 client2; do
    glusterfs --volfile-server=gluster --volfile-id=store "$work/$client"
    await "$client can write" touch "$client/$client.was-here"
done
findmnt --types fuse.glusterfs --output TARGET,SOURCE,FSTYPE

chapter "The tour, with its site and all its drives on GlusterFS"
mkdir client1/tour
TMPDIR=$work/client1/tour "$repo/examples/tour.sh" "$repo/docs"

chapter "A local site, with one LV on GlusterFS"
at first boot -cold
for pv in far1 far2; do
    at first add_volume_registration -pv "$pv" -lv far -yes
    at first init_vol "$pv" "$work/client1/$pv" -size 64M
done
at first add_lv far
at first set_volume_quota far 32M root
at first create_dir /far -lv far -quota 32M
at first copy_in "$repo/docs" /far/docs
at first dump dumps -complete
at first salvage -check -read

chapter "Damage it through the other client, and salvage it"
segment=$(find client2/far1/segments -type f -size +1 -print -quit)
printf '\0\1\2\3' | dd of="$segment" conv=notrunc status=none
rm client2/far2/vtoc.db
# A client trusts what it has cached for a second.
sleep 2
refused 4 'checksum' first salvage -check -read
at first salvage -read || (($? == 4))
at first retrieve dumps -queued -yes
at first salvage -check -read
at first copy_out /far/docs salvaged
diff -r "$repo/docs" salvaged

chapter "A second site, on the other client, cannot take the PVs"
# A standby's copy of the site passes every check of the labels, so only the lock can stop it.
at first del_lv far -yes
cp -a first standby
for pv in far1 far2; do
    at standby add_vol "$pv" "$work/client2/$pv"
done
serve first
at first add_lv far
refused 1 'is in use' standby add_lv far
at other boot -cold
refused 1 'is in use' other reregister -import -all "$work"/client2/far{1,2} -yes
at other add_volume_registration -pv mine -lv mine -yes
refused 1 'is in use' other init_vol mine "$work/client2/far1" -force -yes
at first salvage -check -read

chapter "When the first site dies, another takes them over"
kill -KILL "$supervisor"
wait "$supervisor" 2>/dev/null || true
await "the lock is free" flock --nonblock client2/far1/lock flock --nonblock client2/far2/lock true
at other reregister -import -all "$work"/client2/far{1,2} -yes
at other add_lv far
at other copy_out /far/docs imported
diff -r "$repo/docs" imported
refused 1 'its site is' first add_lv far

chapter "GlusterFS passed"
