//! Changing a segment's bytes. Growth is charged before they are written, and the charge is taken
//! back if they are not. A segment whose PV has no room moves to another.

use std::sync::Arc;
use std::time::Instant;

use super::activity::{self, new_version, set_contents};
use super::connect::{confirm_present, connect};
use super::handle::Handle;
use super::{reap, relocate, scratch};
use crate::hierarchy::{loss, placement, quota};
use crate::model::error::{Cause, Error, Result, error};
use crate::model::node::{Address, Checks, Node};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::{Key, Stamp};
use crate::segments::{Contents, Edit};
use crate::site::online::Online;
use crate::site::open_files::Backing;
use crate::site::state::State;
use crate::store::tables::Task;

/// An edit that has been charged, and is about to be made.
struct Begun {
    backing: Backing,
    old: Contents,
    stamp: Stamp,
    /// What it may add to what the segment takes on its PV.
    room: Records,
    needs_commit: bool,
}

enum Setback {
    /// Another PV may do better.
    OfDrive(Arc<Online>, Error),
    Final(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

fn full(pv: &Arc<Online>) -> Setback {
    Setback::OfDrive(pv.clone(), error!(NoSpace, "its physical volume is full"))
}

fn mark_modified(node: &mut Node) {
    node.mtime = Time::now();
    node.ctime = node.mtime;
}

impl Handle {
    /// Makes an edit. That of an `unprivileged` user takes the set-id bits away.
    pub fn edit(&self, edit: &Edit, unprivileged: bool) -> Result<()> {
        let _turn = self.segment.take_turn()?;
        self.drop_privileges(unprivileged)?;
        if matches!(edit, Edit::SetLength(0)) {
            return self.renew(&mut self.site.state(), mark_modified);
        }
        let (mut avoid, mut has_reaped) = (Vec::new(), false);
        loop {
            let (pv, error) = match self.attempt(edit, &avoid) {
                Ok(()) => return Ok(()),
                Err(Setback::Final(error)) => return Err(error),
                Err(Setback::OfDrive(pv, error)) => (pv, error),
            };
            let may_reap =
                error.cause == Cause::NoSpace && !std::mem::replace(&mut has_reaped, true);
            if may_reap && reap::reap_now(&self.site, pv.lv).unwrap_or(false) {
                continue;
            }
            avoid.push(pv.key);
            match self.leave(edit, &avoid) {
                Ok(()) => {}
                Err(other) if other.cause == error.cause => return Err(other),
                Err(_) => return Err(error),
            }
        }
    }

    /// Makes the segment empty, whatever has become of its bytes.
    pub fn discard_bytes(&self) -> Result<()> {
        let _turn = self.segment.take_turn()?;
        self.renew(&mut self.site.state(), |_| {})
    }

    fn drop_privileges(&self, unprivileged: bool) -> Result<()> {
        let mut state = self.site.state();
        self.site.check_changeable(&state)?;
        if state.node(self.uid)?.has_privileges(unprivileged) {
            state.update(self.uid, |node| {
                node.drop_privileges(unprivileged);
                Ok(())
            })?;
            drop(state);
            self.site.invalidate_attributes(self.uid);
        }
        Ok(())
    }

    /// Gives up the segment's file, which lasts until that is durable. So a crash leaves the old
    /// bytes whole, and no intent is needed.
    fn renew(&self, state: &mut State, also: impl FnOnce(&mut Node)) -> Result<()> {
        let old = state.node(self.uid)?;
        let segment = old.as_segment()?;
        if !segment.has_file() && !old.flags.disconnected {
            return set_contents(state, self.uid, Contents::default(), also).map(drop);
        }
        let pv = match state.find_online(segment.address.pv) {
            Some(pv) => pv,
            None => placement::place(state, old.lv, Records::ZERO, &[])?,
        };
        scratch::give_up_file(state, &old);
        let (address, version) =
            (Address { pv: pv.key, index: state.fresh_id() }, new_version(state));
        self.segment.set_backing(None);
        set_contents(state, self.uid, Contents::default(), |node| {
            also(node);
            if old.length() > 0 {
                version(node);
            }
            node.segment_mut().into_iter().for_each(|segment| segment.address = address);
        })?;
        if old.flags.damaged || old.flags.disconnected {
            loss::unflag(state, self.uid)
        } else {
            Ok(())
        }
    }

    /// Takes the segment off the PVs in `avoid`, to one that has room for an edit.
    fn leave(&self, edit: &Edit, avoid: &[Key]) -> Result<()> {
        let mut state = self.site.state();
        let node = state.node(self.uid)?;
        let room = Records::for_length(edit.room_needed(node.length()));
        if node.length() == 0 {
            placement::place(&state, node.lv, room, avoid)?;
            return self.renew(&mut state, |_| {});
        }
        drop(state);
        let whole = Records::for_length(edit.new_length(node.length()));
        relocate::move_in_turn(self, whole, avoid).or_else(|error| match node.stored() + room {
            // A sparse file may never need all of its length.
            least if least < whole && error.cause == Cause::NoSpace => {
                relocate::move_in_turn(self, least, avoid)
            }
            _ => Err(error),
        })
    }

    fn attempt(&self, edit: &Edit, avoid: &[Key]) -> Result<(), Setback> {
        let backing = connect(&self.site, &self.segment, None)?;
        let Some(begun) = self.begin(backing, edit, avoid)? else { return Ok(()) };
        let Backing { file, pv } = &begun.backing;
        let committed = if begun.needs_commit { self.site.commit() } else { Ok(()) };
        let has_room = committed.is_ok() && pv.take_room(begun.room);
        let (contents, outcome) = match has_room {
            true => file
                .apply(edit.clone(), begun.stamp)
                .unwrap_or_else(|error| (begun.old, Err(error))),
            false => (begun.old, Err(error!(NoSpace, "its physical volume is full"))),
        };
        self.finish(&begun, contents, outcome.is_ok())?;
        committed?;
        let Err(error) = outcome else { return Ok(()) };
        if error.cause == Cause::Os(libc::EEXIST) {
            let hint = "if the site was put back from an old copy, run `ringvol boot`; otherwise `ringvol salvage`";
            let path = pv.drive.path.display();
            return Err(error!(Offline, "{path} has a segment file that is newer than the hierarchy"; "{hint}").into());
        }
        if error.is_io_failure() {
            confirm_present(&self.site, pv);
        }
        Err(match error.is_lack_of_room() || error.is_io_failure() && contents.length == 0 {
            true => Setback::OfDrive(pv.clone(), error),
            false if error.cause == Cause::BadBlock => self.blame(&begun.backing, error).into(),
            false => error.into(),
        })
    }

    /// Charges an edit. Gives nothing if there is nothing for a drive to do.
    fn begin(
        &self,
        backing: Option<Backing>,
        edit: &Edit,
        avoid: &[Key],
    ) -> Result<Option<Begun>, Setback> {
        let mut state = self.site.state();
        let node = state.node(self.uid)?;
        let old = Contents::of(node.as_segment()?);
        let length = edit.new_length(old.length);
        if i64::try_from(length).is_err() {
            return Err(error!(Os(libc::EFBIG), "the file would be too large").into());
        }
        if length == 0 {
            return Ok(None);
        }
        let growth = Records::for_length(length) - node.records();
        if growth > Records::ZERO {
            if node.parent == 0 {
                return Err(error!(Quota, "its master directory was deleted").into());
            }
            quota::check_growth(&state, &node, growth)?;
        }
        let room =
            Records::for_length(edit.room_needed(old.length)).min(growth + Records(old.holes));
        let (backing, task) = match backing {
            Some(backing) => (backing, Task::Changing),
            None => (self.new_file(&mut state, &node, room, avoid)?, Task::Created),
        };
        let pv = &backing.pv;
        pv.check_in_service()?;
        if growth > Records::ZERO
            && pv.cap.is_some_and(|cap| state.usage(pv.key).records + growth > cap)
        {
            return Err(full(pv));
        }
        if length > old.length || task == Task::Created {
            let checks = if task == Task::Created { Checks::Total(0) } else { old.checks };
            set_contents(&mut state, self.uid, Contents { length, checks, ..old }, |node| {
                node.segment_mut().into_iter().for_each(|it| it.address = backing.address());
            })?;
            self.segment.set_backing(Some(backing.clone()));
        }
        let (stamp, committed) = (state.tick(), state.committed_stamp());
        let activity = activity::begin(&mut state, self.uid, &backing, task);
        activity.is_being_edited = true;
        // Recovery must know to look at a file whose old bytes may have changed.
        let needs_commit = activity.task == Task::Changing
            && activity.noted > committed
            && edit.overwrites(old.length);
        Ok(Some(Begun { backing, old, stamp, room, needs_commit }))
    }

    /// A file for a segment that has none. Its index has never been committed, so that a crash
    /// leaves either a node that names the file or a sign that the file is garbage.
    fn new_file(
        &self,
        state: &mut State,
        node: &Node,
        room: Records,
        avoid: &[Key],
    ) -> Result<Backing, Setback> {
        let meant = node.as_segment()?.address;
        let pv =
            match placement::confirm(state, meant.pv, room).filter(|pv| !avoid.contains(&pv.key)) {
                Some(pv) => pv,
                // What is known of the room may be out of date, and trying corrects it.
                None => placement::place(state, node.lv, room, avoid)
                    .or_else(|_| placement::place(state, node.lv, Records::ZERO, avoid))?,
            };
        let index = if state.is_uncommitted(meant.index) && pv.key == meant.pv {
            meant.index
        } else {
            state.fresh_id()
        };
        Ok(Backing { file: pv.segments.create(index, self.uid), pv })
    }

    /// Records what an edit has left.
    fn finish(&self, begun: &Begun, contents: Contents, succeeded: bool) -> Result<()> {
        let mut state = self.site.state();
        // If its PV has left meanwhile, its chore has the file looked at when that returns.
        begun.backing.pv.check_in_service()?;
        let version = new_version(&mut state);
        set_contents(&mut state, self.uid, contents, |node| {
            if !contents.matches(begun.old) {
                version(node);
            }
            if succeeded {
                mark_modified(node);
            }
        })?;
        let now = state.counters().stamp;
        if let Some(activity) = state.files_mut().activity_mut(self.uid, begun.backing.address()) {
            (activity.is_being_edited, activity.edited, activity.touched) =
                (false, begun.stamp, Instant::now());
            if contents.length != begun.old.length {
                activity.vital = now;
            }
        }
        if contents.checks == Checks::NoFile {
            self.segment.set_backing(None);
            activity::end(&mut state, begun.backing.pv.key, self.uid);
        }
        Ok(())
    }
}
