# shellcheck shell=bash
# The mount, beside the host file system and mergerfs over the same two drives.
# shellcheck disable=SC2034,SC2154
need mergerfs:mergerfs

rounds=${ROUNDS:-5}
systems=(host mergerfs ringvol)
declare -A top=([host]=$work/disk1/host [mergerfs]=$work/merged [ringvol]=$work/mount/bench)

make_site
serve "$work/mount"
mkdir disk1/host disk1/branch disk2/branch merged
mounts+=("$work/merged")
# Default options, but for placing by free space as ringvol does.
mergerfs -f -o category.create=mfs,minfreespace=1G "$work/disk1/branch:$work/disk2/branch" merged &>mergerfs.log &
mergerfs=$!
pids[mergerfs]=$mergerfs
await mountpoint -q merged

tar -cf include.tar -C /usr include
report "entries in /usr/include" "$(tar -tf include.tar | wc -l)" ''

# Lets the last step's background work end, so that the next is not charged for it.
settle() {
    sleep 3
    sync -f "$work"
}

read_big() { dd if="$1/big" of=/dev/null bs=1M status=none; }

# Nothing is deleted until the trees are done: ext4 is slow to reuse inodes that it has just freed.
for ((round = 1; round <= rounds; round++)); do
    for system in "${systems[@]}"; do
        tree=${top[$system]}/tree$round
        mkdir "$tree"
        settle
        sample "unpack.$system" tar -xf include.tar -C "$tree"
        sample "find.$system" find "$tree" -ls
        sample "read-back.$system" find "$tree" -type f -exec cat -- {} +
    done
done
quietly diff -r --no-dereference /usr/include "${top[ringvol]}/tree1/include"

for ((round = 1; round <= rounds; round++)); do
    for system in "${systems[@]}"; do
        settle
        sample "write.$system" dd if=/dev/zero of="${top[$system]}/big" bs=1M count=1024 conv=fsync status=none
        read_big "${top[$system]}"
        sample "read.$system" read_big "${top[$system]}"
        rm "${top[$system]}/big"
    done
done

printf '%-44s %10s %10s %10s\n' "median of $rounds, ms" "${systems[@]}"
for job in read write unpack find read-back; do
    printf '%-44s %10s %10s %10s\n' "$job" "$(median "$job.host")" "$(median "$job.mergerfs")" "$(median "$job.ringvol")"
done
report "1 GiB cached read, speed / host's" "$(ratio "$(median read.host)" "$(median read.ringvol)")" '' '>=' 0.9
report "1 GiB write with fsync, speed / host's" "$(ratio "$(median write.host)" "$(median write.ringvol)")" '' '>=' 0.8
for job in unpack find read-back; do
    report "$job, time / mergerfs's" "$(ratio "$(median "$job.ringvol")" "$(median "$job.mergerfs")")" '' '<=' 0.6
done
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB
report "mergerfs, peak" "$(memory "$mergerfs" VmHWM)" MiB
