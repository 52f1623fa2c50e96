# shellcheck shell=bash
# Whole command processes through the supervisor, against LVM's nearest commands on a loop device.
# shellcheck disable=SC2154
need lvm:lvm2 losetup:mount

runs=101

make_site
serve
sleep 2
report "supervisor, idle" "$(memory "$supervisor" VmRSS)" MiB '<' 30

truncate -s 64M lvm.img
loop=$(losetup --find --show lvm.img)
loops+=("$loop")
# LVM sees that one device, and keeps its metadata backups here and not in /etc.
mkdir lvm
export LVM_SYSTEM_DIR=$work/lvm LVM_SUPPRESS_FD_WARNINGS=1
only=(--devices "$loop" --driverloaded n)
group=ringvol_bench_$$
quietly vgcreate "${only[@]}" "$group" "$loop"

# The four take turns, so that a change in the machine's load falls on all of them.
for ((run = 1; run <= runs; run++)); do
    sample svq "$binary" svq pool +1 root
    sample vgchange vgchange "${only[@]}" --addtag "tag$run" "$group"
    sample lvr "$binary" lvr
    sample vgs vgs "${only[@]}" "$group"
done

for name in svq vgchange lvr vgs; do
    report "$name, median of $runs" "$(median "$name")" ms
done
report "svq / vgchange --addtag" "$(ratio "$(median svq)" "$(median vgchange)")" '' '<=' 0.2
report "lvr / vgs" "$(ratio "$(median lvr)" "$(median vgs)")" '' '<=' 0.1
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB
