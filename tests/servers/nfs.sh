#!/usr/bin/env bash
# The export in the manual, with Debian's nfs-ganesha, nfs-ganesha-vfs and libnfs-utils.
project=$(cd -- "$(dirname -- "$0")/../.." && pwd)
# shellcheck source=tests/servers/lib.sh
source "$project/tests/servers/lib.sh"

# url PATH [UID]
url() { echo "nfs://127.0.0.1/lab/$1?version=4&uid=${2:-1}&gid=${2:-1}"; }

ringvol create_pool pool disk1 disk2
ringvol svq pool 1G '*.*'
ringvol create_dir /lab -lv pool -quota 40M -owner daemon
serve

sed -n '/^NFS_CORE_PARAM/,/^MDCACHE/p' "$project/docs/guides/sharing.md" |
    sed "s|/srv/ringvol/projects|$work/mnt|; s|192.0.2.0/24|127.0.0.1|" >ganesha.conf
echo "NFSV4 { Graceless = true; RecoveryRoot = $work/recovery; }" >>ganesha.conf
mount -t tmpfs tmpfs /run
ganesha.nfsd -F -f "$work/ganesha.conf" -L "$work/ganesha.log" -p "$work/ganesha.pid" &
await nfs-ls "$(url '')"

# Debian 12's libnfs can write only short files over version 4.
seq 500 >file
nfs-cp file "$(url file)"
cmp file mnt/lab/file
[[ $(stat -c %U mnt/lab/file) == daemon ]] || fail "the file is not its writer's"
! nfs-cp file "$(url other 2)" || fail "a user wrote where they may not"
nfs-ls -s "$(url '')" | grep "of *$(($(stat -fc %b mnt) * 4096)) bytes free" || fail "df does not show the volume"

echo local >mnt/lab/local
ringvol create_snapshot /lab before
ringvol delete /lab/local -yes
[[ $(nfs-ls "$(url '')") != *local* ]] || fail "a deleted file is listed"
[[ $(nfs-cat "$(url .snapshots/before/local)") == local ]] || fail "a snapshot cannot be read"

# The reader has the file's handle, and waits on the full pipe while the supervisor is replaced.
head -c 20M /dev/urandom | tee long >mnt/lab/long
nfs-cat "$(url long)" | {
    dd bs=1 count=1 status=none
    ringvol restart >&2
    mount -i -o remount mnt
    cat
} | cmp - long

fallocate -l $(($(stat -fc %a mnt/lab) * 4096)) mnt/lab/rest
! nfs-cp file "$(url more)" || fail "the quota did not hold"
echo "NFS: all checks passed"
