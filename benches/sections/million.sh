# shellcheck shell=bash
# One directory of a million empty files and one of a tenth as many, listed by a new supervisor.
# Listing is linear if an entry of the large one costs about what an entry of the small one does.
# shellcheck disable=SC2154

large=1000000
small=$((large / 10))

fill() (
    mkdir "$1" && cd "$1" && seq -f 'entry-%07.0f' "$2" | xargs touch
)

# list DIRECTORY COUNT
list() { (($(find "$1" -mindepth 1 -maxdepth 1 -printf . | wc -c) == $2)); }

make_site
serve "$work/mount"
for count in "$small" "$large"; do
    sample "fill.$count" fill "mount/bench/$count" "$count"
    report "create $count" "$(median "fill.$count")" ms
done
report "supervisor, peak while creating" "$(memory "$supervisor" VmHWM)" MiB '<' 256

# After a restart, neither the kernel nor the supervisor remembers an entry.
stop_supervisor
serve "$work/mount"

mkdir host
for count in "$small" "$large"; do
    sample "list.$count" list "mount/bench/$count" "$count"
    report "list $count" "$(median "list.$count")" ms
done
fill "host/$large" "$large"
sample list.host list "host/$large" "$large"
report "list $large on the host" "$(median list.host)" ms
report "list $large, time / host's" "$(ratio "$(median "list.$large")" "$(median list.host)")" ''
report "list $large / list $small (linear: 10)" "$(ratio "$(median "list.$large")" "$(median "list.$small")")" '' '<=' 15
report "supervisor, peak while listing" "$(memory "$supervisor" VmHWM)" MiB '<' 256
