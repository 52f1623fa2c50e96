# shellcheck shell=bash
# What the tests of other servers share. Each needs root, and runs in namespaces of its own: it has only
# a loopback of its own, and its processes and mounts end with it. RINGVOL names the binary.
# shellcheck disable=SC2154
set -euo pipefail
export LC_ALL=C.UTF-8

fail() {
    printf 'FAILED: %s\n' "$*" >&2
    exit 1
}

# await COMMAND...
await() {
    local deadline=$((SECONDS + ${TEST_PATIENCE:-120}))
    until "$@" &>/dev/null; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*"$'\n'"$(tail -n 20 ./*.log)"
        sleep 0.1
    done
}

if [[ -z ${work-} ]]; then
    ((EUID == 0)) || fail "run it as root"
    work=$(mktemp -d -t ringvol-servers.XXXXXX)
    trap 'rm -rf --one-file-system -- "$work"' EXIT
    chmod 755 "$work"
    install -D "${RINGVOL:-$project/target/debug/ringvol}" "$work/bin/ringvol"
    work=$work unshare --net --mount-proc --pid --kill-child "$0" "$@"
    exit
fi

ip link set lo up
cd "$work"
export PATH=$work/bin:$PATH RINGVOL_SITE=$work/site

serve() {
    ringvol serve -mount mnt &>>ringvol.log &
    await test -S site/gate.sock
}
