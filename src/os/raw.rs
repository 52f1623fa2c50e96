//! The only `unsafe` code: system calls that no safe wrapper offers.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd};

/// The supplementary groups that a socket's peer had when it connected.
pub fn peer_groups(socket: impl AsFd) -> io::Result<Vec<u32>> {
    let mut groups = vec![0u32; 64];
    loop {
        let mut length = size_of_val(groups.as_slice()) as libc::socklen_t;
        // SAFETY: the kernel writes at most `length` bytes, which `groups` has.
        let status = unsafe {
            libc::getsockopt(
                socket.as_fd().as_raw_fd(),
                libc::SOL_SOCKET,
                libc::SO_PEERGROUPS,
                groups.as_mut_ptr().cast(),
                &raw mut length,
            )
        };
        let error = io::Error::last_os_error();
        groups.resize(length as usize / size_of::<u32>(), 0);
        match status {
            0 => return Ok(groups),
            _ if error.raw_os_error() == Some(libc::ERANGE) => {}
            _ => return Err(error),
        }
    }
}

/// Starts writing a range to the disk without waiting, so that a later `fsync` has less to do.
pub fn start_writeback(file: impl AsFd, offset: u64, length: u64) {
    let fd = file.as_fd().as_raw_fd();
    // SAFETY: the call takes no pointers. It is only a hint, so its result does not matter.
    unsafe { libc::sync_file_range(fd, offset as _, length as _, libc::SYNC_FILE_RANGE_WRITE) };
}

/// Gives freed memory back to the kernel. glibc keeps it in the arena of the thread that used it,
/// so otherwise each of many arenas comes to hold as much as the largest job needed.
pub fn release_free_memory() {
    // SAFETY: the call takes no pointers, and locks each arena itself.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::malloc_trim(0)
    };
}
