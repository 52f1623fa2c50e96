# shellcheck shell=bash
# A cached read on one volume, beside sixteen busy writers on another.
# shellcheck disable=SC2034,SC2154
need python3:python3

make_site
ringvol avr -pv other -lv other -yes
ringvol init_vol other "$work/other"
ringvol add_lv other
ringvol svq other 1G root
ringvol create_dir /other -lv other -quota 1G
serve "$work/mount"
head -c 4096 /dev/urandom >mount/other/small

touch busy
writers=()
for n in {1..16}; do
    while [[ -e busy ]]; do
        dd if=/dev/zero of="mount/bench/$n" bs=1M count=32 conv=fsync status=none
    done &
    writers+=($!)
done
percentile=$("$benches/everyday.py" latency mount/other)
rm busy
wait "${writers[@]}"
report "cached read, 99th percentile" "$percentile" ms '<' 10
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB '<' 256
