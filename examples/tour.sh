#!/usr/bin/env bash
# A tour of ringvol on a temporary site. It needs no root, and only reads FOLDER.
#
#   examples/tour.sh [FOLDER]    FOLDER is stored and read back; the default is ringvol's src/
#
# RINGVOL names a binary to use in place of building one.
set -euo pipefail

fail() {
    printf 'tour: %s\n' "$*" >&2
    exit 1
}

repo=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
if (($# > 1)) || [[ ${1-} == -h || ${1-} == --help ]]; then
    echo "usage: $0 [FOLDER]" >&2
    exit 2
fi
folder=${1:-$repo/src}
[[ -d $folder ]] || fail "$folder is not a folder"
folder=$(realpath -- "$folder")

if [[ -z ${RINGVOL-} ]]; then
    echo '$ cargo build'
    RINGVOL=$(cd "$repo" && cargo build --locked --message-format=json-render-diagnostics |
        sed -n 's/.*"executable":"\([^"]*\/ringvol\)".*/\1/p')
fi
binary=$(type -P -- "$RINGVOL") || fail "$RINGVOL is not a program"
binary=$(realpath -- "$binary")

work=$(realpath -- "$(mktemp -d -t ringvol-tour.XXXXXX)")
# A copy of a read-only folder is read-only too.
trap 'cd /; chmod -R u+rwX -- "$work"; rm -rf -- "$work"' EXIT
[[ $work != "${folder%/}"/* ]] || fail "$folder holds the temporary site; set TMPDIR to another place"
cd "$work"
export RINGVOL_SITE=$work/site

bold='' plain=''
if [[ -t 1 && -z ${NO_COLOR-} ]]; then
    bold=$'\e[1m' plain=$'\e[0m'
fi

ringvol() { "$binary" "$@"; }

chapter() { printf '\n%s== %s%s\n' "$bold" "$1" "$plain"; }

show() { printf '\n%s$%s%s\n' "$bold" "$(printf ' %q' "$@")" "$plain"; }

run() {
    show "$@"
    "$@" || fail "that command failed with status $?"
}

# refused REASON COMMAND...: the command must fail, and its message must match REASON.
refused() {
    local reason=$1 said
    shift
    show "$@"
    if said=$("$@" 2>&1); then
        fail "that command should have been refused"
    fi
    printf '%s\n' "$said"
    grep -qiE -- "$reason" <<<"$said" || fail "that refusal does not mention '$reason'"
}

# same EXPECTED FOUND CLAIM
same() {
    [[ -s $1 ]] || fail "$1 is empty, so there is nothing to compare"
    run diff -u "$1" "$2"
    echo "ok: $3"
}

# Every entry's type, permissions, time and link target, and every file's SHA-256.
# Set-id bits are left out, because a copy with another owner does not keep them.
manifest() (
    cd -- "$1"
    {
        find . -printf '%04m %y %T@ %p -> %l\0' | cut -z -c2-
        find . -type f -exec sha256sum --zero -- {} +
    } | LC_ALL=C sort -z | tr '\0' '\n'
)

listings() {
    ringvol list_volume_registration -json
    ringvol list_mdir pool vault -all -json
    ringvol list_acl -lv vault -json
    ringvol get_quota /lab /scratch /private -json
    ringvol list /lab/stored -json
    ringvol list /private -json
}

me=$(id -un 2>/dev/null) || true
account="$me:*"
# Twice the folder's records, in whole MiB.
mib=$(find "$folder" -type f -printf '%s\n' | awk '{ n += int(($1 + 4095) / 4096) } END { print int(n / 128) + 4 }')

chapter "Make a site"
run ringvol boot -cold

chapter "Pool two drives into one logical volume"
run ringvol add_volume_registration -pv pool1 -lv pool -public yes -yes
run ringvol add_volume_registration -pv pool2 -lv pool
run ringvol init_vol pool1 "$work/disk1" -size "$((mib + 16))M"
run ringvol init_vol pool2 "$work/disk2" -size "$((mib + 15))M"
run ringvol add_lv pool
run cat disk1/label

chapter "Give out quota, and carve master directories from it"
run ringvol set_volume_quota pool "$((mib + 8))M" "$account"
run ringvol create_dir /lab -lv pool -quota "${mib}M"
run ringvol create_dir /scratch -lv pool -quota 1M

chapter "Store a real folder"
run ringvol copy_in "$folder" /lab/stored
run ringvol list_mdir pool
run ringvol list_vols pool

chapter "Be refused at the quota, then raise it"
head -c 2M /dev/urandom >two-mib
refused quota ringvol copy_in two-mib /scratch/two-mib
run ringvol set_mdir_quota /scratch +2M
run ringvol copy_in two-mib /scratch/two-mib
run ringvol get_quota /lab /scratch

chapter "Delete the folder by mistake, and get it back"
run ringvol create_snapshot /lab before
run ringvol delete_dir /lab/stored -yes
run ringvol list_snapshots /lab
run ringvol restore_snapshot /lab before stored -yes
run ringvol copy_out /lab/stored restored
manifest "$folder" >files.before
manifest restored >files.restored
same files.before files.restored "the folder is back, with the same bytes, modes, times and links"

chapter "Attach a private volume"
run ringvol add_volume_registration -pv vault1 -lv vault -public no -yes
run ringvol init_vol vault1 "$work/disk3" -size 16M
run ringvol add_lv vault
run ringvol set_acl -lv vault rw '*:root'
run ringvol set_volume_quota vault 8M "$account"
run ringvol attach_lv vault
run ringvol create_dir /private -lv vault -quota 4M
echo 'Readable only while the volume is attached.' >note
run ringvol copy_in note /private/note
run ringvol detach_lv vault
refused attach ringvol copy_out /private/note note.refused
run ringvol attach_lv vault

chapter "Lose the registry"
listings >listings.before
run rm site/registry.db
refused reregister ringvol list_volume_registration

chapter "Rebuild it"
run ringvol reregister -all
run ringvol add_lv -all
run ringvol attach_lv vault
run ringvol list_volume_registration
run ringvol list_mdir pool vault

chapter "Compare with what was there before"
listings >listings.after
same listings.before listings.after "registration, accounts, ACL, quotas and listings are unchanged"
run ringvol copy_out /lab/stored returned
manifest "$folder" >files.before
manifest returned >files.after
same files.before files.after "$(find returned -printf . | wc -c) entries have the same bytes, modes, times and links"
run ringvol copy_out /scratch/two-mib two-mib.after
same two-mib two-mib.after "the file that needed more quota is intact"
run ringvol copy_out /private/note note.after
same note note.after "the private file is intact"

chapter "Keep two copies, and destroy a drive"
run ringvol add_volume_registration -pv safe1 -lv safe -public yes -yes
for n in 2 3; do run ringvol add_volume_registration -pv "safe$n" -lv safe; done
for n in 1 2 3; do run ringvol init_vol "safe$n" "$work/safe$n" -size "$((mib + 16))M"; done
run ringvol add_lv safe
run ringvol set_volume_quota safe "$((2 * mib))M" "$account"
run ringvol create_dir /thesis -lv safe -quota "${mib}M" -copies 2
run ringvol copy_in "$folder" /thesis/stored
run ringvol list_vols safe
fullest=$(du -s safe[123] | sort -n | awk 'END { print $2 }')
run rm -r "$fullest"
run ringvol copy_out /thesis/stored survived
manifest survived >files.survived
same files.before files.survived "every file is whole without $fullest"

chapter "Make the lost copies again, on the drives that are left"
run ringvol balance_lv safe
run ringvol list_vols safe

chapter "The tour passed"
