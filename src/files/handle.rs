//! Open segments: creating, reading, writing and syncing them.
//!
//! Growth is charged before the bytes are written, and the charge is taken back if they are not.

use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};

use rustix::fs::FallocateFlags;

use super::connect::{self, confirm_present, set_length, touch};
use super::relocate;
use crate::hierarchy::access::Actor;
use crate::hierarchy::directory::{self, New};
use crate::hierarchy::loss;
use crate::hierarchy::loss::is_lost;
use crate::hierarchy::{placement, quota, reclaim};
use crate::model::Uid;
use crate::model::acl::Mode;
use crate::model::error::{Cause, Error, Result, error, fail};
use crate::model::node::{Address, Body, Node, Segment};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::os::{files, raw};
use crate::site::Site;
use crate::site::online::{Backing, OpenSegment};
use crate::site::state::{Opened, State};
use crate::store::tables::Task;

/// Sequential writing is pushed to the disk in steps of this many bytes.
const WRITEBACK_STEP: u64 = 8 << 20;

/// Dropping it closes it, which takes the state lock.
pub struct Handle {
    site: Arc<Site>,
    pub uid: Uid,
    user: u32,
    writer: bool,
    /// Set if it was opened to run the segment as a program.
    pub executing: bool,
    pub segment: Arc<OpenSegment>,
}

/// What a change does to the length.
#[derive(Clone, Copy)]
enum Reach {
    AtLeast(u64),
    Exactly(u64),
}

fn is_lack_of_room(error: &Error) -> bool {
    matches!(
        error.cause,
        Cause::NoSpace | Cause::Os(libc::EROFS | libc::EPERM | libc::EACCES | libc::EBADF)
    )
}

/// Each open segment takes one of the supervisor's descriptors, and a user gets a quarter of them.
fn check_descriptors(site: &Site, state: &State, user: u32) -> Result<()> {
    static SHARE: LazyLock<u64> = LazyLock::new(|| files::descriptor_limit() / 4);
    let held = state.handles.get(&user).copied().unwrap_or(0);
    if user != site.owner.uid && held as u64 >= *SHARE {
        fail!(Os(libc::EMFILE), "you have {held} files open in the store"; "close some");
    }
    Ok(())
}

impl Handle {
    fn register(
        site: &Arc<Site>,
        state: &mut State,
        uid: Uid,
        user: u32,
        writer: bool,
        fresh: Arc<OpenSegment>,
    ) -> Self {
        let opened = state.open.entry(uid).or_insert(Opened {
            segment: fresh,
            handles: 0,
            writers: 0,
            account: None,
        });
        opened.handles += 1;
        opened.writers += usize::from(writer);
        let segment = opened.segment.clone();
        *state.handles.entry(user).or_default() += 1;
        Self { site: site.clone(), uid, user, writer, executing: false, segment }
    }

    /// Makes a segment on a PV that has room for `expected` records, and opens it for writing.
    pub fn create(
        site: &Arc<Site>,
        actor: Actor,
        new: New,
        expected: Records,
    ) -> Result<(Self, Arc<Node>)> {
        let segment = Arc::new(OpenSegment::default());
        // Held until the file exists, so that nobody takes the segment for disconnected.
        let mut backing = segment.backing.write();
        let mut avoid = Vec::new();
        loop {
            let mut state = site.state();
            check_descriptors(site, &state, actor.uid)?;
            let mut node =
                directory::prepare(&mut state, actor, new, Body::Segment(Segment::default()))?;
            let pv = placement::place(&state, node.lv, expected, &avoid)?;
            let address = Address { pv: pv.key, index: node.uid };
            node.body =
                Body::Segment(Segment { address, version: state.tick(), ..Segment::default() });
            let node = directory::insert(&mut state, new, node)?;
            touch(&mut state, node.uid, address, Task::Created);
            let handle =
                Self::register(site, &mut state, node.uid, actor.uid, true, segment.clone());
            drop(state);
            let error = match pv.drive.create_segment(address.index) {
                Ok(file) => {
                    *backing = Some(Backing { file, pv, index: address.index });
                    return Ok((handle, node));
                }
                Err(error) => error,
            };
            let is_taken = error.cause == Cause::Os(libc::EEXIST);
            if is_taken {
                // The file is another's, and must outlive this branch.
                site.state().update(node.uid, |node| {
                    node.flags.disconnected = true;
                    Ok(())
                })?;
            }
            if !new.staged {
                directory::remove(
                    &mut site.state(),
                    Actor::system(&site.owner),
                    new.parent,
                    new.name,
                )?;
            }
            drop(handle);
            if is_taken {
                fail!(Offline, "{} has a segment file that is newer than the hierarchy", pv.drive.path.display();
                    "if the site was put back from an old copy, run `ringvol boot`; otherwise `ringvol salvage`");
            }
            if confirm_present(site, &pv) && !is_lack_of_room(&error) {
                return Err(error);
            }
            avoid.push(pv.key);
        }
    }

