//! A segment's two host files, opened when they are needed: its bytes, and its further checksums.

use std::sync::Arc;

use parking_lot::Mutex;

use super::slot::open_or_make;
use super::{Segments, segment_path};
use crate::disk::drive::{CHECKSUMS, FAN_BITS, SEGMENTS, fanned};
use crate::disk::interface::{Access, Disk, DiskFile, Size};
use crate::disk::label::Label;
use crate::model::error::{Result, error, fail};

#[derive(Clone)]
pub struct Handle {
    file: Arc<dyn DiskFile>,
    is_writable: bool,
}

/// The lock is never held across a call to the drive.
#[derive(Default)]
pub struct Handles {
    data: Mutex<Option<Handle>>,
    sums: Mutex<Option<Handle>>,
}

impl Handles {
    /// Takes out those that are open.
    pub fn take(&self) -> Vec<Handle> {
        [&self.data, &self.sums].into_iter().filter_map(|handle| handle.lock().take()).collect()
    }
}

/// One segment's files, during a call to their drive.
#[derive(Clone, Copy)]
pub struct Io<'a> {
    pub disk: &'a dyn Disk,
    pub home: &'a Segments,
    pub index: u64,
    pub handles: &'a Handles,
}

fn keep(
    place: &Mutex<Option<Handle>>,
    file: Box<dyn DiskFile>,
    is_writable: bool,
) -> Arc<dyn DiskFile> {
    let file: Arc<dyn DiskFile> = file.into();
    let replaced = place.lock().replace(Handle { file: file.clone(), is_writable });
    drop(replaced);
    file
}

fn held(place: &Mutex<Option<Handle>>, writing: bool) -> Option<Arc<dyn DiskFile>> {
    place.lock().clone().filter(|it| it.is_writable || !writing).map(|it| it.file)
}

impl Io<'_> {
    pub fn check_writable(&self) -> Result<()> {
        if self.home.is_read_only {
            fail!(Os(libc::EROFS), "the drive is open only for reading");
        }
        Ok(())
    }

    /// Opens a file for writing too if the drive allows that, so that it need not be opened twice.
    fn open(
        &self,
        path: &str,
        place: &Mutex<Option<Handle>>,
        writing: bool,
    ) -> Result<Option<(Arc<dyn DiskFile>, Size)>> {
        let (opened, is_writable) =
            match self.check_writable().and_then(|()| self.disk.open(path, Access::Write)) {
                Err(error) if !writing && error.is_lack_of_room() => {
                    (self.disk.open(path, Access::Read)?, false)
                }
                other => (other?, true),
            };
        Ok(opened.map(|(file, size)| (keep(place, file, is_writable), size)))
    }

    /// The size of the segment's file, or `None` if there is no such file.
    pub fn find_data(&self) -> Result<Option<Size>> {
        Ok(self.open(&segment_path(self.index), &self.handles.data, false)?.map(|(_, size)| size))
    }

    fn data_as(&self, writing: bool) -> Result<Arc<dyn DiskFile>> {
        if let Some(file) = held(&self.handles.data, writing) {
            return Ok(file);
        }
        let opened = self.open(&segment_path(self.index), &self.handles.data, writing)?;
        opened.map(|(file, _)| file).ok_or_else(|| error!(Offline, "its segment file is gone"))
    }

    pub fn data(&self) -> Result<Arc<dyn DiskFile>> {
        self.data_as(false)
    }

    pub fn writable_data(&self) -> Result<Arc<dyn DiskFile>> {
        self.data_as(true)
    }

    pub fn create_data(&self) -> Result<()> {
        self.check_writable()?;
        let create = || self.disk.open(&segment_path(self.index), Access::CreateNew);
        let mut created = create()?;
        if created.is_none() {
            // A drive that has lost its label gets nothing new.
            if Label::read(self.disk)?.is_none() {
                fail!(Os(libc::EIO), "the drive has no label");
            }
            self.disk.make_directory(SEGMENTS)?;
            self.disk.make_directory(&format!("{SEGMENTS}/{:x}", self.index >> FAN_BITS))?;
            created = create()?;
        }
        let (file, _) =
            created.ok_or_else(|| error!(Os(libc::EIO), "{SEGMENTS} is not a directory"))?;
        keep(&self.handles.data, file, true);
        Ok(())
    }

    /// The file of the checksums that are not in the slot, if there is one.
    pub fn sums(&self) -> Result<Option<Arc<dyn DiskFile>>> {
        if let Some(file) = held(&self.handles.sums, false) {
            return Ok(Some(file));
        }
        let opened = self.open(&fanned(CHECKSUMS, self.index), &self.handles.sums, false)?;
        Ok(opened.map(|(file, _)| file))
    }

    pub fn writable_sums(&self) -> Result<Arc<dyn DiskFile>> {
        if let Some(file) = held(&self.handles.sums, true) {
            return Ok(file);
        }
        self.check_writable()?;
        let file = open_or_make(self.disk, &fanned(CHECKSUMS, self.index))?;
        Ok(keep(&self.handles.sums, file, true))
    }
}
