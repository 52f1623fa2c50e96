//! Where a site opens its drives, and keeps watch on all of them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::crew::Crew;
use super::drive::Drive;
use super::host::{HostDisk, bytes_written};
use super::interface::Disk;
use crate::model::error::{About, Result, fail};

pub const DEFAULT_DEADLINE: Duration = Duration::from_secs(30);

/// Stands between a drive and its host, as a test does to make it fail.
pub type Shim = Arc<dyn Fn(&Path, Arc<dyn Disk>) -> Arc<dyn Disk> + Send + Sync>;

pub struct Bay {
    /// Where devices are mounted.
    pub disks: PathBuf,
    deadline: Duration,
    shim: Option<Shim>,
    /// A crew lives as long as its drive is held, or one of its calls is stuck.
    crews: Mutex<HashMap<PathBuf, Vec<Enlisted>>>,
}

struct Enlisted {
    /// Where the drive's files are, once that is known.
    top: PathBuf,
    crew: Weak<Crew>,
}

impl Bay {
    pub fn new(disks: PathBuf, deadline: Duration, shim: Option<Shim>) -> Self {
        Self { disks, deadline, shim, crews: Mutex::default() }
    }

    /// Gives each crew with its drive's top, and forgets those that have ended.
    fn crews(&self) -> Vec<(PathBuf, Arc<Crew>)> {
        let mut crews = self.crews.lock();
        crews.retain(|_, all| {
            all.retain(|it| it.crew.strong_count() > 0);
            !all.is_empty()
        });
        crews
            .values()
            .flatten()
            .filter_map(|it| Some((it.top.clone(), it.crew.upgrade()?)))
            .collect()
    }

    /// A crew for `path`, unless an earlier one is still stuck there.
    fn enlist(&self, path: &Path) -> Result<Arc<Crew>> {
        let earlier: Vec<Arc<Crew>> = self
            .crews
            .lock()
            .get(path)
            .into_iter()
            .flatten()
            .filter_map(|it| it.crew.upgrade())
            .collect();
        for earlier in earlier {
            if earlier.dismissal().is_some() && !earlier.await_idle() {
                fail!(Offline, "{} is still hung", path.display();
                    "reset or reconnect its disk, and try again when it answers");
            }
        }
        let crew = Crew::new(path.display().to_string(), self.deadline);
        let enlisted = Enlisted { top: path.into(), crew: Arc::downgrade(&crew) };
        self.crews.lock().entry(path.into()).or_default().push(enlisted);
        Ok(crew)
    }

    /// Looks at a path that may be on a hung disk, and is not open as a drive.
    pub fn probe<T: Send + 'static>(
        &self,
        path: &Path,
        look: impl FnOnce(&Path) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let own = path.to_owned();
        self.enlist(path)?.call(move || look(&own))
    }

    /// Opens a directory, or mounts a device. Nothing is written.
    pub fn open(&self, path: &Path) -> Result<Arc<Drive>> {
        self.open_as(path, false)
    }

    pub fn open_as(&self, path: &Path, read_only: bool) -> Result<Arc<Drive>> {
        let (crew, own, disks) = (self.enlist(path)?, path.to_owned(), self.disks.clone());
        let host =
            crew.call(move || HostDisk::new(&own, &disks, read_only).about(own.display()))?;
        let (identity, top) = (host.identity, host.top());
        let mount_point = host.mounted.as_ref().map(|mounted| mounted.point.clone());
        crew.set_odometer(Box::new(move || bytes_written(identity.0)));
        let is_this = |it: &&mut Enlisted| it.crew.as_ptr() == Arc::as_ptr(&crew);
        if let Some(enlisted) = self.crews.lock().get_mut(path).into_iter().flatten().find(is_this)
        {
            enlisted.top = top;
        }
        let mut disk: Arc<dyn Disk> = Arc::new(host);
        if let Some(shim) = &self.shim {
            disk = shim(path, disk);
        }
        Ok(Arc::new(Drive::new(path, identity, mount_point, crew, disk)))
    }

    /// Gives up on each drive that has passed its deadline.
    pub fn watch(&self) {
        self.crews().iter().for_each(|(_, crew)| crew.watch());
    }

    /// Shortens every drive's deadline.
    pub fn hurry(&self, deadline: Duration) {
        self.crews().iter().for_each(|(_, crew)| crew.hurry(deadline));
    }

    pub fn has_hung_drive(&self) -> bool {
        self.crews().iter().any(|(_, crew)| crew.dismissal().is_some() && !crew.await_idle())
    }

    /// The tops of the drives on which a call is stuck.
    pub fn stuck(&self) -> Vec<PathBuf> {
        let crews = self.crews().into_iter();
        crews.filter(|(_, crew)| !crew.await_idle()).map(|(top, _)| top).collect()
    }
}
