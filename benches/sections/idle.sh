# shellcheck shell=bash
# What a supervisor uses in half a minute with nothing to do, and how long it takes to replace.
# shellcheck disable=SC2154

# Its processor time in ms, and the bytes that it has read from disks and written to them.
used() {
    local child
    child=$(pgrep -P "$supervisor")
    awk '{ printf "%d ", ($14 + $15) * 10 }' "/proc/$child/stat"
    awk '/^(read|write)_bytes/ { sum += $2 } END { print sum }' "/proc/$child/io"
}

make_site
sed -i '1i notify = "true"' site/config.toml
serve "$work/mount"
ringvol set_snapshot_policy /bench -hourly 24
cp -r /usr/include/linux mount/bench
sleep 15
read -r time bytes < <(used)
sleep 30
read -r time_after bytes_after < <(used)
report "share of one core" "$(ratio $((time_after - time)) 300)" % '<' 0.5
report "bytes to and from disks" $((bytes_after - bytes)) '' == 0
report "the supervisor, resident" "$(memory "$(pgrep -P "$supervisor")" VmRSS)" MiB '<' 30

for n in {1..11}; do
    cp -r /usr/include/linux "mount/bench/$n"
    sample restart "$binary" restart
done
report "restart, just after writing" "$(median restart)" ms '<' 1000
