//! Joins libFuzzer to the target that `FUZZ_TARGET` names. `run.sh` builds it.
#![no_main]

use std::ffi::c_int;
use std::sync::LazyLock;

use ringvol::fuzz::{Target, targets};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET");
    targets().into_iter().find(|target| target.name == name).expect("no such target")
});

/// Writes the seeds into the directory `FUZZ_CORPUS`, if that is set.
#[unsafe(no_mangle)]
extern "C" fn LLVMFuzzerInitialize(_: *mut c_int, _: *mut *mut *mut u8) -> c_int {
    if let Ok(corpus) = std::env::var("FUZZ_CORPUS") {
        for (number, seed) in TARGET.seeds.iter().enumerate() {
            std::fs::write(format!("{corpus}/seed-{number}"), seed).expect("FUZZ_CORPUS");
        }
    }
    0
}

/// A panic cannot leave this function, so it aborts, which libFuzzer reports.
#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerTestOneInput(data: *const u8, size: usize) -> c_int {
    // SAFETY: libFuzzer passes an allocation of `size` bytes, which outlives the call.
    (TARGET.check)(unsafe { std::slice::from_raw_parts(data, size) });
    0
}
