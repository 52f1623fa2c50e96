#!/usr/bin/env bash
# Builds the Debian package, and prints its path. It needs cargo-deb and Debian's dpkg-dev.
#
#   packaging/deb.sh [--debug]    --debug packs an unoptimised binary, for a quick check
set -euo pipefail
cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.."

case $* in
'') profile=release ;;
--debug) profile=dev ;;
*) echo "usage: $0 [--debug]" >&2 && exit 2 ;;
esac
if ! cargo deb --version &>/dev/null; then
    echo "cargo-deb is missing; run: cargo install --locked cargo-deb" >&2
    exit 1
fi

binary=$(cargo build --locked --profile "$profile" --message-format=json-render-diagnostics |
    sed -n 's/.*"executable":"\([^"]*\/ringvol\)".*/\1/p')
assets=${binary%/ringvol}/deb-assets
rm -rf -- "$assets"
mkdir -p -- "$assets/bin"
"$binary" generate man "$assets/man"
gzip -9n -- "$assets"/man/*.1
grep -v '^#' packaging/short-names | while read -r short long; do
    ln -s ringvol "$assets/bin/$short"
    ln -s "ringvol-$long.1.gz" "$assets/man/$short.1.gz"
done
cargo deb --no-build --profile "$profile"