    /// Opens a segment. `discard` says that its bytes are not needed, because it will be emptied.
    pub fn open(
        site: &Arc<Site>,
        actor: Actor,
        uid: Uid,
        wanted: Mode,
        discard: bool,
    ) -> Result<Self> {
        let writer = wanted.allows(Mode::W);
        let state = site.state();
        let node = state.node(uid)?;
        actor.check(&state, &node, wanted)?;
        check_descriptors(site, &state, actor.uid)?;
        let is_missing = node.as_segment().map(|_| is_lost(&state, &node))?;
        drop(state);

        if is_missing && (discard || node.length() == 0) {
            relocate::renew(site, uid)?;
        } else if is_missing && node.flags.damaged {
            fail!(Offline, "it is damaged"; "{}", loss::RETRIEVE);
        } else if is_missing {
            let reload = site.on_demand.read().clone();
            reload.map_or(Ok(()), |reload| reload.load(site, uid))?;
        }
        let handle =
            Self::register(site, &mut site.state(), uid, actor.uid, writer, Arc::default());
        if handle.segment.backing.read().is_none() {
            let mut backing = handle.segment.backing.write();
            if backing.is_none() {
                *backing = Some(connect::connect(site, uid, true)?);
            }
        }
        if writer {
            let mut state = site.state();
            let node = state.node(uid)?;
            // A mapping can change the bytes unseen, so opening for writing counts as a change.
            set_length(&mut state, uid, node.length(), |_| {})?;
            let noted = touch(&mut state, uid, node.as_segment()?.address, Task::Changing);
            let is_durable = noted <= state.committed_stamp();
            drop(state);
            if !is_durable {
                site.commit()?;
            }
        }
        Ok(handle)
    }

    pub fn with_backing<T>(&self, work: impl FnOnce(&Backing) -> Result<T>) -> Result<T> {
        match &*self.segment.backing.read() {
            Some(backing) if !backing.pv.retired.load(Relaxed) => {
                work(backing).inspect_err(|error| {
                    if error.cause == Cause::Os(libc::EIO) {
                        confirm_present(&self.site, &backing.pv);
                    }
                })
            }
            _ => fail!(Offline, "its physical volume has gone offline"),
        }
    }

    pub fn read(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        self.with_backing(|backing| files::read_fully(&backing.file, buffer, offset))
    }

    /// `unprivileged` writers take the set-id bits away.
    pub fn write(&self, data: &[u8], offset: u64, unprivileged: bool) -> Result<()> {
        let end = offset.saturating_add(data.len() as u64);
        self.modify(Reach::AtLeast(end), data.len() as u64, unprivileged, |backing| {
            backing.file.write_all_at(data, offset)?;
            if end / WRITEBACK_STEP > offset / WRITEBACK_STEP {
                raw::start_writeback(
                    &backing.file,
                    (end / WRITEBACK_STEP - 1) * WRITEBACK_STEP,
                    WRITEBACK_STEP,
                );
            }
            Ok(())
        })
    }

    pub fn truncate(&self, length: u64, unprivileged: bool) -> Result<()> {
        self.modify(Reach::Exactly(length), 0, unprivileged, |backing| {
            Ok(backing.file.set_len(length)?)
        })
    }

    /// Space past the end would not be charged, so `KEEP_SIZE` allocates only up to the end.
    pub fn allocate(
        &self,
        mode: FallocateFlags,
        offset: u64,
        length: u64,
        unprivileged: bool,
    ) -> Result<()> {
        let mut end = offset.saturating_add(length);
        let mut reach = Reach::AtLeast(end);
        if mode.contains(FallocateFlags::KEEP_SIZE) {
            (end, reach) = (end.min(self.site.state().node(self.uid)?.length()), Reach::AtLeast(0));
        }
        if !(FallocateFlags::KEEP_SIZE | FallocateFlags::PUNCH_HOLE | FallocateFlags::ZERO_RANGE)
            .contains(mode)
        {
            fail!(Os(libc::EOPNOTSUPP), "that fallocate mode is not supported");
        }
        self.modify(reach, length, unprivileged, |backing| match end.saturating_sub(offset) {
            0 => Ok(()),
            length => Ok(rustix::fs::fallocate(&backing.file, mode, offset, length)?),
        })
    }

