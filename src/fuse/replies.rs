//! Turning results into the kernel's replies.

use fuser::{
    Errno, FileHandle, Generation, INodeNo, ReplyAttr, ReplyCreate, ReplyEmpty, ReplyEntry,
    ReplyXattr,
};

use super::guard::Who;
use super::names::Entry;
use super::{CACHED, Volumes};
use crate::files::handle::Handle;
use crate::hierarchy::directory::New;
use crate::model::error::Result;

/// Uids are never reused, so one generation serves.
pub const GENERATION: Generation = Generation(0);

pub fn answer_entry(reply: ReplyEntry, result: Result<Entry, Errno>) {
    match result {
        Ok(entry) => reply.entry_with_ttls(&CACHED, &entry.kept, &entry.attributes, GENERATION),
        Err(errno) => reply.error(errno),
    }
}

pub fn answer(reply: ReplyEmpty, result: Result<(), Errno>) {
    match result {
        Ok(()) => reply.ok(),
        Err(errno) => reply.error(errno),
    }
}

pub fn answer_attr(reply: ReplyAttr, result: Result<fuser::FileAttr, Errno>) {
    match result {
        Ok(attributes) => reply.attr(&CACHED, &attributes),
        Err(errno) => reply.error(errno),
    }
}

pub fn answer_xattr(reply: ReplyXattr, room: u32, result: Result<Vec<u8>, Errno>) {
    match result {
        Ok(bytes) if room == 0 => reply.size(bytes.len() as u32),
        Ok(bytes) if bytes.len() <= room as usize => reply.data(&bytes),
        Ok(_) => reply.error(Errno::ERANGE),
        Err(errno) => reply.error(errno),
    }
}

impl Volumes {
    /// Works on an open file, whose access was checked when it was opened.
    pub(super) fn on_file<T>(
        &self,
        who: Who,
        ino: INodeNo,
        fh: FileHandle,
        work: impl FnOnce(&Handle) -> Result<T>,
    ) -> Result<T, Errno> {
        self.files
            .get(fh)
            .and_then(|handle| work(&handle))
            .map_err(|error| self.refuse(who, ino.0, &error))
    }

    pub(super) fn create_and_open(&self, who: Who, new: New, reply: ReplyCreate) {
        let opened = self.make_file(who, new).and_then(|(handle, entry)| {
            let opening = self.files.add(handle, true, |file| reply.open_backing(file));
            Ok((opening.map_err(|error| self.refuse(who, new.parent, &error))?, entry))
        });
        match opened {
            Ok((opening, entry)) => reply.created(
                &entry.kept,
                &entry.attributes,
                GENERATION,
                opening.number,
                opening.flags,
            ),
            Err(errno) => reply.error(errno),
        }
    }
}
