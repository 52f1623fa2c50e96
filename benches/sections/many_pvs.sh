# shellcheck shell=bash
# `salvage_vol -all` on one volume of PVS drives with 100 segments each, and on a tenth as many.
# shellcheck disable=SC2034,SC2154

large=${PVS:-1000}
small=$((large / 10))

# Every VTOC has a copy of each of its volume's directories, so there is only one.
measure() (
    begin "$1 PVs"
    empty_files files 1 $(($1 * 100))
    ringvol boot -cold
    serve
    for ((n = 1; n <= $1; n++)); do
        printf '%s\n' "avr -pv pool$n -lv pool -yes" "init_vol pool$n pv$n"
    done >commands
    ringvol exec_com commands
    ringvol add_lv pool
    ringvol svq pool 16G root
    ringvol create_dir /bench -lv pool -quota 8G
    ringvol copy_in files/1 /bench/files
    # This also brings the VTOCs up to date.
    ringvol salvage_vol -all
    report "supervisor, peak while storing" "$(memory "$supervisor" VmHWM)" MiB '<' 256
    stop_supervisor
    serve
    for _ in 1 2 3; do
        sample volume "$binary" salvage_vol -all
    done
    report "salvage_vol -all" "$(median volume)" ms
    report "supervisor, peak in salvage_vol" "$(memory "$supervisor" VmHWM)" MiB '<' 256
    median volume >"$2"
)

measure "$small" "$work/small"
measure "$large" "$work/large"
report "salvage_vol, $large / $small PVs (linear: 10)" "$(ratio "$(<large)" "$(<small)")" '' '<=' 15
