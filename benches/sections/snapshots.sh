# shellcheck shell=bash
# What a snapshot costs: to take, beside btrfs; at an overwrite; and in the everyday jobs.
# FILES sets the size of the large directory, in thousands, and ROUNDS the rounds.
# shellcheck disable=SC2034,SC2154
need mkfs.btrfs:btrfs-progs
# shellcheck source=benches/jobs.sh
source "$benches/jobs.sh"

rounds=${ROUNDS:-3} thousands=${FILES:-1000}
overwrite() { dd if=random of="$1" bs=4k count=1 seek="$2" conv=notrunc,fsync status=none; }

make_site
ringvol svq pool 80G root
for name in small large sparse plain kept; do
    ringvol create_dir "/$name" -lv pool -quota 12G
done
serve "$work/mount"

for ((round = 1; round <= rounds; round++)); do
    for name in plain kept; do
        folder=mount/$name/$round
        mkdir "$folder"
        for job in "${jobs[@]%% *}"; do
            if [[ $name/$job == kept/find_ls ]]; then
                for n in {1..100}; do
                    echo "$n" >mount/kept/counter
                    ringvol create_snapshot /kept "s$n"
                done
            fi
            prepare "$job" "$work/$folder"
            sample "$job.$name" "$job" "$work/$folder"
        done
        rm "$folder/big"
    done
    for n in {1..100}; do ringvol delete_snapshot /kept "s$n" -yes; done
done
for job in "${jobs[@]%% *}"; do
    [[ $job == unpack* ]] ||
        report "$job, 100 snapshots / none" "$(ratio "$(median "$job.kept")" "$(median "$job.plain")")" '' '<=' 1.15
done

truncate -s 10G mount/sparse/file
dd if=random of=mount/sparse/file bs=1M seek=5120 count=64 conv=notrunc,fsync status=none
for n in {1..9}; do
    ringvol create_snapshot /sparse "s$n"
    sample overwrite overwrite mount/sparse/file $((5120 * 256 + n * 1000))
done
report "overwrite 4 KiB of 10 GiB, with fsync" "$(median overwrite)" ms '<' 100

empty_files mount/small 1 1000
empty_files disk1/large "$thousands" 1000
ringvol adopt disk1/large /large
truncate -s 4G image
loops+=("$(losetup --find --show --direct-io=on image)")
quietly mkfs.btrfs "${loops[-1]}"
mkdir btrfs && mounts+=("$work/btrfs") && mount "${loops[-1]}" btrfs
quietly btrfs subvolume create btrfs/large
empty_files btrfs/large "$thousands" 1000
sync -f btrfs "$work" && sleep 20
for n in {1..21}; do
    touch mount/{small,large}/"new$n" "btrfs/large/new$n"
    sample take.small "$binary" create_snapshot /small "s$n"
    sample take.large "$binary" create_snapshot /large "s$n"
    sample take.btrfs btrfs subvolume snapshot -r btrfs/large "btrfs/s$n"
done
report "take one of ${thousands}000 files" "$(median take.large)" ms
report "the same / of 1000" "$(ratio "$(median take.large)" "$(median take.small)")" '' '<=' 2
report "the same / btrfs" "$(ratio "$(median take.large)" "$(median take.btrfs)")" '' '<=' 5
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB '<' 256
