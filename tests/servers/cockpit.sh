#!/usr/bin/env bash
# The Cockpit page in headless Chromium: cockpit.sh [FOLDER], which is given screenshots.
# It needs Debian's cockpit-ws, cockpit-bridge, cockpit-system, chromium, chromium-driver and python3-selenium.
project=$(cd -- "$(dirname -- "$0")/../.." && pwd)
pictures=${1:+$(realpath -- "$1")}
# shellcheck source=tests/servers/lib.sh
source "$project/tests/servers/lib.sh"

for n in 1 2; do
    mkdir "disk$n"
    mount -t tmpfs -o "size=${n}g" tmpfs "disk$n"
done
ringvol create_pool pool disk1/pv disk2/pv
ringvol svq pool 2G daemon
ringvol svq pool 500M '*.backup'
ringvol create_dir /projects -mode 1777
ringvol create_dir /projects/survey -lv pool -quota 400M -copies 2 -owner daemon
ringvol create_dir /projects/archive -lv pool -quota 300M -owner backup
ringvol copy_in /usr/include /projects/survey/include
serve
head -c 280M /dev/urandom >mnt/projects/archive/scans
ringvol dump dumps -complete

mkdir -p share/cockpit
cp -r "$project/packaging/cockpit/page" share/cockpit/ringvol
port=9090
for user in root daemon; do
    install -d -o "$user" -m 700 "home-$user"
    HOME=$work/home-$user XDG_RUNTIME_DIR=$work/home-$user XDG_DATA_DIRS=$work/share:/usr/share \
        setpriv --reuid "$user" --regid "$user" --clear-groups \
        /usr/lib/cockpit/cockpit-ws --no-tls --address 127.0.0.1 --port "$port" --local-session=cockpit-bridge &>"$user.log" &
    await bash -c ": </dev/tcp/127.0.0.1/$port"
    port=$((port + 1))
done
HOME=$work/home-root /usr/bin/python3 "$project/tests/servers/cockpit.py" "$pictures"
echo "Cockpit: all checks passed"
