# shellcheck shell=bash
# Dumps and reloads beside GNU tar with --listed-incremental on the same tree on the host. Both
# read from the page cache as far as it reaches, and both end with their output on the disk.
# TREES picks among: source (copies of /usr/include), large (LARGE files of 100 KiB) and
# million (ENTRIES files of one line). With the defaults it needs 32 GiB.
# shellcheck disable=SC2034,SC2154

make_source() { for n in 1 2 3 4; do cp -a /usr/include "tree/$n"; done; }

# replicate COUNT: copies the thousand files in tree/0 until there are that many.
replicate() { for ((n = 1; n * 1000 < $1; n++)); do cp -a --reflink=never tree/0 "tree/$n"; done; }

make_large() {
    mkdir tree/0
    head -c $((1000 * 102400)) /dev/urandom | split -a 3 -d -b 102400 - tree/0/file-
    replicate "${LARGE:-100000}"
}

make_million() {
    mkdir tree/0
    seq 1000 | split -a 3 -d -l 1 - tree/0/file-
    replicate "${ENTRIES:-1000000}"
}

# against WHAT OURS THEIRS TARGET: two times in microseconds.
against() {
    report "$name: $1, time / tar's" "$(ratio "$2" "$3")" '' '<=' "$4"
    report "    tar took" $(($3 / 1000)) ms
}

peak() { report "$name: supervisor, peak in $1" "$(memory "$supervisor" VmHWM)" MiB '<' 256; }

# Lets the supervisor finish its background work, and starts its peak memory afresh.
settle() {
    stop_supervisor
    sync -f .
    serve
}

tar_create() { tar --listed-incremental=snapshot -cf "$1" tree && sync "$1"; }
tar_extract() { tar --listed-incremental=/dev/null -xf full.tar && sync -f .; }

phase_one() {
    "$binary" reconstruct dumps
    "$binary" init_vol pool1 "$work/disk1/pv"
    "$binary" init_vol pool2 "$work/disk2/pv"
    "$binary" add_lv pool
}

incremental() {
    local round n
    for round in 1 2 3; do
        for ((n = 0; n < 100; n++)); do
            file=$((n * ${ENTRIES:-1000000} / 100000))/file-00$round
            echo changed >"tree/$file"
            ringvol delete "/bench/tree/$file" -yes
            ringvol copy_in "tree/$file" "/bench/tree/$file"
        done
        settle
        sample tar.incremental tar_create "$round.tar"
        sample dump.incremental "$binary" dump dumps -incremental
    done
    against "100 changes" "$(median dump.incremental | tr -d .)0" "$(median tar.incremental | tr -d .)0" 0.05
}

for name in ${TREES:-source large million}; do
    mkdir tree
    "make_$name"
    make_site
    ringvol svq pool 64G root
    ringvol smdq /bench 64G
    serve
    sync -f .
    timed tar_create full.tar
    created=$took
    ringvol copy_in tree /bench/tree
    [[ $name == million ]] || rm -r tree
    settle
    timed "$binary" dump dumps -complete
    against "complete dump" "$took" "$created" 1.5
    peak "the dump"
    [[ $name != million ]] || incremental
    stop_supervisor
    rm -rf tree site disk1/pv disk2/pv

    cat full.tar >/dev/null
    sync -f .
    timed tar_extract
    extracted=$took
    rm -r tree full.tar snapshot

    cat dumps/*.tar >/dev/null
    sync -f .
    ringvol boot -cold
    serve
    timed phase_one
    opened=$took
    [[ $name != large ]] || against "phase 1" "$opened" "$extracted" 0.1
    timed "$binary" reload dumps
    against "reload" "$took" "$extracted" 1.5
    report "    with phase 1" "$(ratio $((opened + took)) "$extracted")" ''
    peak "both phases"
    stop_supervisor
    rm -r site disk1 disk2 dumps
done
