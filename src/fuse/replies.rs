//! Turning results into the kernel's replies.

use fuser::{Errno, ReplyAttr, ReplyCreate, ReplyData, ReplyEmpty, ReplyEntry, ReplyXattr};

use super::dispatch::Reply;
use super::guard::Asking;
use super::names::Entry;
use fuser::{FileHandle, FopenFlags};

/// A node that went between the kernel's lookup and its use. This makes the kernel look again.
pub fn stale(errno: Errno) -> Errno {
    if errno == Errno::ENOENT { Errno::ESTALE } else { errno }
}

/// The same for a whole reply.
pub fn or_stale<T>(reply: impl Reply<T>) -> impl Reply<T> {
    move |result: Result<T, Errno>| reply(result.map_err(stale))
}

/// The kernel has found the name, so if a request that is sent again does not, it was done the first time.
pub fn done_if_gone(asking: Asking, reply: impl Reply<()>) -> impl Reply<()> {
    move |result: Result<(), Errno>| {
        reply(if asking.is_resent && result == Err(Errno::ENOENT) { Ok(()) } else { result })
    }
}

/// Builds a [`Reply`] from one of fuser's, and what to do with a value.
macro_rules! answer {
    ($reply:ident, |$value:pat_param| $success:expr) => {
        move |result: Result<_, fuser::Errno>| match result {
            Ok($value) => $success,
            Err(errno) => $reply.error(errno),
        }
    };
}
pub(super) use answer;

pub fn entry(reply: ReplyEntry) -> impl Reply<Entry> {
    answer!(reply, |Entry { attributes, trusted, kept, generation }| reply.entry_with_ttls(
        &trusted,
        &kept,
        &attributes,
        generation
    ))
}

pub fn attributes(reply: ReplyAttr) -> impl Reply<Entry> {
    answer!(reply, |Entry { attributes, trusted, .. }| reply.attr(&trusted, &attributes))
}

pub fn created(reply: ReplyCreate) -> impl Reply<(Entry, Opening)> {
    answer!(reply, |(Entry { attributes, kept, generation, .. }, Opening { number, flags })| reply
        .created(&kept, &attributes, generation, number, flags))
}

pub fn empty(reply: ReplyEmpty) -> impl Reply<()> {
    answer!(reply, |()| reply.ok())
}

pub fn data(reply: ReplyData) -> impl Reply<Vec<u8>> {
    move |result: Result<Vec<u8>, Errno>| match result {
        Ok(bytes) => reply.data(&bytes),
        Err(errno) => reply.error(errno),
    }
}

pub fn xattr(reply: ReplyXattr, room: u32) -> impl Reply<Vec<u8>> {
    move |result: Result<Vec<u8>, Errno>| match result {
        Ok(bytes) if room == 0 => reply.size(bytes.len() as u32),
        Ok(bytes) if bytes.len() <= room as usize => reply.data(&bytes),
        Ok(_) => reply.error(Errno::ERANGE),
        Err(errno) => reply.error(errno),
    }
}

pub struct Opening {
    pub number: FileHandle,
    pub flags: FopenFlags,
}
