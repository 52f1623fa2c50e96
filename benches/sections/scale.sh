# shellcheck shell=bash
# Commands on a site with 1,000 PVs, 10,000 accounts and 100,000 master directories, beside the
# same on an empty site; `check_mdcs` and `reregister` there, beside a site of a tenth the size.
#
#   LV             PVs   Accounts   Master directories
#   deep            10      5,000               50,000
#   wide           500        100                  100
#   49 others   10 each   100 each    about 1,000 each
#
# One account in ten has master directories, since each account's take a command to make.
# The small site has a tenth of each total: deep with a tenth of the accounts and directories, wide
# with 50 PVs, and 4 others. The empty site has deep and wide, with one PV and one account each.
# shellcheck disable=SC2034,SC2154

rounds=${ROUNDS:-3}
declare -A supervisors

use() {
    export RINGVOL_SITE=$work/$1/site
    supervisor=${supervisors[$1]-}
}

# volume LV PVS ACCOUNTS DIRECTORIES: prints the commands that make it.
volume() {
    awk -v lv="$1" -v pvs="$2" -v accounts="$3" -v directories="$4" -v drives="$RINGVOL_SITE-drives" 'BEGIN {
        for (n = 1; n <= pvs; n++) print "avr -yes -lv " lv " -pv " lv "_" n
        print "create_dir /" lv
        for (n = 0; n < accounts; n++) print "svq " lv " 200 user" n ".*"
        for (n = 0; n < accounts; n += 10) {
            paths = ""
            for (m = n / 10; m < directories; m += accounts / 10) paths = paths " /" lv "/" m
            print "create_dir -lv " lv " -quota 1 -account user" n ".*" paths
        }
        for (n = 1; n <= pvs; n++) print "init_vol " lv "_" n " \"" drives "/" lv "_" n "\""
        print "add_lv " lv
        print "svq " lv " 100000 root"
    }'
}

# others COUNT DIRECTORIES: that many LVs, which share that many master directories.
others() { for ((n = 0; n < $1; n++)); do volume "lv$n" 10 100 $((($2 + n) / $1)); done; }

empty() { volume deep 1 0 0 && volume wide 1 0 0; }
small() { volume deep 10 500 5000 && volume wide 50 100 100 && others 4 4900; }
large() { volume deep 10 5000 50000 && volume wide 500 100 100 && others 49 49900; }

processor_time() { awk '{ print $14 + $15 }' "/proc/$supervisor/stat"; }

# Waits until the supervisor's background work is over.
settle() {
    local before=-9
    while (($(processor_time) - before > 1)); do
        before=$(processor_time)
        sleep 0.6
    done
}

for size in empty small large; do
    mkdir "$size"
    use "$size"
    ringvol boot -cold
    serve
    supervisors[$size]=$supervisor
    "$size" >commands
    timed "$binary" exec_com commands
    settle
done
report "making the large site" $((took / 1000000)) s
report "supervisor, peak in that" "$(memory "$supervisor" VmHWM)" MiB '<' 256

# A turn lasts long enough for the copying to the VTOCs, which it causes, to fall within it. That
# ends before the other site's turn begins.
made=0
for lv in deep wide; do
    for ((round = 1; round <= rounds; round++)); do
        for size in empty large; do
            use "$size"
            for ((end = ${EPOCHREALTIME/./} + 1500000; ${EPOCHREALTIME/./} < end; made++)); do
                sample "svq.$lv.$size" "$binary" svq "$lv" +1 root
                sample "create_dir.$lv.$size" "$binary" create_dir "/$lv/new$made" -lv "$lv" -quota 1
                sample "lvr.$lv.$size" "$binary" lvr -lv "$lv"
            done
            settle
        done
    done
    for name in svq create_dir lvr; do
        # `lvr -lv wide` prints 500 PVs where the empty site prints one.
        before=$(median "$name.$lv.empty")
        report "$name on $lv / empty site's $before ms" "$(ratio "$(median "$name.$lv.large")" "$before")" '' '<=' 1.5
    done
done

report "supervisor, peak in the commands" "$(memory "$supervisor" VmHWM)" MiB '<' 256

# Each round starts with a new supervisor. The node cache holds all of the small site and a third
# of the large one, so a repeated `check_mdcs` compares a cached run with an uncached one.
for _ in 1 2 3; do
    for size in small large; do
        use "$size"
        stop_supervisor
        serve
        supervisors[$size]=$supervisor
        settle
        sample "check_mdcs.$size" "$binary" check_mdcs -all -check
        sample "check_mdcs-again.$size" "$binary" check_mdcs -all -check
        sample "reregister.$size" "$binary" reregister -all
        rm "$RINGVOL_SITE/registry.db"
        sample "reregister-lost.$size" "$binary" reregister -all
        ringvol add_lv -all
        { memory "$supervisor" VmHWM && echo; } >>peaks
    done
done
for name in check_mdcs check_mdcs-again reregister reregister-lost; do
    report "$name" "$(median "$name.large")" ms
    report "    large / small site (linear: 10)" "$(ratio "$(median "$name.large")" "$(median "$name.small")")" '' '<=' 15
done
report "supervisor, peak in those" "$(sort -n peaks | tail -n 1)" MiB '<' 256
