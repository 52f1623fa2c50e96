# shellcheck shell=bash
# What online checking adds to the mount's jobs: the processor time that perf finds in the checks
# and all that they call, kernel included, against the time of the job without them.
# All of it counts as delay, though some is spent on threads that the job does not wait for.
# The checksums of contents are taken two seconds after a file's last write, and are told apart.
# shellcheck disable=SC2034,SC2154
need perf:linux-perf nm:binutils

rounds=${ROUNDS:-5}
period_us=1000
# These are never inlined. A check that is added to the mount's paths must be added here.
checks=(store::rows::checksum Node::is_well_formed Branch::agrees_with live::bears_name
    connect::holder segments::plain_length)
digests=keeper::take_digests

nm --demangle "$binary" | tr -d '<>' >symbols
for check in "${checks[@]}" "$digests"; do
    grep -qF "$check" symbols || fail "$binary has no function $check, so its time would be missed"
done

# profiled JOB COMMAND...: adds a line to JOB.profile: its µs, and the samples in checks, in
# checksums of contents, and in all. It goes on sampling for `linger` seconds after the job.
# A stack that perf cannot follow to its thread's start might hide a check, and counts as one.
profiled() {
    local perf
    perf record --quiet --event cpu-clock --count $((period_us * 1000)) --call-graph dwarf,32768 \
        --delay -1 --control fifo:control,ack --mmap-pages 64M --no-buildid-cache \
        --pid "$supervisor" --output perf.data &>perf.log &
    perf=$!
    pids[perf]=$perf
    tell_perf enable
    timed "${@:2}"
    sleep "${linger-0}"
    tell_perf stop
    wait "$perf" || fail "perf failed: $(<perf.log)"
    unset "pids[$perf]"
    perf script --input perf.data --fields ip,sym --no-inline 2>>perf.log | tr -d '<>' |
        awk -v RS= -v checks="$(IFS='|' && echo "${checks[*]}")" -v digests="$digests" -v took="$took" '
            $0 ~ digests { later++; next }
            $0 ~ checks || !/__rust_begin_short_backtrace/ { found++ }
            END { print took, found + 0, later + 0, NR }' >>"$1.profile"
}

tell_perf() {
    echo "$1" >&"$control"
    read -r -t 30 -u "$ack" || fail "perf does not answer: $(<perf.log)"
}

# After a restart no node is cached, so each is checked as it is read.
restart() {
    stop_supervisor
    serve "$work/mount"
}

mkfifo control ack
exec {control}<>control {ack}<>ack
make_site
serve "$work/mount"
tar -cf include.tar -C /usr include
for ((round = 1; round <= rounds; round++)); do
    tree=mount/bench/tree$round
    mkdir "$tree"
    linger=5 profiled unpack tar -xf include.tar -C "$tree"
    profiled find find "$tree" -ls
    profiled read-back find "$tree" -type f -exec cat -- {} +
    restart
    profiled find-restarted find "$tree" -ls
    restart
    profiled read-back-restarted find "$tree" -type f -exec cat -- {} +
done
for ((round = 1; round <= rounds; round++)); do
    linger=5 profiled write dd if=/dev/zero of=mount/bench/big bs=1M count=1024 conv=fsync status=none
    profiled read dd if=mount/bench/big of=/dev/null bs=1M status=none
    rm mount/bench/big
done

for job in read write unpack find read-back find-restarted read-back-restarted; do
    read -r added later samples < <(awk -v period="$period_us" '
        { took += $1; found += $2; later += $3; all += $4 }
        END { share = 100 * period / (took - found * period)
              printf "%.2f %.2f %d/%d\n", found * share, later * share, found, all }' "$job.profile")
    report "$job ($samples samples)" "$added" % '<=' 5
    [[ $later == 0.00 ]] || report "$job, checksums of contents afterwards" "$later" %
done
