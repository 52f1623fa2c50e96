# shellcheck shell=bash
# 64 clients at once, each for TURNS turns, while dumps and salvages follow one another without a
# pause. Afterwards every count must be exact, and a site reloaded from the dumps must be the same.
# shellcheck disable=SC2034,SC2154

clients=64
turns=${TURNS:-50}
total=$((clients * turns))

# attempt COMMAND...: a failure becomes a line in `failures`.
attempt() { "$@" >/dev/null 2>>"$work/errors" || echo "$*" >>"$work/failures"; }

append() { echo "$1" >>"$2"; }

client() {
    local turn name
    for ((turn = 0; turn < turns; turn++)); do
        name=$1-$turn
        attempt "$binary" svq pool +2 root
        attempt "$binary" create_dir "/masters/$name" -lv pool -quota 3
        attempt "$binary" copy_in record "/bench/copied/$name"
        attempt append "$name" "mount/bench/$name"
        attempt mv "mount/bench/$name" mount/bench/moved/
        attempt append "$name" mount/bench/ledger
    done
}

# repeat NAME COMMAND...: until the clients have ended, with the output in NAME.out.
repeat() {
    while [[ -d $work && ! -e ended ]]; do
        "${@:2}" >>"$1.out" 2>>"$work/errors" || echo "${*:2}" >>"$work/failures"
        echo >>"$1.passes"
    done
}

# spawn COMMAND...
spawn() {
    "$@" &
    pids[$!]=$!
    spawned+=($!)
}

reap() {
    local each
    for each; do
        wait "$each"
        unset "pids[$each]"
    done
}

# account KEY: a figure of the only account on `pool`.
account() { "$binary" list_mdir pool -all -quota -json | jq ".[0].accounts[0].$1"; }

# wrong WHAT FOUND EXPECTED
wrong() { report "$1, found less expected" $(($2 - $3)) '' '==' 0; }

need jq:jq
make_site
serve "$work/mount"
ringvol create_dir /masters /bench/copied /bench/moved
ringvol copy_in /usr/include /bench/include
head -c 4096 /dev/urandom >record
mkdir dumps
touch failures mount/bench/ledger
quota=$(account quota) drawn=$(account quota_used)

spawned=()
spawn repeat dump "$binary" dump dumps -incremental
spawn repeat salvage "$binary" salvage -json
for ((n = 0; n < clients; n++)); do
    spawn client "$n"
done
timed reap "${spawned[@]:2}"
touch ended
reap "${spawned[@]::2}"

report "$((total * 6)) operations by $clients clients" $((took / 1000)) ms
report "dumps meanwhile" "$(wc -l <dump.passes)" ''
report "salvages meanwhile" "$(wc -l <salvage.passes)" ''
report "errors" "$(wc -l <failures)" '' '==' 0
[[ ! -s failures ]] || head -n 5 failures errors
report "findings of the salvages" "$(jq -s 'add | length' salvage.out)" '' '==' 0
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB '<' 256

stop_supervisor
serve "$work/mount"
wrong "account's quota" "$(account quota)" $((quota + 2 * total))
wrong "drawn on it" "$(account quota_used)" $((drawn + 3 * total))
wrong "master directories" "$(find mount/masters -mindepth 1 | wc -l)" "$total"
wrong "copied files" "$(find mount/bench/copied -type f -size 4096c | wc -l)" "$total"
wrong "moved files" "$(find mount/bench/moved -type f -exec cat -- {} + | sort -u | wc -l)" "$total"
wrong "appended lines" "$(sort -u mount/bench/ledger | wc -l)" "$total"
ringvol salvage -read -check
ringvol dump dumps -incremental
ringvol list_dumps dumps -verify

export RINGVOL_SITE=$work/copy
ringvol boot -cold
serve "$work/reloaded"
ringvol reconstruct dumps
ringvol init_vol pool1 "$work/disk1/copy"
ringvol init_vol pool2 "$work/disk2/copy"
ringvol add_lv pool
ringvol reload dumps
report "differences after a reload" "$(diff -rq --no-dereference mount reloaded 2>&1 | wc -l)" '' '==' 0
