//! Walking several host trees as one.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::model::error::{About, Result, fail};
use crate::model::node::Node;
use crate::os::files;
use crate::os::host_tree::{self, Identity, Status};
use crate::site::Site;
use crate::site::online::Online;
use crate::volumes::init::is_drive;

/// A host tree, and the PV on its file system.
pub struct Tree {
    pub top: PathBuf,
    pub dir: File,
    pub mount: (u64, u64),
    pub pv: Arc<Online>,
}

pub struct Trees {
    pub all: Vec<Tree>,
    /// The directories that are passed over: the drives, and the site's.
    spared: Vec<Identity>,
}

/// One directory of the merged tree.
pub struct Level {
    /// Its path from the tops.
    pub below: Vec<u8>,
    /// The trees that have it.
    pub trees: Vec<usize>,
}

/// For each name, the trees that have it.
pub type Listing = BTreeMap<Vec<u8>, Vec<(usize, Status)>>;

fn status_of(path: &Path) -> Result<(File, Status)> {
    let dir = host_tree::open_top(path).about(path.display())?;
    Ok(Status::of(&dir, b"").map(|status| (dir, status))?)
}

impl Trees {
    pub fn find(site: &Site, tops: &[PathBuf], target: &Node) -> Result<Self> {
        let (online, lv) = {
            let state = site.state();
            (state.all_online(), state.lv(target.lv)?)
        };
        let mut spared: Vec<Identity> = online.iter().map(|pv| pv.drive.identity).collect();
        spared.push(status_of(&site.dir)?.1.identity);
        let mut homes = Vec::new();
        for pv in online.into_iter().filter(|pv| pv.lv == target.lv && pv.unfitness() == 0) {
            homes.push((pv.drive.call(|disk| Ok(status_of(&disk.host_path(".")?)?.1.mount))?, pv));
        }
        let mut all: Vec<Tree> = Vec::new();
        for given in tops {
            if crate::os::mounts::is_in_store(given) {
                fail!(Refused, "{} is in a ringvol mount", given.display());
            }
            let top = given.canonicalize().about(given.display())?;
            let (dir, Status { mount, .. }) = status_of(&top)?;
            if let Some(own) = top.ancestors().find(|above| is_drive(above) || *above == site.dir) {
                fail!(Refused, "{} is ringvol's own", own.display(); "give a directory outside it");
            }
            if let Some(other) =
                all.iter().find(|it| it.top.starts_with(&top) || top.starts_with(&it.top))
            {
                fail!(Usage, "{} and {} overlap", other.top.display(), top.display(); "give each tree once");
            }
            let Some((_, pv)) = homes.iter().find(|home| home.0 == mount) else {
                fail!(Refused, "{} is on no file system that a working PV of LV {} is on", top.display(), lv.name;
                    "add a directory there with `ringvol create_pool {} DIR`, or copy it with `ringvol copy_in`", lv.name);
            };
            all.push(Tree { top, dir, mount, pv: pv.clone() });
        }
        Ok(Self { all, spared })
    }

    pub fn top(&self) -> Level {
        Level { below: Vec::new(), trees: (0..self.all.len()).collect() }
    }

    pub fn path(&self, tree: usize, below: &[u8], name: &[u8]) -> PathBuf {
        self.all[tree].top.join(OsStr::from_bytes(below)).join(OsStr::from_bytes(name))
    }

    pub fn open(&self, tree: usize, below: &[u8]) -> Result<File> {
        host_tree::open_below(&self.all[tree].dir, below)
            .about(self.path(tree, below, b"").display())
    }

    /// What is mounted in a tree is not part of it, and nor is a drive, or the file system's own `lost+found`.
    pub fn list(&self, level: &Level) -> Result<Listing> {
        let mut listing = Listing::new();
        for &tree in &level.trees {
            let dir = self.open(tree, &level.below)?;
            for name in files::names_in(&dir)? {
                let status = match Status::of(&dir, &name) {
                    Err(rustix::io::Errno::NOENT) => continue,
                    found => found.about(self.path(tree, &level.below, &name).display())?,
                };
                let is_spared = status.is_directory()
                    && (self.spared.contains(&status.identity)
                        || level.below.is_empty() && name == b"lost+found"
                        || status.mode & 0o077 == 0
                            && is_drive(&self.path(tree, &level.below, &name)));
                if status.mount == self.all[tree].mount && !is_spared {
                    listing.entry(name).or_default().push((tree, status));
                }
            }
        }
        Ok(listing)
    }
}

impl Level {
    /// The directory of this name, if any of these is one.
    pub fn inside(&self, name: &[u8], found: &[(usize, Status)]) -> Option<Self> {
        let trees: Vec<usize> =
            found.iter().filter(|(_, it)| it.is_directory()).map(|(tree, _)| *tree).collect();
        let below = if self.below.is_empty() {
            name.to_vec()
        } else {
            [&self.below, &b"/"[..], name].concat()
        };
        (!trees.is_empty()).then_some(Self { below, trees })
    }
}
