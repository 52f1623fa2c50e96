/* Preloaded into ringvol. The file $CRASH_TRIGGER holds "N CUT": the process dies as it enters its
 * Nth sync from then on, after shutting down the test's three file systems if CUT is 1. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXT4_IOC_SHUTDOWN _IOR('X', 125, unsigned)
#define NO_LOG_FLUSH 2

static void cut(const char *variable) {
    unsigned how = NO_LOG_FLUSH;
    if (ioctl(open(getenv(variable), O_RDONLY), EXT4_IOC_SHUTDOWN, &how)) abort();
}

static int sync_point(long call, int fd) {
    static atomic_int seen;
    int nth, cuts;
    FILE *trigger = fopen(getenv("CRASH_TRIGGER"), "re");
    if (trigger) {
        int is_armed = fscanf(trigger, "%d %d", &nth, &cuts) == 2;
        fclose(trigger);
        if (is_armed && ++seen == nth) {
            close(creat(getenv("CRASH_MARK"), 0600));
            if (cuts) cut("CRASH_DISK_0"), cut("CRASH_DISK_1"), cut("CRASH_DISK_2");
            /* The warden would start another supervisor. */
            if (getenv("CRASH_SERVING")) kill(getppid(), SIGKILL);
            kill(getpid(), SIGKILL);
        }
    }
    return syscall(call, fd);
}

int fsync(int fd) { return sync_point(SYS_fsync, fd); }
int fdatasync(int fd) { return sync_point(SYS_fdatasync, fd); }
int syncfs(int fd) { return sync_point(SYS_syncfs, fd); }
