//! Making a host file a segment's file where it lies, by renaming it into the drive.
//!
//! Once it is there no name leads to it from outside, and only then is it looked at. One that can
//! still be reached, through a link or a descriptor, goes back.

use std::fs::File;
use std::path::PathBuf;

use rustix::fs::{AtFlags, OFlags, RenameFlags};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};

use super::Segments;
use crate::disk::drive::{FAN_BITS, SEGMENTS};
use crate::disk::interface::Disk;
use crate::disk::pulse::beat;
use crate::model::Uid;
use crate::model::error::{Result, error, fail};
use crate::model::node::Kind;
use crate::os::host_tree::{self, Attributes, Status};
use crate::os::{files, raw};

/// A host directory, and the one in the store that its entries go to.
#[derive(Clone, Serialize, Deserialize)]
pub struct Folder {
    pub top: PathBuf,
    pub below: Vec<u8>,
    pub uid: Uid,
}

/// A file, with all its names: each in one of the plan's folders.
#[derive(Clone, Serialize, Deserialize)]
pub struct Item {
    pub inode: u64,
    pub names: Vec<(usize, Vec<u8>)>,
}

/// Files to be moved in. They take the indexes from `first` on.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Plan {
    pub first: u64,
    pub folders: Vec<Folder>,
    pub items: Vec<Item>,
}

/// A file that has been moved in. A symbolic link has its target.
pub struct Arrival {
    pub attributes: Attributes,
    pub target: Vec<u8>,
}

/// The directories that were last used.
struct Hands<'a> {
    disk: &'a dyn Disk,
    plan: &'a Plan,
    folder: Option<(usize, File)>,
    fan: Option<(u64, File)>,
}

impl Hands<'_> {
    fn open_folder(&self, at: usize) -> Result<File> {
        let folder =
            self.plan.folders.get(at).ok_or_else(|| error!(Corrupt, "the plan is damaged"))?;
        Ok(host_tree::open_below(&host_tree::open_top(&folder.top)?, &folder.below)?)
    }

    fn fan(&mut self, index: u64) -> Result<&File> {
        let fan = index >> FAN_BITS;
        if self.fan.as_ref().is_none_or(|(open, _)| *open != fan) {
            let name = format!("{SEGMENTS}/{fan:x}");
            self.disk.make_directory(&name)?;
            self.fan = Some((fan, host_tree::open_top(&self.disk.host_path(&name)?)?));
        }
        Ok(&self.fan.as_ref().expect("it has just been opened").1)
    }

    /// The directory of an item's first name, and the one that it goes to.
    fn both(&mut self, index: u64, item: &Item) -> Result<(&File, &File)> {
        let at = item.names.first().map_or(usize::MAX, |name| name.0);
        self.fan(index)?;
        if self.folder.as_ref().is_none_or(|(open, _)| *open != at) {
            self.folder = Some((at, self.open_folder(at)?));
        }
        Ok(self
            .folder
            .as_ref()
            .zip(self.fan.as_ref())
            .map(|(a, b)| (&a.1, &b.1))
            .expect("both have just been opened"))
    }

    fn move_in(&mut self, index: u64, item: &Item) -> Result<()> {
        let (folder, fan) = self.both(index, item)?;
        Ok(rustix::fs::renameat_with(
            folder,
            &item.names[0].1[..],
            fan,
            format!("{index:x}"),
            RenameFlags::NOREPLACE,
        )?)
    }

    fn move_back(&mut self, index: u64, item: &Item) -> Result<()> {
        let (folder, fan) = self.both(index, item)?;
        Ok(rustix::fs::renameat_with(
            fan,
            format!("{index:x}"),
            folder,
            &item.names[0].1[..],
            RenameFlags::NOREPLACE,
        )?)
    }

    /// Those of an item's further names that still lead to it, each with its directory.
    fn further_names<'i>(&self, item: &'i Item) -> impl Iterator<Item = (File, &'i [u8])> {
        item.names.iter().skip(1).filter_map(|(at, name)| {
            let folder = self.open_folder(*at).ok()?;
            Status::of(&folder, name)
                .is_ok_and(|it| it.identity.1 == item.inode)
                .then_some((folder, &name[..]))
        })
    }

    /// Gives nothing if it was not moved in. With `is_strict`, it fails for one that must go back.
    fn examine(&mut self, index: u64, item: &Item, is_strict: bool) -> Result<Option<Arrival>> {
        let further = self.further_names(item).count() as u32;
        let (fan, name) = (self.fan(index)?, format!("{index:x}"));
        let status = match Status::of(fan, name.as_bytes()) {
            Err(Errno::NOENT) => return Ok(None),
            found => found?,
        };
        if status.is_directory() || is_strict && status.identity.1 != item.inode {
            fail!(Busy, "it was replaced meanwhile");
        }
        if is_strict && status.links != 1 + further {
            fail!(Refused, "it has a further name elsewhere");
        }
        if status.kind() != Some(Kind::Segment) {
            let target =
                rustix::fs::readlinkat(fan, &name, Vec::new()).unwrap_or_default().into_bytes();
            let attributes = Attributes(status, files::xattrs_at(&host_tree::path_in(fan, &name))?);
            return Ok(Some(Arrival { attributes, target }));
        }
        let file = files::open_at(fan, &name, OFlags::RDONLY)?;
        if is_strict && !raw::is_sole_opener(&file)? {
            fail!(Busy, "a program has it open");
        }
        Ok(Some(Arrival { attributes: Attributes::of(&file)?, target: Vec::new() }))
    }

    fn conclude(&mut self, index: u64, item: &Item) -> Result<Option<Arrival>> {
        let arrival = match self.examine(index, item, true) {
            Err(refusal) if self.move_back(index, item).is_ok() => return Err(refusal),
            // Its old name has been taken, and it must not be left with none.
            Err(_) => self.examine(index, item, false)?,
            Ok(arrival) => arrival,
        };
        for (folder, name) in self.further_names(item).filter(|_| arrival.is_some()) {
            rustix::fs::unlinkat(folder, name, AtFlags::empty())?;
        }
        Ok(arrival)
    }
}

impl Segments {
    /// Carries a plan out, durably. After a crash, `moves` is false, and only what has begun is finished.
    pub fn take_in(
        &self,
        plan: std::sync::Arc<Plan>,
        moves: bool,
    ) -> Result<Vec<Result<Option<Arrival>>>> {
        self.drive.call(move |disk| {
            let mut hands = Hands { disk, plan: &plan, folder: None, fan: None };
            let each = (plan.first..).zip(&plan.items).map(|(index, item)| {
                beat();
                if moves {
                    hands.move_in(index, item)?;
                }
                hands.conclude(index, item)
            });
            let arrivals = each.collect();
            disk.sync_everything().map(|_| arrivals)
        })
    }

    /// Lets a supervisor that is not root write to files that it has moved in.
    pub fn make_writable(&self, indexes: Vec<u64>) -> Result<()> {
        self.drive.call(move |disk| {
            let mode = rustix::fs::Mode::RUSR | rustix::fs::Mode::WUSR;
            indexes.into_iter().try_for_each(|index| {
                Ok(rustix::fs::chmod(disk.host_path(&super::segment_path(index))?, mode)?)
            })
        })
    }
}