    /// Runs `io`, which writes about `bytes`. If the PV has no room, the segment moves.
    fn modify(
        &self,
        reach: Reach,
        bytes: u64,
        unprivileged: bool,
        io: impl Fn(&Backing) -> Result<()>,
    ) -> Result<()> {
        self.site.check_running()?;
        let (Reach::AtLeast(end) | Reach::Exactly(end)) = reach;
        if i64::try_from(end).is_err() {
            fail!(Os(libc::EFBIG), "the file would be too large");
        }
        let mut avoid = Vec::new();
        let mut reaped = false;
        loop {
            let error = match self
                .with_backing(|backing| self.attempt(backing, reach, bytes, unprivileged, &io))
            {
                Err(error) if is_lack_of_room(&error) => error,
                other => return other,
            };
            let pv = self.with_backing(|backing| Ok(backing.pv.clone()))?;
            if !std::mem::replace(&mut reaped, true)
                && reclaim::reap_now(&self.site, pv.lv).unwrap_or(false)
            {
                continue;
            }
            avoid.push(pv.key);
            match relocate::move_open(
                &self.site,
                self.uid,
                &self.segment,
                Records::for_length(end),
                &avoid,
            ) {
                Ok(_) => {}
                Err(_) if error.cause == Cause::Os(libc::EBADF) => {
                    fail!(Os(libc::EROFS), "its PV is read-only")
                }
                Err(other) => {
                    return Err(if other.cause == Cause::NoSpace { other } else { error });
                }
            }
        }
    }

    fn attempt(
        &self,
        backing: &Backing,
        reach: Reach,
        bytes: u64,
        unprivileged: bool,
        io: &impl Fn(&Backing) -> Result<()>,
    ) -> Result<()> {
        let full = || error!(NoSpace, "its physical volume is full");
        let mut state = self.site.state();
        let old = state.node(self.uid)?;
        let length = match reach {
            Reach::AtLeast(end) => end.max(old.length()),
            Reach::Exactly(length) => length,
        };
        let growth = Records::for_length(length) - old.records();
        if growth > Records::ZERO {
            if old.parent == 0 {
                fail!(Quota, "its master directory was deleted");
            }
            quota::check_growth(&state, &old, growth)?;
            if backing.pv.cap.is_some_and(|cap| state.usage(backing.pv.key).records + growth > cap)
            {
                return Err(full());
            }
        }
        set_length(&mut state, self.uid, length, |node| {
            node.mtime = Time::now();
            node.ctime = node.mtime;
            node.drop_privileges(unprivileged);
        })?;
        touch(
            &mut state,
            self.uid,
            Address { pv: backing.pv.key, index: backing.index },
            Task::Changing,
        );
        drop(state);
        let has_room = backing.pv.take_room(growth.min(Records::for_length(bytes)));
        let result = if has_room { io(backing) } else { Err(full()) };
        if result.is_err() && length != old.length() {
            let _ = backing.file.set_len(old.length());
            set_length(&mut self.site.state(), self.uid, old.length(), |_| {})?;
        }
        result
    }

    /// Makes the bytes, the length and the names durable.
    pub fn sync(&self) -> Result<()> {
        self.with_backing(|backing| {
            backing.file.sync_data()?;
            let state = self.site.state();
            let activity =
                state.active.get(&backing.pv.key).and_then(|active| active.get(&self.uid));
            let is_new = activity.is_some_and(|activity| activity.task == Task::Created);
            drop(state);
            if is_new { backing.pv.drive.sync_names(&[backing.index]) } else { Ok(()) }
        })?;
        self.site.commit()
    }

    fn close(&self) -> Result<Option<Opened>> {
        let mut state = self.site.state();
        if let Some(count) = state.handles.get_mut(&self.user) {
            *count -= 1;
        }
        let Some(opened) = state.open.get_mut(&self.uid) else { return Ok(None) };
        opened.handles -= 1;
        opened.writers -= usize::from(self.writer);
        let last = if opened.handles == 0 { state.open.remove(&self.uid) } else { None };
        match state.find_node(self.uid)? {
            Some(node) if node.is_unlinked() && last.is_some() => {
                reclaim::drop_node(&mut state, &node)?
            }
            Some(node)
                if self.writer && state.is_active(node.as_segment()?.address.pv, self.uid) =>
            {
                set_length(&mut state, self.uid, node.length(), |_| {})?;
                touch(&mut state, self.uid, node.as_segment()?.address, Task::Changing);
            }
            _ => {}
        }
        Ok(last)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            tracing::error!("closing segment {}: {error}", self.uid);
        }
    }
}
