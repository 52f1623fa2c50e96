# shellcheck shell=bash
# Eighteen everyday jobs on the mount, beside the host file system and mergerfs over the same drives.
# MERGERFS names a mergerfs of 2.41 or later. ROUNDS sets the rounds.
# shellcheck disable=SC2034,SC2154
mergerfs=${MERGERFS:-mergerfs}
need "$mergerfs:mergerfs" sqlite3:sqlite3 git:git python3:python3

rounds=${ROUNDS:-3}
systems=(host mergerfs ringvol)
declare -A top=([host]=$work/disk1/host [mergerfs]=$work/merged [ringvol]=$work/mount/bench)

# Each job, with the system that it is held against and the most time that it may take beside that.
jobs=(
    "unpack mergerfs 0.8" "unpack_four mergerfs 0.8" "find_ls mergerfs 0.8" "read_tree mergerfs 0.8"
    "read_four mergerfs 0.8" "copy_over mergerfs 1" "append_lines mergerfs 1" "touch_old mergerfs 1"
    "small_writes host 4" "write_big host 1.15" "read_cached host 1.25" "read_cold host 1.5"
    "random_io host 3" "sqlite_commits mergerfs 1.25" "many_syncs mergerfs 1" "git_clone mergerfs 1"
    "git_status mergerfs 1" "remove_tree mergerfs 0.8"
)

at_once() {
    local n started=()
    for n in 1 2 3 4; do
        "$1" "$2/$n" &
        started+=($!)
    done
    for n in "${started[@]}"; do wait "$n" || return; done
}

unpack() { mkdir -p "$1/tree" && tar -xf include.tar -C "$1/tree"; }
unpack_four() { at_once unpack "$1"; }
find_ls() { find "$1/tree" -ls; }
read_tree() { find "$1/tree" -type f -exec cat -- {} +; }
read_four() { at_once read_tree "$1"; }
copy_over() { cp -r /usr/include/linux "$1/tree/include"; }
append_lines() { for file in "$1"/1/tree/include/linux/*.h; do echo >>"$file"; done; }
touch_old() { (cd "$1/2/tree" && xargs -d '\n' touch <"$work/old"); }
small_writes() { dd if=random of="$1/small" bs=4k count=32768 status=none; }
write_big() { dd if=random of="$1/big" bs=1M conv=fsync status=none; }
read_cached() { dd if="$1/big" of=/dev/null bs=1M status=none; }
read_cold() { read_cached "$1"; }
random_io() { "$benches/everyday.py" random_io "$1"; }
sqlite_commits() { sqlite3 "$1/db" <commits.sql; }
many_syncs() { "$benches/everyday.py" many_syncs "$1"; }
git_clone() { git clone -q --no-local "$benches/.." "$1/clone"; }
git_status() { git -C "$1/clone" status --short; }
remove_tree() { rm -rf "$1/tree"; }

# prepare JOB FOLDER: lets earlier work end, so that this job is not charged for it, and sets the caches.
prepare() {
    case $1 in
    unpack | unpack_four | copy_over | small_writes | write_big | sqlite_commits) sleep 1 && sync -f "$work" ;;
    read_cached | random_io) read_cached "$2" ;;
    read_cold) find "$2/big" disk1 disk2 -type f -size +1000M -exec dd if={} iflag=nocache count=0 status=none \; ;;
    esac
}

make_site
serve "$work/mount"
mkdir disk1/host disk1/branch disk2/branch merged
mounts+=("$work/merged")
options=category.create=mfs,minfreespace=1G,cache.files=auto-full,cache.attr=3600,cache.entry=3600
options+=,cache.readdir=true,cache.symlinks=true
if "$mergerfs" --version | grep -qE ' v?2\.([0-3]?[0-9]|40)\.'; then
    echo "this mergerfs has no passthrough, and is not at its best; set MERGERFS"
    options+=,cache.negative_entry=3600,security_capability=false
else
    options+=,passthrough.io=rw,cache.negative-entry=3600,security-capability=false
fi
"$mergerfs" -f -o "$options" "$work/disk1/branch:$work/disk2/branch" merged &>mergerfs.log &
peer=$!
pids[peer]=$peer
await mountpoint -q merged

tar -cf include.tar -C /usr include
(cd /usr && find include -type f | sed -n 1,2000p) >old
head -c 1G /dev/urandom >random
{ echo 'CREATE TABLE t (n);' && seq -f 'INSERT INTO t VALUES (%.0f);' 300; } >commits.sql
report "entries in /usr/include" "$(tar -tf include.tar | wc -l)" ''

for ((round = 1; round <= rounds; round++)); do
    for system in "${systems[@]}"; do
        folder=${top[$system]}/$round
        mkdir "$folder"
        for job in "${jobs[@]%% *}"; do
            prepare "$job" "$folder"
            sample "$job.$system" "$job" "$folder"
        done
        rm "$folder/big"
    done
done
quietly diff -r --no-dereference /usr/include "${top[ringvol]}/1/3/tree/include"

printf '%-20s %10s %10s %10s\n' "median of $rounds, ms" "${systems[@]}"
for job in "${jobs[@]%% *}"; do
    printf '%-20s %10s %10s %10s\n' "$job" "$(median "$job.host")" "$(median "$job.mergerfs")" "$(median "$job.ringvol")"
done
for line in "${jobs[@]}"; do
    read -r job other most <<<"$line"
    report "$job, time / $other's" "$(ratio "$(median "$job.ringvol")" "$(median "$job.$other")")" '' '<=' "$most"
done
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB
report "mergerfs, peak" "$(memory "$peer" VmHWM)" MiB
