//! The library's only `unsafe` code: system calls that no safe wrapper offers.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int};
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::time::Duration;

/// A user or a group, as the name service has it.
pub struct Entry {
    pub name: CString,
    pub number: u32,
    /// A user's primary group, or a group's own number.
    pub gid: u32,
}

/// The C library's `passwd` or `group`.
trait Record {
    /// The name, the number and the gid.
    fn fields(&self) -> (*const c_char, u32, u32);
}

impl Record for libc::passwd {
    fn fields(&self) -> (*const c_char, u32, u32) {
        (self.pw_name, self.pw_uid, self.pw_gid)
    }
}

impl Record for libc::group {
    fn fields(&self) -> (*const c_char, u32, u32) {
        (self.gr_name, self.gr_gid, self.gr_gid)
    }
}

type LookUp<K, R> = unsafe extern "C" fn(K, *mut R, *mut c_char, usize, *mut *mut R) -> c_int;

/// Calls one of the `getpwnam_r` family, with as large a buffer as the entry needs. `nix` gives up
/// at 1 MiB, which the members of a large group exceed.
///
/// # Safety
///
/// `key` must be a valid first argument of `function`.
unsafe fn look_up<K: Copy, R: Record>(function: LookUp<K, R>, key: K) -> io::Result<Option<Entry>> {
    /// Only keeps a broken service from asking for ever.
    const LARGEST: usize = 1 << 30;
    let mut size = 16 << 10;
    loop {
        let mut buffer = Vec::<c_char>::with_capacity(size);
        let (mut record, mut found) = (MaybeUninit::uninit(), std::ptr::null_mut());
        // SAFETY: the function writes one record, at most `size` bytes, and one pointer.
        let status = unsafe {
            function(key, record.as_mut_ptr(), buffer.as_mut_ptr(), size, &raw mut found)
        };
        match status {
            0 if found.is_null() => return Ok(None),
            0 => {
                // SAFETY: `found` points to the record, which has been filled in.
                let (name, number, gid) = unsafe { &*found }.fields();
                // SAFETY: the name is a string in `buffer`, which is still alive.
                let name = unsafe { CStr::from_ptr(name) }.to_owned();
                return Ok(Some(Entry { name, number, gid }));
            }
            libc::ERANGE if size < LARGEST => size *= 4,
            errno => return Err(io::Error::from_raw_os_error(errno)),
        }
    }
}

pub fn user_by_name(name: &CStr) -> io::Result<Option<Entry>> {
    // SAFETY: the key is a string that outlives the call.
    unsafe { look_up(libc::getpwnam_r, name.as_ptr()) }
}

pub fn user_by_number(uid: u32) -> io::Result<Option<Entry>> {
    // SAFETY: any number is a valid key.
    unsafe { look_up(libc::getpwuid_r, uid) }
}

pub fn group_by_name(name: &CStr) -> io::Result<Option<Entry>> {
    // SAFETY: the key is a string that outlives the call.
    unsafe { look_up(libc::getgrnam_r, name.as_ptr()) }
}

pub fn group_by_number(gid: u32) -> io::Result<Option<Entry>> {
    // SAFETY: any number is a valid key.
    unsafe { look_up(libc::getgrgid_r, gid) }
}

/// The uid and gid that a socket's peer had when it connected. `rustix` cannot represent a peer
/// outside this PID namespace, whose pid is given as 0.
pub fn peer_ids(socket: impl AsFd) -> io::Result<(u32, u32)> {
    let mut peer = libc::ucred { pid: 0, uid: u32::MAX, gid: u32::MAX };
    let mut length = size_of_val(&peer) as libc::socklen_t;
    // SAFETY: the kernel writes at most `length` bytes, which `peer` has.
    let status = unsafe {
        libc::getsockopt(
            socket.as_fd().as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            (&raw mut peer).cast(),
            &raw mut length,
        )
    };
    if status == 0 { Ok((peer.uid, peer.gid)) } else { Err(io::Error::last_os_error()) }
}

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

/// The time since the machine started, sleep included. It comes through the C library, as the date
/// does, so that whatever stands in for the one clock can stand in for both.
pub fn uptime() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes one `timespec`. It cannot fail, since Linux always has this clock.
    unsafe { libc::clock_gettime(libc::CLOCK_BOOTTIME, &raw mut time) };
    Duration::new(time.tv_sec.max(0) as u64, time.tv_nsec as u32)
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

/// Has large blocks go back to the system as they are freed. Left alone, glibc comes to keep those of
/// up to 32 MiB, in a heap for each thread, so that a job's peak adds to that of the jobs before it.
pub fn keep_no_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: both only set a number in the allocator, under its lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
    }
}

/// Makes `descriptor` another name for `with`, whoever owns it.
pub fn replace_descriptor(descriptor: RawFd, with: &impl AsFd) {
    // SAFETY: the number stays open, so its owner can still use it and close it.
    unsafe { libc::dup2(with.as_fd().as_raw_fd(), descriptor) };
}

/// Gives the calling thread descriptors of its own, and closes all of those but the standard ones
/// and `kept`. The thread must use no other from then on. Before Linux 5.9 nothing happens.
pub fn keep_only_descriptor(kept: RawFd) {
    let kept = kept.cast_unsigned();
    // SAFETY: the calls take no pointers. No other thread's descriptors are closed.
    unsafe {
        if libc::syscall(libc::SYS_close_range, kept + 1, u32::MAX, libc::CLOSE_RANGE_UNSHARE) == 0
        {
            libc::syscall(libc::SYS_close_range, 3, kept - 1, 0);
        }
    }
}

/// Whether nobody else has a file open or mapped, as the kernel tells by granting a lease on it.
pub fn is_sole_opener(file: impl AsFd) -> io::Result<bool> {
    const F_SETSIG: c_int = 10;
    let fd = file.as_fd().as_raw_fd();
    // SAFETY: the calls take no pointers. The signal of a broken lease becomes one that is ignored.
    let status = unsafe {
        libc::fcntl(fd, F_SETSIG, libc::SIGURG);
        libc::fcntl(fd, libc::F_SETLEASE, libc::F_WRLCK)
    };
    match io::Error::last_os_error() {
        _ if status == 0 => Ok(true),
        error if error.raw_os_error() == Some(libc::EAGAIN) => Ok(false),
        error => Err(error),
    }
}
