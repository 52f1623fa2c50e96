#!/usr/bin/env bash
# Coverage-guided fuzzing of the targets in src/fuzz.rs: run.sh [SECONDS_EACH [TARGET...]]
# It needs libFuzzer.a (Debian: libfuzzer-14-dev), or its path in LIBFUZZER.
# The corpora and any failing input are kept in target/fuzz.
set -euo pipefail
cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.."

seconds=${1:-60}
targets=("${@:2}")
((${#targets[@]})) || targets=(label request command_file user_id class size time path acl config
    catalog summary sparse_map slot node rename_note snapshot_name adoption_plan redo)
installed=(/usr/lib/llvm-*/lib/libFuzzer.a)
libfuzzer=${LIBFUZZER:-${installed[0]}}
[[ -f $libfuzzer ]] || { echo "libFuzzer.a is missing: install it, or set LIBFUZZER" >&2; exit 1; }
build=${CARGO_TARGET_DIR:-target}
out=$build/fuzz
mkdir -p "$out"

# The dev profile keeps overflow checks and debug assertions. Only this crate is instrumented.
cargo rustc --locked --lib -- --cfg fuzzing -Copt-level=1 -Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-{level=4,inline-8bit-counters,pc-table,trace-compares}
rustc --edition 2024 tests/fuzz/driver.rs -o "$out/driver" -L "$build/debug/deps" \
    --extern ringvol="$build/debug/libringvol.rlib" -Clink-arg={"$libfuzzer",-lstdc++,-lm,-lc}

status=0
for target in "${targets[@]}"; do
    mkdir -p "$out/$target"
    if FUZZ_TARGET=$target FUZZ_CORPUS=$out/$target "$out/driver" "$out/$target" \
        -max_total_time="$seconds" -timeout=10 -rss_limit_mb=512 -use_value_profile=1 \
        -artifact_prefix="$out/$target-" 2>"$out/$target.log"; then
        echo "$target: $(grep -a DONE "$out/$target.log")"
    else
        echo "$target failed; see $out/$target.log"
        status=1
    fi
done
exit $status
