# shellcheck shell=bash
# The kernel's floor under the everyday jobs: the requests that each waits for, the syncs that it costs,
# and the time of a server that does nothing. NULL names a build of benches/null.rs.
# shellcheck disable=SC2034,SC2154
need perf:linux-perf
# shellcheck source=benches/jobs.sh
source "$benches/jobs.sh"

null=${NULL:-$(build --bench null | grep /null-)}
# FORGET, RELEASE, RELEASEDIR and BATCH_FORGET are not waited for.
awaited='opcode != 2 && opcode != 18 && opcode != 29 && opcode != 42'

make_site
serve "$work/mount"
mkdir null host mount/bench/1
mounts+=("$work/null")
"$null" null &>null.log &
pids[$!]=$!
await mountpoint -q null

cp random host/big
for job in small_writes read_cached random_io; do
    for round in {1..5}; do
        for system in host null; do
            prepare "$job" "$work/$system"
            sample "$job.$system" "$job" "$work/$system"
        done
    done
    report "$job, doing nothing / host's" "$(ratio "$(median "$job.null")" "$(median "$job.host")")" ''
done
trip=$(ratio "$(median small_writes.null)" 32768)
report "one round trip" "$trip" ms

export -f at_once "${jobs[@]%% *}"
export work benches
printf '%-20s %12s %8s %10s\n' job 'round trips' syncs 'floor, ms'
for job in "${jobs[@]%% *}"; do
    prepare "$job" "$work/mount/bench/1"
    perf stat -a -x, -o counts -e fuse:fuse_request_send --filter "$awaited" \
        -e ext4:ext4_sync_file_enter,ext4:ext4_sync_fs -- bash -c "$job $work/mount/bench/1" >/dev/null
    awk -F, -v job="$job" -v trip="$trip" '/fuse:/ { trips = $1 } /ext4:/ { syncs += $1 }
        END { printf "%-20s %12d %8d %10.0f\n", job, trips, syncs, trips * trip }' counts
done
