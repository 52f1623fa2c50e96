// Stops the date and the uptime at the two numbers in FOLDER/clocks, which is read at every call.
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (clock != CLOCK_REALTIME && clock != CLOCK_BOOTTIME) return syscall(SYS_clock_gettime, clock, time);
    long date, uptime;
    FILE *file = fopen(FOLDER "/clocks", "re");
    if (!file || fscanf(file, "%ld %ld", &date, &uptime) != 2) abort();
    fclose(file);
    *time = (struct timespec){clock == CLOCK_REALTIME ? date : uptime, 0};
    return 0;
}
