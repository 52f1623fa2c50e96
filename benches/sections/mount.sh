# shellcheck shell=bash
# Eighteen everyday jobs on the mount, beside the host file system and mergerfs over the same drives.
# MERGERFS names a mergerfs of 2.41 or later. ROUNDS sets the rounds.
# shellcheck disable=SC2034,SC2154
# shellcheck source=benches/jobs.sh
source "$benches/jobs.sh"

rounds=${ROUNDS:-3}
systems=(host mergerfs ringvol)
declare -A top=([host]=$work/disk1/host [mergerfs]=$work/merged [ringvol]=$work/mount/bench)

make_site
serve "$work/mount"
mkdir disk1/host
serve_mergerfs

report "entries in /usr/include" "$(tar -tf include.tar | wc -l)" ''

for ((round = 1; round <= rounds; round++)); do
    for system in "${systems[@]}"; do
        folder=${top[$system]}/$round
        mkdir "$folder"
        for job in "${jobs[@]%% *}"; do
            prepare "$job" "$folder"
            sample "$job.$system" "$job" "$folder"
        done
        rm "$folder/big"
    done
done
quietly diff -r --no-dereference /usr/include "${top[ringvol]}/1/3/tree/include"

printf '%-20s %10s %10s %10s\n' "median of $rounds, ms" "${systems[@]}"
for job in "${jobs[@]%% *}"; do
    printf '%-20s %10s %10s %10s\n' "$job" "$(median "$job.host")" "$(median "$job.mergerfs")" "$(median "$job.ringvol")"
done
for line in "${jobs[@]}"; do
    read -r job other most <<<"$line"
    report "$job, time / $other's" "$(ratio "$(median "$job.ringvol")" "$(median "$job.$other")")" '' '<=' "$most"
done
report "supervisor, peak" "$(memory "$supervisor" VmHWM)" MiB
report "mergerfs, peak" "$(memory "$peer" VmHWM)" MiB
