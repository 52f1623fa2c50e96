//! An open drive: the way to make a call to it, and what its calls have shown of its health.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::crew::Crew;
use super::health::{Health, Trouble};
use super::interface::{Capacity, Disk};
use super::label::{COPIES, Label};
use crate::model::error::{About, Error, Result, error};
use crate::model::text::show_bytes;
use crate::os::files;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub const HIERARCHY: &str = "hierarchy.db";
pub const VTOC: &str = "vtoc.db";
pub const SEGMENTS: &str = "segments";
pub const CHECKSUMS: &str = "checksums";
/// A drive that has kept a call waiting this long is passed over where there is a choice.
const STALLED: Duration = Duration::from_secs(2);

/// A directory under [`SEGMENTS`] or [`CHECKSUMS`] holds the indexes that agree above these bits.
pub const FAN_BITS: u32 = 12;

/// The path of an index under one of those two: `TOP/FAN/INDEX`, in hexadecimal.
pub fn fanned(top: &str, index: u64) -> String {
    format!("{top}/{:x}/{index:x}", index >> FAN_BITS)
}

pub struct Drive {
    /// As the disk table has it: a directory, a device or an image.
    pub path: PathBuf,
    /// The host's device and inode numbers.
    pub identity: (u64, u64),
    /// Where a device or an image is mounted.
    pub mount_point: Option<PathBuf>,
    crew: Arc<Crew>,
    /// Until the drive is retired.
    disk: Mutex<Option<Arc<dyn Disk>>>,
    health: Mutex<Health>,
    is_pinned: AtomicBool,
}

impl Drive {
    pub(super) fn new(
        path: &Path,
        identity: (u64, u64),
        mount_point: Option<PathBuf>,
        crew: Arc<Crew>,
        disk: Arc<dyn Disk>,
    ) -> Self {
        let (disk, health) = (Mutex::new(Some(disk)), Mutex::default());
        Self {
            path: path.into(),
            identity,
            mount_point,
            crew,
            disk,
            health,
            is_pinned: false.into(),
        }
    }

    pub fn make_directory(path: &Path) -> Result<()> {
        std::fs::create_dir_all(path.parent().unwrap_or(path)).about(path.display())?;
        DirBuilder::new().recursive(true).mode(0o700).create(path).about(path.display())?;
        files::sync_parent(path)
    }

    /// A drive is pinned while it holds the hierarchy, and then stays open when its PV leaves service.
    pub fn pin(&self, is_pinned: bool) {
        self.is_pinned.store(is_pinned, Relaxed);
    }

    pub fn is_pinned(&self) -> bool {
        self.is_pinned.load(Relaxed)
    }

    pub fn is_device(&self) -> bool {
        self.mount_point.is_some()
    }

