# shellcheck shell=bash
# The jobs that sync most, where each sync takes 10 ms longer, as on a spinning disk.
# shellcheck disable=SC2034,SC2154
need cc:gcc
# shellcheck source=benches/jobs.sh
source "$benches/jobs.sh"

cc -shared -fPIC -x c -o slow.so - <<'END'
#define _GNU_SOURCE
#include <sys/syscall.h>
#include <unistd.h>
int fsync(int fd) { return usleep(10000), syscall(SYS_fsync, fd); }
int fdatasync(int fd) { return usleep(10000), syscall(SYS_fdatasync, fd); }
int syncfs(int fd) { return usleep(10000), syscall(SYS_syncfs, fd); }
END
sed -i '102,$d' commits.sql

make_site
LD_PRELOAD=$work/slow.so serve "$work/mount"
LD_PRELOAD=$work/slow.so serve_mergerfs
for job in sqlite_commits many_syncs git_clone; do
    sample "$job.mergerfs" "$job" "$work/merged"
    sample "$job.ringvol" "$job" "$work/mount/bench"
    report "$job, mergerfs" "$(median "$job.mergerfs")" ms
    report "$job, time / mergerfs's" "$(ratio "$(median "$job.ringvol")" "$(median "$job.mergerfs")")" ''
done
