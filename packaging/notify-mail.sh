#!/bin/sh
# Mails an event of `ringvol health`, which comes as JSON on the input. In config.toml:
#
#   notify = "/usr/libexec/ringvol/notify-mail root"
set -eu
PATH=$PATH:/usr/sbin

if [ $# -eq 0 ]; then
    echo "usage: $0 ADDRESS..." >&2
    exit 2
fi

{
    printf 'To: %s\n' "$@"
    # A header is one line of ASCII.
    printf 'Subject: ringvol on %s: %s\n' "$(uname -n)" \
        "$(printf '%.200s' "${RINGVOL_SUMMARY-}" | LC_ALL=C tr -c ' -~' '?')"
    printf 'MIME-Version: 1.0\nContent-Type: text/plain; charset=UTF-8\nContent-Transfer-Encoding: 8bit\n\n'
    printf '%s\n\n' "${RINGVOL_SUMMARY-}"
    cat
} | sendmail -oi -- "$@"
