//! The directory object: all that is known of one file or directory, its names included.
//!
//! A node is the unit that is stamped, checksummed, copied to VTOCs and dumped. The fields that
//! serde sees are stored by position, and must stay as they are. `encoding` stores the others.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::acl::Acl;
use super::class::AccessClass;
use super::copies::Copies;
use super::error::{Result, fail};
use super::meter::Meter;
use super::past::{Held, History, Past};
use super::path::check_name;
use super::size::Records;
use super::time::Time;
use super::user::UserId;
use super::{Key, MAX_ID, ROOT_UID, Stamp, Uid};

const MAX_HOLDINGS: usize = 64;
pub const MAX_LINKS: usize = 32_000;
/// That of a node with no name and no attributes.
pub const BARE_FOOTPRINT: u64 = 256;

/// What a name or an attribute of this length adds to a node's footprint.
pub const fn footprint_of(length: usize) -> u64 {
    64 + length as u64
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Node {
    pub uid: Uid,
    pub lv: Key,
    /// The directory that it is charged to: that of its first link, while it has one.
    pub parent: Uid,
    pub links: Vec<Link>,
    /// Permission bits only.
    pub mode: u32,
    pub owner: u32,
    pub group: u32,
    pub class: AccessClass,
    pub atime: Time,
    pub mtime: Time,
    pub ctime: Time,
    pub flags: Flags,
    pub xattrs: BTreeMap<Vec<u8>, Vec<u8>>,
    pub body: Body,
    #[serde(skip)]
    pub history: History,
    /// When it last changed a name within one directory, and so kept its slot. 0 if it never has.
    #[serde(skip)]
    pub renamed: Stamp,
    /// Present if it only carries another node's past.
    #[serde(skip)]
    pub past: Option<Box<Past>>,
    /// The fields that a later version has written, by tag. They are kept as they are.
    #[serde(skip)]
    pub unknown_fields: Vec<(u32, Vec<u8>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Link {
    pub parent: Uid,
    /// Its place in the directory's listing. Never reused, so it serves as a `readdir` cookie.
    pub slot: u64,
    pub name: Vec<u8>,
}

/// What the salvagers leave for users to see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flags {
    /// The bytes are unreadable, or fail their checksum.
    pub damaged: bool,
    /// The segment file is gone, or is another file's.
    pub disconnected: bool,
    /// Its access rules are in doubt, so it grants nothing.
    pub out_of_service: bool,
    /// This directory has lost names or branches.
    pub names_lost: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Body {
    Segment(Segment),
    Directory(Box<Directory>),
    Symlink(Vec<u8>),
    Special { kind: Kind, device: u32 },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Address {
    pub pv: Key,
    /// The VTOC index. Never reused.
    pub index: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Segment {
    /// Its first current copy.
    pub address: Address,
    pub length: u64,
    /// The stamp of the last change to its bytes.
    pub version: Stamp,
    /// Present on an access control segment.
    pub acs: Option<Acl>,
    #[serde(skip)]
    pub checks: Checks,
    /// How many of its records take no room on its drive.
    #[serde(skip)]
    pub holes: u64,
    /// Its further current copies.
    #[serde(skip)]
    pub mirrors: Vec<Address>,
    /// Copies that have missed a change. They are never read, and catch up when they can.
    #[serde(skip)]
    pub stale: Vec<Address>,
}

/// What a segment's bytes can be checked against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Checks {
    /// It is empty, and has no file on its drive.
    #[default]
    NoFile,
    /// The sum of its blocks' checksums.
    Total(u64),
    /// Format 1 wrote it or it was adopted, and its blocks have no checksums yet.
    Pending,
}

impl Segment {
    pub fn empty_on(pv: Key, index: u64) -> Self {
        Self { address: Address { pv, index }, ..Self::default() }
    }

    pub fn has_file(&self) -> bool {
        self.checks != Checks::NoFile
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Directory {
    pub entries: u64,
    pub subdirectories: u64,
    pub entry_limit: Option<u64>,
    pub quota: Option<Quota>,
    pub master: Option<Master>,
    /// A master directory is, or was, below. Other volumes keep a copy of such a node.
    pub shared: bool,
    /// When it was last salvaged online.
    pub salvages: Vec<Time>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Quota {
    pub limit: Records,
    pub used: Meter,
    /// What it took from the quota above, and will give back.
    pub taken: Records,
    /// What the quotas next below took from it.
    pub moved_down: Records,
}

/// The top of a volume's subtree.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Master {
    /// Owner and account. `/` and `lost+found` have none.
    pub holder: Option<(UserId, UserId)>,
    /// The records of the whole subtree, under every quota in it.
    pub used: Meter,
    #[serde(skip)]
    pub copies: Copies,
    /// Its records are part of `used`, and of what its own quota has used.
    #[serde(skip)]
    pub held: Held,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Segment,
    Directory,
    Symlink,
    Fifo,
    Socket,
    Character,
    Block,
}

impl Kind {
    const ALL: [(Self, u32, &str); 7] = [
        (Self::Segment, libc::S_IFREG, "segment"),
        (Self::Directory, libc::S_IFDIR, "directory"),
        (Self::Symlink, libc::S_IFLNK, "link"),
        (Self::Fifo, libc::S_IFIFO, "fifo"),
        (Self::Socket, libc::S_IFSOCK, "socket"),
        (Self::Character, libc::S_IFCHR, "character_device"),
        (Self::Block, libc::S_IFBLK, "block_device"),
    ];

    pub fn from_mode(mode: u32) -> Option<Self> {
        Self::ALL.iter().find(|row| row.1 == mode & libc::S_IFMT).map(|row| row.0)
    }

    /// The `S_IFMT` bits.
    pub fn format(self) -> u32 {
        Self::ALL[self as usize].1
    }

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].2
    }
}

impl Flags {
    pub fn names(self) -> Vec<&'static str> {
        let all = [
            (self.damaged, "damaged"),
            (self.disconnected, "connection_failure"),
            (self.out_of_service, "out_of_service"),
            (self.names_lost, "names_lost"),
        ];
        all.into_iter().filter_map(|(is_set, name)| is_set.then_some(name)).collect()
    }
}

impl Quota {
    pub fn new(limit: Records) -> Self {
        Self { limit, used: Meter::new(Records::ZERO), ..Self::default() }
    }

    /// Its own limit and what it has passed on.
    pub fn received(&self) -> Records {
        self.limit + self.moved_down
    }

    pub fn left(&self) -> Records {
        self.limit - self.used.level()
    }
}

impl Node {
    /// A node with no name yet, which belongs to root and admits nobody.
    pub fn new(uid: Uid, lv: Key, body: Body) -> Self {
        let now = Time::now();
        Self {
            uid,
            lv,
            parent: 0,
            links: Vec::new(),
            mode: 0,
            owner: 0,
            group: 0,
            class: AccessClass::LOW,
            atime: now,
            mtime: now,
            ctime: now,
            flags: Flags::default(),
            xattrs: BTreeMap::new(),
            body,
            history: History::default(),
            renamed: 0,
            past: None,
            unknown_fields: Vec::new(),
        }
    }

    /// Whether it may have come to a name of its own after a stamp.
    pub fn is_named_since(&self, link: &Link, stamp: Stamp) -> bool {
        self.renamed.max(link.slot) > stamp
    }

    /// The same for a directory, which has one name.
    pub fn is_placed_since(&self, stamp: Stamp) -> bool {
        self.links.iter().any(|link| self.is_named_since(link, stamp))
    }

    pub fn kind(&self) -> Kind {
        match self.body {
            Body::Segment(_) => Kind::Segment,
            Body::Directory(_) => Kind::Directory,
            Body::Symlink(_) => Kind::Symlink,
            Body::Special { kind, .. } => kind,
        }
    }

    pub fn segment(&self) -> Option<&Segment> {
        if let Body::Segment(segment) = &self.body { Some(segment) } else { None }
    }

    pub fn directory(&self) -> Option<&Directory> {
        if let Body::Directory(directory) = &self.body { Some(directory) } else { None }
    }

    pub fn as_segment(&self) -> Result<&Segment> {
        match &self.body {
            Body::Segment(segment) => Ok(segment),
            Body::Directory(_) => fail!(IsDirectory, "it is a directory"),
            _ => fail!(Usage, "it is not a regular file"),
        }
    }

    pub fn as_directory(&self) -> Result<&Directory> {
        let Body::Directory(dir) = &self.body else { fail!(NotDirectory, "not a directory") };
        Ok(dir)
    }

    pub fn segment_mut(&mut self) -> Result<&mut Segment> {
        let Body::Segment(segment) = &mut self.body else { fail!(Usage, "not a regular file") };
        Ok(segment)
    }

    pub fn directory_mut(&mut self) -> Result<&mut Directory> {
        let Body::Directory(dir) = &mut self.body else { fail!(NotDirectory, "not a directory") };
        Ok(dir)
    }

    pub fn is_directory(&self) -> bool {
        self.directory().is_some()
    }

    pub fn quota(&self) -> Option<&Quota> {
        self.directory()?.quota.as_ref()
    }

    pub fn master(&self) -> Option<&Master> {
        self.directory()?.master.as_ref()
    }

    pub fn acs(&self) -> Option<&Acl> {
        self.segment()?.acs.as_ref()
    }

    /// Whether volumes other than its own may hold a copy of it.
    pub fn is_shared(&self) -> bool {
        self.directory().is_some_and(|dir| dir.shared || dir.master.is_some())
    }

    /// Whether it has lost its last name, or has none yet.
    pub fn is_unlinked(&self) -> bool {
        self.links.is_empty() && self.uid != ROOT_UID && self.past.is_none()
    }

    pub fn length(&self) -> u64 {
        match &self.body {
            Body::Segment(segment) => segment.length,
            Body::Symlink(target) => target.len() as u64,
            _ => 0,
        }
    }

    /// What it is charged.
    pub fn records(&self) -> Records {
        match &self.past {
            Some(past) => past.held.records(),
            None => Records::for_length(self.segment().map_or(0, |segment| segment.length)),
        }
    }

    /// About how many bytes it takes in memory, and in each database that holds it.
    pub fn footprint(&self) -> u64 {
        if let Some(past) = &self.past {
            return past.was.footprint() + footprint_of(16 * past.held.runs().len());
        }
        let names = self.links.iter().map(|link| footprint_of(link.name.len()));
        let xattrs = self.xattrs.iter().map(|(name, value)| footprint_of(name.len() + value.len()));
        let target = if let Body::Symlink(target) = &self.body { target.len() } else { 0 };
        BARE_FOOTPRINT + names.chain(xattrs).sum::<u64>() + target as u64
    }

    /// The PVs that have a copy of it, or are meant to.
    pub fn holders(&self) -> impl Iterator<Item = Key> {
        self.segment().into_iter().flat_map(Segment::holdings).map(|address| address.pv)
    }

    /// What one copy takes on its drive.
    pub fn stored(&self) -> Records {
        self.segment()
            .map_or(Records::ZERO, |it| Records::for_length(it.length) - Records(it.holes))
    }

    /// The rules that hold for any node, whatever medium it came from.
    pub fn is_well_formed(&self) -> bool {
        let is_id = |id: u64| (1..MAX_ID).contains(&id);
        let body_is_sound = match &self.body {
            Body::Segment(s) => {
                s.holdings().all(|it| it.pv.max(it.index).max(s.version) < MAX_ID)
                    && s.holdings().count() <= MAX_HOLDINGS
                    && i64::try_from(s.length).is_ok()
                    && (s.has_file() || s.length == 0)
            }
            Body::Directory(dir) => {
                self.links.len() <= 1 && (dir.master.is_none() || dir.quota.is_some())
            }
            Body::Symlink(target) => (1..4096).contains(&target.len()) && !target.contains(&0),
            Body::Special { kind, .. } => {
                !matches!(kind, Kind::Segment | Kind::Directory | Kind::Symlink)
            }
        };
        body_is_sound
            && is_id(self.uid)
            && is_id(self.lv)
            && self.parent.max(self.history.since).max(self.history.lent_to) < MAX_ID
            && self.past.as_ref().is_none_or(|past| {
                past.is_well_formed() && self.links.is_empty() && !self.is_directory()
            })
            && self.mode <= 0o7777
            && AccessClass::HIGH.dominates(self.class)
            && [self.atime, self.mtime, self.ctime].iter().all(|t| t.nanos < 1_000_000_000)
            && (self.uid != ROOT_UID || self.master().is_some() && self.links.is_empty())
            && self.links.first().is_none_or(|link| link.parent == self.parent)
            && self.links.len() <= MAX_LINKS
            && self
                .links
                .iter()
                .all(|l| is_id(l.parent) && is_id(l.slot) && check_name(&l.name).is_ok())
    }
}
