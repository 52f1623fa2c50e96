#!/bin/sh
# Takes a dump, serves the retrieval queue, and prunes. Its settings come from the environment;
# /etc/default/ringvol describes them.
set -eu

fail() {
    printf 'nightly-dump: %s\n' "$*" >&2
    exit 1
}

ringvol=${RINGVOL:-ringvol}
days=${DUMP_COMPLETE_DAYS:-7}
keep=${DUMP_KEEP:-2}
if [ -z "${DUMP_DIR-}" ] || [ -z "${DUMP_MOUNT-}" ]; then
    fail "set DUMP_DIR and DUMP_MOUNT in /etc/default/ringvol"
fi
for number in "$days" "$keep"; do
    case $number in
    0* | *[!0-9]*) fail "DUMP_COMPLETE_DAYS and DUMP_KEEP are whole numbers from 1, and $number is not" ;;
    esac
done

# Entering the folder first lets an automounter do its work.
[ -d "$DUMP_DIR/." ] || fail "$DUMP_DIR does not exist; mount $DUMP_MOUNT, or make the folder there"
holder=$(findmnt --noheadings --output TARGET --target "$DUMP_DIR" | tail -n 1)
if [ "$holder" != "$(realpath -m -- "$DUMP_MOUNT")" ]; then
    fail "$DUMP_MOUNT is not mounted, or does not hold $DUMP_DIR, which is on $holder"
fi

# Half a day's slack, so that a dump that ended late does not put the next off by a night.
recent=$(find "$DUMP_DIR/." -maxdepth 1 -mmin "-$((days * 1440 - 720))" \
    \( -name '*-complete.tar' -o -name '*-complete.tar.zst' \))
kind=-complete
[ -z "$recent" ] || kind=-incremental

status=0
# shellcheck disable=SC2086 # DUMP_OPTIONS is a list of words.
"$ringvol" dump "$DUMP_DIR" "$kind" ${DUMP_OPTIONS-} || status=$?
# The earlier units can heal what this dump found damaged.
"$ringvol" retrieve "$DUMP_DIR" -queued -yes || status=$?
[ "$status" -eq 0 ] || exit "$status"
"$ringvol" prune_dumps "$DUMP_DIR" -keep "$keep" -yes
