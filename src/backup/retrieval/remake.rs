//! Putting one dumped entry back into the hierarchy, under the rules that hold for any new entry.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::files::activity::{new_version, set_length};
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::quota;
use crate::hierarchy::{lending, loss};
use crate::mdc::directories::{self, Terms};
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::node::{Body, Directory, Link, Node, Segment};
use crate::model::size::{Change, Records};
use crate::model::time::Time;
use crate::model::user::Caller;
use crate::model::{Stamp, Uid};
use crate::registry::recovery::UserRequest;
use crate::site::call::Call;
use crate::site::state::State;

/// The directories and names that one file is to have.
pub type Place = Vec<(Uid, Vec<u8>)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Make,
    Heal(Uid),
    Replace(Uid),
    Keep,
}

impl Step {
    pub fn rank(self) -> usize {
        match self {
            Self::Make => 0,
            Self::Heal(_) => 1,
            Self::Replace(_) => 2,
            Self::Keep => 3,
        }
    }
}

pub struct Remaker<'a> {
    pub owner: &'a Caller,
    /// Whose rights bound the work. An operator's retrieval has no such bound.
    pub user: Option<&'a UserRequest>,
    /// Entries go back to the paths that they had.
    pub in_place: bool,
    /// A file that has changed, or come to its path, since this stamp is kept.
    pub replace_up_to: Stamp,
    /// The directories made so far. The user may fill them, whatever their modes.
    pub made: Mutex<foldhash::HashSet<Uid>>,
    /// How many files have been replaced so far.
    pub replaced: AtomicU64,
}

/// Takes from a node the privileges that `caller` could not have given it.
fn disarm(node: &mut Node, caller: &Caller) -> Result<()> {
    if matches!(node.body, Body::Special { device: 1.., .. }) {
        fail!(Denied, "only root may make a device file");
    }
    node.xattrs.retain(|name, _| name.starts_with(b"user.") || name.starts_with(b"system."));
    let is_own = node.owner == caller.uid;
    let keeps_group = node.is_directory() || is_own && caller.gids.contains(&node.group);
    node.mode &=
        !(if is_own { 0 } else { libc::S_ISUID } | if keeps_group { 0 } else { libc::S_ISGID });
    Ok(())
}

