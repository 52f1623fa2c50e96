// A name service like SSSD or winbind. Files in FOLDER govern the look-ups of each entry:
//
//   NAME.fails   they fail, with the errno that it holds
//   NAME.slow    each makes the file `waiting`, and waits until that is removed
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct entry {
    const char *name, *alias;
    unsigned number, gid;
    size_t size;
};

static const struct entry users[] = {
    {"root", "toor", 0, 0},
    {"alice", "CORP\\alice", 61001, 62001},
    {"bob", "bob@corp", 61002, 62003},
    {"61004", "", 61003, 62003},
    {0},
};
static const struct entry groups[] = {
    {"root", "", 0},
    {"lab", "lab@corp", 62001},
    {"crowd", "", 62002, 0, 40 << 20},
    {"guests", "", 62003},
    {0},
};

static int trouble(const struct entry *entry) {
    char path[4096];
    snprintf(path, sizeof path, FOLDER "/%s.slow", entry->name);
    if (!access(path, F_OK)) {
        close(open(FOLDER "/waiting", O_CREAT | O_WRONLY, 0600));
        while (!access(FOLDER "/waiting", F_OK)) usleep(2000);
    }
    snprintf(path, sizeof path, FOLDER "/%s.fails", entry->name);
    int error = 0;
    FILE *file = fopen(path, "re");
    if (file && fscanf(file, "%d", &error) != 1) error = EIO;
    if (file) fclose(file);
    return error;
}

// By name if there is one, else by number.
static int find(const struct entry *table, const char *name, unsigned number, size_t size, const struct entry **found) {
    for (*found = NULL; table->name; table++) {
        if (name ? strcasecmp(name, table->name) && strcasecmp(name, table->alias) : number != table->number) continue;
        int error = size < table->size ? ERANGE : trouble(table);
        if (!error) *found = table;
        return error;
    }
    return 0;
}

static int user(const char *name, uid_t uid, struct passwd *record, size_t size, struct passwd **result) {
    const struct entry *found;
    int error = find(users, name, uid, size, &found);
    if (found) *record = (struct passwd){(char *)found->name, "", found->number, found->gid, "", "/", ""};
    *result = found ? record : NULL;
    return error;
}

static int group(const char *name, gid_t gid, struct group *record, size_t size, struct group **result) {
    static char *no_members[] = {NULL};
    const struct entry *found;
    int error = find(groups, name, gid, size, &found);
    if (found) *record = (struct group){(char *)found->name, "", found->number, no_members};
    *result = found ? record : NULL;
    return error;
}

int getpwnam_r(const char *name, struct passwd *record, char *buffer, size_t size, struct passwd **result) {
    return user(name, 0, record, size, result);
}

int getpwuid_r(uid_t uid, struct passwd *record, char *buffer, size_t size, struct passwd **result) {
    return user(NULL, uid, record, size, result);
}

int getgrnam_r(const char *name, struct group *record, char *buffer, size_t size, struct group **result) {
    return group(name, 0, record, size, result);
}

int getgrgid_r(gid_t gid, struct group *record, char *buffer, size_t size, struct group **result) {
    return group(NULL, gid, record, size, result);
}

// alice is also in crowd.
int getgrouplist(const char *name, gid_t gid, gid_t *gids, int *count) {
    int room = *count;
    *count = strcmp(name, "alice") ? 1 : 2;
    if (room < *count) return -1;
    gids[0] = gid;
    if (*count == 2) gids[1] = 62002;
    return *count;
}
