/* handle PATH prints a file's handle. handle MOUNT COMMAND reads one, and gives the file to COMMAND. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(int count, char **words) {
    struct { struct file_handle head; char bytes[MAX_HANDLE_SZ]; } handle = {{MAX_HANDLE_SZ}};
    int mount;
    if (count == 2) {
        if (name_to_handle_at(AT_FDCWD, words[1], &handle.head, &mount, 0) == 0)
            return write(1, &handle, sizeof handle) < 0;
    } else if (read(0, &handle, sizeof handle) > 0) {
        int file = open_by_handle_at(open(words[1], O_RDONLY), &handle.head, O_RDONLY);
        if (file >= 0 && dup2(file, 0) == 0) execl("/bin/sh", "sh", "-c", words[2], NULL);
    }
    perror(words[1]);
    return 1;
}