impl Remaker<'_> {
    /// Checks the user's access, with the authorization and attachments that they asked under.
    fn check(&self, state: &State, node: &Node, wanted: Mode) -> Result<()> {
        let Some(UserRequest { caller, session, .. }) = self.user else { return Ok(()) };
        if self.made.lock().contains(&node.uid) {
            return Ok(());
        }
        Actor::of(caller, self.owner.uid).in_session(session).check(state, node, wanted)
    }

    /// A dumped entry's old modes do not undo what its owner has since taken away.
    pub fn check_dumped(&self, state: &State, node: &Node, wanted: Mode) -> Result<()> {
        if self.user.is_some() {
            self.check(state, node, wanted)?;
            state.find_node(node.uid)?.map_or(Ok(()), |live| self.check(state, &live, wanted))?;
        }
        Ok(())
    }

    pub fn look(&self, state: &State, dir: Uid, name: &[u8]) -> Result<Option<Arc<Node>>> {
        self.check(state, &*state.node(dir)?, Mode::E)?;
        state.child(dir, name)
    }

    /// What is to be done about one entry that is not a directory.
    pub fn step(
        &self,
        state: &State,
        dumped: &Node,
        dir: Option<Uid>,
        name: &[u8],
    ) -> Result<Step> {
        self.check_dumped(state, dumped, Mode::R)?;
        let Some(dir) = dir else { return Ok(Step::Make) };
        let Some(live) = self.look(state, dir, name)? else { return Ok(Step::Make) };
        let stamp = self.replace_up_to;
        let is_new_name =
            |it: &Link| (it.parent, &*it.name) == (dir, name) && live.is_named_since(it, stamp);
        let (Some(now), Some(then)) = (live.segment(), dumped.segment()) else {
            return Ok(Step::Keep);
        };
        let is_same = (live.uid, now.version) == (dumped.uid, then.version);
        Ok(match loss::is_lost(state, &live) {
            true if is_same => Step::Heal(live.uid),
            _ if is_same || now.version > stamp => Step::Keep,
            _ if live.links.iter().any(is_new_name) => Step::Keep,
            _ if state.nearest(dir, |it| it.is_placed_since(stamp))?.is_some() => Step::Keep,
            _ => self.check(state, &live, Mode::W).map(|()| Step::Replace(live.uid))?,
        })
    }

    /// A node like `dumped`, to go into `dir`. Nothing is stored yet.
    fn prepare(&self, state: &mut State, dumped: &Node, new: New, body: Body) -> Result<Node> {
        let dir = state.node(new.parent)?;
        self.check(state, &dir, Mode::EW)?;
        let mut node = directory::prepare(state, Actor::system(self.owner), new, body)?;
        (node.owner, node.group, node.mode) = (dumped.owner, dumped.group, dumped.mode);
        (node.atime, node.mtime, node.xattrs) = (dumped.atime, dumped.mtime, dumped.xattrs.clone());
        node.flags.out_of_service = dumped.flags.out_of_service;
        if let Some(UserRequest { caller, .. }) = self.user {
            if !self.in_place {
                // As with `cp`, a copy is its maker's.
                (node.owner, node.group) = (caller.uid, caller.gids[0]);
                node.mode &= !(libc::S_ISUID | libc::S_ISGID);
            }
            if !self.in_place || caller.uid != 0 {
                disarm(&mut node, caller)?;
            }
        }
        if !dir.class.dominates(dumped.class) {
            if !(node.is_directory()
                && dumped.class.dominates(dir.class)
                && dumped.quota().is_some())
            {
                fail!(Refused, "its access class is above that of the directory that it would go into";
                    "give -new_path in a directory of its class");
            }
            node.class = dumped.class;
        }
        Ok(node)
    }

    /// Makes a directory. In its old place, it draws its quota again.
    pub fn directory(&self, call: &Call, dumped: &Node, parent: Uid, name: &[u8]) -> Result<Uid> {
        let old = dumped.as_directory()?;
        let make = |state: &mut State| {
            let new = New::named(parent, name, 0);
            let body = Directory { entry_limit: old.entry_limit, ..Directory::default() };
            let mut node = self.prepare(state, dumped, new, Body::Directory(Box::new(body)))?;
            let is_upgraded = node.class != state.node(parent)?.class;
            let mut quota =
                old.quota.map(|quota| quota.received()).filter(|_| self.in_place || is_upgraded);
            let holder = old.master.as_ref().and_then(|master| master.holder.clone());
            if let Some((owner, account)) = holder.filter(|_| self.in_place) {
                let hint = "make it again with `ringvol create_dir -lv`, then retrieve into it";
                if self.user.is_some() {
                    fail!(Refused, "it was a master directory"; "{hint}");
                }
                let (lv, quota) =
                    (Arc::unwrap_or_clone(state.lv(dumped.lv)?), quota.take().unwrap_or_default());
                let terms = Terms {
                    lv,
                    quota,
                    account: Some(account),
                    owner: Some(owner),
                    copies: dumped.master().map(|it| it.copies),
                };
                let pass = crate::site::gates::admit(state, self.owner, &call.caller)?;
                directories::found(&pass, state, &call.caller, &mut node, &terms)
                    .map_err(|error| error.hint(hint))?;
                (node.owner, node.group) = (dumped.owner, dumped.group);
            }
            if !state.lv(node.lv)?.range.contains(node.class) {
                fail!(Refused, "its access class is outside its volume's range");
            }
            let uid = directory::insert(state, new, node)?.uid;
            quota.map(|quota| quota::transfer(state, uid, Change::More(quota))).transpose()?;
            Ok(uid)
        };
        let uid = if old.quota.is_some() { call.site.change(make) } else { call.site.stage(make) }?;
        self.made.lock().insert(uid);
        Ok(uid)
    }

    /// Makes or readies anything but a directory. Returns the segment that awaits `length` bytes.
    pub fn file(
        &self,
        state: &mut State,
        dumped: &Node,
        place: &Place,
        length: u64,
    ) -> Result<Option<Uid>> {
        let Some(((dir, name), others)) = place.split_first() else { return Ok(None) };
        let (step, records) =
            (self.step(state, dumped, Some(*dir), name)?, Records::for_length(length));
        let uid = match step {
            Step::Keep => return Ok(None),
            Step::Heal(uid) | Step::Replace(uid) if state.files().is_open(uid) => {
                fail!(Busy, "it is open"; "have it closed, or give -new_path")
            }
            Step::Heal(uid) => {
                return Ok(Some(uid));
            }
            Step::Replace(uid) => {
                let live = state.node(uid)?;
                if !live.class.dominates(dumped.class) {
                    fail!(
                        Refused,
                        "its access class is above that of the file that it would replace"
                    );
                }
                quota::check_growth(state, &live, records - live.records())?;
                lending::release(state, uid)?;
                self.replaced.fetch_add(1, Relaxed);
                uid
            }
            Step::Make => {
                quota::check_room(state, *dir, records)?;
                let acs = dumped.acs().filter(|_| self.in_place).cloned();
                let empty =
                    dumped.segment().map(|_| Body::Segment(Segment { acs, ..Segment::default() }));
                let new = New::named(*dir, name, 0);
                let node =
                    self.prepare(state, dumped, new, empty.unwrap_or(dumped.body.clone()))?;
                let uid = directory::insert(state, new, node)?.uid;
                for (dir, name) in others {
                    // A further name that is taken, or is under another quota, is left out.
                    if state.node(*dir).is_ok_and(|dir| {
                        self.check(state, &dir, Mode::EW).is_ok()
                            && state.node(uid).is_ok_and(|node| node.class == dir.class)
                    }) {
                        let _ = directory::link(state, Actor::system(self.owner), uid, *dir, name);
                    }
                }
                uid
            }
        };
        if dumped.segment().is_none() {
            return Ok(None);
        }
        let version = new_version(state);
        let described = set_length(state, uid, length, |node| {
            version(node);
            (node.mtime, node.ctime) = (dumped.mtime, Time::now());
            if step != Step::Make {
                node.drop_privileges(self.user.is_some());
            }
        });
        described.map(|_| Some(uid))
    }
}
