//! This process: the signals that it was told to ignore, and leaving while a thread is stuck.

use super::raw;
use std::fs::File;
use std::os::fd::{AsRawFd, RawFd};
use std::path::PathBuf;

use nix::sys::signal::Signal;

/// Whether the process was started with `signal` ignored, as `nohup` does for SIGHUP.
pub fn ignores(signal: Signal) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0);
    mask >> (signal as i32 - 1) & 1 == 1
}

/// Lets go of every descriptor but the standard ones and those under the paths in `stuck`.
///
/// A thread that waits on a hung disk outlives `exit`, and the kernel closes nothing until it is
/// gone. Without this, the site's locks, socket and mount would stay taken as long.
pub fn release_descriptors(stuck: &[PathBuf]) {
    let (Ok(null), Ok(listing)) = (File::open("/dev/null"), std::fs::read_dir("/proc/self/fd"))
    else {
        return;
    };
    let describe = |entry: std::fs::DirEntry| -> Option<(RawFd, PathBuf)> {
        Some((entry.file_name().to_str()?.parse().ok()?, entry.path().read_link().ok()?))
    };
    let mut open: Vec<_> = listing.flatten().filter_map(describe).collect();
    // Whoever waits on a socket for the end must find the locks free.
    open.sort_by_key(|(_, target)| !target.is_absolute());
    for (descriptor, target) in open {
        let is_stuck = stuck.iter().any(|top| target.starts_with(top));
        if descriptor > 2 && descriptor != null.as_raw_fd() && !is_stuck {
            // Replaced and not closed, so that no other thread is given its number again.
            raw::replace_descriptor(descriptor, &null);
        }
    }
}