    /// Runs `work` on one of the drive's workers, and waits for it or for the deadline.
    /// `work` must wait for nothing but this drive.
    pub fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Disk) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.crew.call(self.with_disk(work)).inspect_err(|error| self.note(error))
    }

    /// The same, for a caller who holds a lock that users of other drives need.
    pub fn call_apart<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Disk) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.crew.call_apart(self.with_disk(work))
    }

    /// Begins a call, and gives what waits for it.
    pub fn begin_call<T: Send + 'static, W: FnOnce(&dyn Disk) -> Result<T> + Send + 'static>(
        self: &Arc<Self>,
        work: W,
    ) -> impl FnOnce() -> Result<T> + use<T, W> {
        let (drive, wait) = (self.clone(), self.crew.begin_call(self.with_disk(work)));
        move || wait().inspect_err(|error| drive.note(error))
    }

    fn with_disk<T, F: FnOnce(&dyn Disk) -> Result<T>>(
        &self,
        work: F,
    ) -> impl FnOnce() -> Result<T> + use<T, F> {
        let disk = self.disk.lock().clone();
        move || work(&*disk.ok_or_else(|| error!(Offline, "the drive has been let go"))?)
    }

    /// Runs a user's request on one of the drive's workers. `answer` is given its result, or an
    /// error as soon as the drive is given up.
    pub fn request<T: 'static>(
        &self,
        user: u32,
        work: impl FnOnce() -> Result<T> + Send + 'static,
        answer: impl FnOnce(Result<T>) + Send + 'static,
    ) {
        self.crew.request(user, work, answer);
    }

    /// The same on this thread, which stays behind if the drive hangs.
    pub fn request_in_place<T: 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
        answer: impl FnOnce(Result<T>) + Send + 'static,
    ) {
        self.crew.request_in_place(work, answer);
    }

    /// Drops something that holds files of the drive, without waiting for them to close.
    pub fn dispose(&self, holder: impl Send + 'static) {
        self.crew.leave(holder);
    }

    /// Makes a call that must reach the disk, without waiting, so that a hang comes to light.
    pub fn test_in_background(&self) {
        let (crew, test) = (self.crew.clone(), self.with_disk(|disk| disk.sync_directory(".")));
        self.crew.request(0, move || crew.call(test), drop);
    }

    /// Counts an error that a call has kept to itself.
    pub fn note(&self, error: &Error) {
        self.health.lock().note(error);
    }

    pub fn health(&self) -> Health {
        self.health.lock().clone()
    }

    pub fn trouble(&self) -> Option<Trouble> {
        self.health.lock().trouble.clone()
    }

    pub fn note_scrub(&self) {
        let mut health = self.health.lock();
        health.scrubbed_errors = health.io_errors + health.checksum_errors;
    }

    pub fn forgive(&self) {
        self.health.lock().forgive();
    }

    /// Why no call is made any more: the drive has hung, or was retired.
    pub fn dismissal(&self) -> Option<Error> {
        self.crew.dismissal()
    }

    pub fn is_stalled(&self) -> bool {
        self.crew.stall() > STALLED
    }

    /// Shortens the deadline.
    pub fn hurry(&self, deadline: Duration) {
        self.crew.hurry(deadline);
    }

    /// Fails all calls from now on, and lets the drive go when those in progress end.
    /// It never waits.
    pub fn retire(&self) {
        self.crew.dismiss(error!(Offline, "{} has left service", self.path.display()));
        let disk = self.disk.lock().take();
        self.crew.dispose(disk);
    }

    /// Waits until a retired drive is unlocked and unmounted, unless it is stuck.
    pub fn await_release(&self) {
        if !self.crew.is_own_thread() {
            self.crew.await_idle();
        }
    }

    /// The present path of a name in the drive, for SQLite, which takes no handle.
    pub fn file(&self, name: &'static str) -> Result<PathBuf> {
        self.call(move |disk| disk.host_path(name))
    }

    pub fn find_label(&self) -> Result<Option<Label>> {
        self.call(Label::read).about(self.path.display())
    }

    pub fn label(&self) -> Result<Label> {
        self.find_label()?.ok_or_else(|| {
            error!(Offline, "{} has no label", self.path.display();
                "see whether its disk is mounted there")
        })
    }

    pub fn label_copies(&self) -> Result<[Result<Label>; 2]> {
        self.call(|disk| Ok(COPIES.map(|name| Label::read_copy(disk, name))))
    }

    pub fn write_label(&self, label: &Label) -> Result<()> {
        let label = label.clone();
        self.call(move |disk| label.write(disk)).about(self.path.display())
    }

    /// Keeps other sites off the drive until it is retired or dropped.
    pub fn lock(&self) -> Result<()> {
        self.call(|disk| disk.lock())
    }

    /// The names at the top of the drive: those that ringvol writes, and the rest.
    pub fn contents(&self) -> Result<(Vec<String>, Vec<String>)> {
        let own = ["label", SEGMENTS, CHECKSUMS, VTOC, HIERARCHY, "reserve", "lock"];
        let names = self.call(|disk| disk.list(".")).about(self.path.display())?;
        let names = names.iter().map(|name| show_bytes(name)).filter(|name| name != "lost+found");
        let is_own = |name: &String| {
            let mut rests = own.iter().filter_map(|own| name.strip_prefix(own));
            rests.any(|rest| {
                ["", ".copy", ".new", ".copy.new", "-wal", "-journal"].contains(&rest)
                    || [".new-journal", ".new-wal"].contains(&rest)
                    || rest.starts_with(".aside.")
            })
        };
        Ok(names.partition(is_own))
    }

    /// Removes an earlier PV, labels first, and closes the drive to other users.
    pub fn erase(&self) -> Result<()> {
        let (mut own, _) = self.contents()?;
        own.sort_by_key(|name| !name.starts_with("label"));
        for name in own.into_iter().filter(|name| name != "lock") {
            let path = self.path.join(&name);
            self.call(move |disk| disk.remove_tree(&name)).about(path.display())?;
        }
        self.close_to_others()?;
        self.call(|disk| disk.make_directory(SEGMENTS)).about(self.path.display())
    }

    pub fn close_to_others(&self) -> Result<()> {
        self.call(|disk| disk.close_to_others())
    }

    pub fn capacity(&self) -> Result<Capacity> {
        let capacity = self.call(|disk| disk.capacity()).about(self.path.display())?;
        if capacity.read_only {
            self.health.lock().trouble = Some(Trouble::ReadOnly);
        }
        Ok(capacity)
    }
}

impl Drop for Drive {
    fn drop(&mut self) {
        // One that was in service has been retired, and may be dropped under any lock.
        if self.disk.get_mut().is_some() {
            self.retire();
            self.await_release();
        }
    }
}
