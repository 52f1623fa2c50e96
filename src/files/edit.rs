//! Changing a segment's bytes. Growth is charged before they are written, and the charge is taken
//! back if they are not. A copy whose PV has no room moves to another, and one that fails where
//! another succeeds stops being current.

use std::sync::Arc;
use std::time::Instant;

use super::activity::{self, new_version, set_contents};
use super::connect::{Extent, confirm_present, connect};
use super::handle::Handle;
use super::keep::{self, Owed};
use super::{reap, relocate, scratch};
use crate::hierarchy::placement::{self, Wish};
use crate::hierarchy::{lending, loss, quota};
use crate::model::error::{Cause, Error, Result, error};
use crate::model::node::{Address, Checks, Node};
use crate::model::size::Records;
use crate::model::time::Time;
use crate::model::{Key, Stamp};
use crate::segments::{Contents, Edit};
use crate::site::online::Online;
use crate::site::open_files::Backing;
use crate::site::state::{Fate, State};
use crate::store::tables::Task;

/// An edit that has been charged, and is about to be made.
struct Begun {
    copies: Vec<Backing>,
    old: Contents,
    stamp: Stamp,
    /// What it may add to what each copy takes on its PV.
    room: Records,
    needs_commit: bool,
}

/// What an edit has left of one copy.
#[derive(Clone)]
struct Made {
    backing: Backing,
    contents: Contents,
    outcome: Result<()>,
}

enum Setback {
    /// Another PV may do better.
    OfDrive(Arc<Online>, Error),
    /// A snapshot needs some of the bytes first.
    Unkept(Owed),
    Final(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

fn full() -> Error {
    error!(NoSpace, "its physical volume is full")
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
            let mut state = self.site.state();
            return self.renew(&mut state, mark_modified).and_then(|()| state.entrust());
        }
        match *edit {
            Edit::SetLength(length) => self.set_length_in_turn(length),
            _ => self.edit_in_turn(edit),
        }
    }

    pub(super) fn edit_in_turn(&self, edit: &Edit) -> Result<()> {
        let (mut avoid, mut asked) = (self.lodging.avoid.clone(), Vec::new());
        loop {
            let (pv, error) = match self.attempt(edit, &avoid) {
                Ok(()) => return Ok(()),
                Err(Setback::Final(error)) => return Err(error),
                Err(Setback::Unkept(owed)) => {
                    self.keep(owed)?;
                    continue;
                }
                Err(Setback::OfDrive(pv, error)) => (pv, error),
            };
            if error.cause == Cause::NoSpace && !asked.contains(&pv.key) {
                asked.push(pv.key);
                if reap::take_stock(&self.site, pv.lv, Some(pv.key)).is_ok() {
                    continue;
                }
            }
            if avoid.contains(&pv.key) {
                return Err(error);
            }
            avoid.push(pv.key);
            match self.leave(edit, &avoid) {
                Ok(()) => {}
                Err(other) if other.cause == error.cause => return Err(other),
                Err(_) => return Err(error),
            }
        }
    }

    /// Makes the segment sound again if its file is lost and it has no bytes to miss.
    pub fn renew_if_empty(&self) -> Result<()> {
        let _turn = self.segment.take_turn()?;
        let mut state = self.site.state();
        let node = state.node(self.uid)?;
        if node.length() == 0 && loss::is_absent(&state, &node) {
            self.renew(&mut state, |_| {})?;
        }
        Ok(())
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

    /// Gives up the segment's files, which last until that is durable. So a crash leaves the old
    /// bytes whole, and no intent is needed.
    fn renew(&self, state: &mut State, also: impl FnOnce(&mut Node)) -> Result<()> {
        let old = state.node(self.uid)?;
        let segment = old.as_segment()?;
        if !segment.has_file() && !old.flags.disconnected {
            return set_contents(state, self.uid, Contents::default(), also).map(drop);
        }
        let pv = match state.find_online(state.best_copy(segment).pv) {
            Some(pv) => pv,
            None => placement::place_for(state, &old, Wish::default())?,
        };
        let unneeded = lending::release(state, self.uid)?;
        scratch::give_up_files(state, &unneeded);
        let (address, version) =
            (Address { pv: pv.key, index: state.fresh_id() }, new_version(state));
        self.segment.set_backings(Vec::new());
        set_contents(state, self.uid, Contents::default(), |node| {
            also(node);
            if old.length() > 0 {
                version(node);
            }
            node.segment_mut().into_iter().for_each(|segment| segment.place_at(address));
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
            placement::place_for(&mut state, &node, Wish { need: room, avoid, ..Wish::default() })?;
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
        let copies = connect(&self.site, &self.segment, Extent::All)?;
        for copy in copies.iter().filter(|it| it.file.has_surplus()) {
            // Once the edit is noted, a crash would take those bytes for part of it. If this fails, so does the edit.
            let _ = copy.file.trim();
        }
        if copies.len() > 1 && !matches!(edit, Edit::Write { .. }) {
            // Cutting through a bad block leaves it bad, and the copies would then differ.
            self.heal_edges(&copies, edit)?;
        }
        let Some(begun) = self.begin(copies, edit, avoid)? else { return Ok(()) };
        let committed = if begun.needs_commit { self.site.commit() } else { Ok(()) };
        let has_room = |pv: &Online| pv.take_room(begun.room, self.lodging.headroom_on(pv.key));
        let short = begun.copies.iter().find(|it| committed.is_err() || !has_room(&it.pv));
        let untouched =
            |it: &Backing| Made { backing: it.clone(), contents: begun.old, outcome: Err(full()) };
        let made: Vec<Made> = match short {
            Some(_) => begun.copies.iter().map(untouched).collect(),
            None => self.make(&begun, edit),
        };
        let Made { backing, contents, outcome } = self.finish(&begun, &made)?;
        committed?;
        for Made { backing, outcome, .. } in made {
            match &outcome {
                Err(error) if error.is_io_failure() => {
                    confirm_present(&self.site, &backing.pv);
                }
                Err(error) if error.cause == Cause::BadBlock => self.revive_at_once(backing),
                _ => {}
            }
        }
        let Err(error) = outcome else { return Ok(()) };
        let pv = &short.unwrap_or(&backing).pv;
        if error.cause == Cause::Os(libc::EEXIST) {
            let hint = "if the site was put back from an old copy, run `ringvol boot`; otherwise `ringvol salvage`";
            let path = pv.drive.path.display();
            return Err(error!(Offline, "{path} has a segment file that is newer than the hierarchy"; "{hint}").into());
        }
        Err(match error.is_lack_of_room() || error.is_io_failure() && contents.length == 0 {
            true => Setback::OfDrive(pv.clone(), error),
            false if error.cause == Cause::BadBlock => self.blame(&backing, error).into(),
            false => error.into(),
        })
    }

    /// Repairs the blocks that an edit changes in part, where some copy has them right.
    fn heal_edges(&self, copies: &[Backing], edit: &Edit) -> Result<()> {
        let length = self.node()?.length();
        let span = edit.span(length);
        for edge in [span.start, span.end].into_iter().filter(|&edge| edge <= length) {
            // If none has, the edit itself finds that.
            let _ = self.gather(copies, edge.saturating_sub(1)..(edge + 1).min(length));
        }
        Ok(())
    }

    fn make(&self, begun: &Begun, edit: &Edit) -> Vec<Made> {
        let made = |backing: &Backing, applied: Result<(Contents, Result<()>)>| {
            let (contents, outcome) = applied.unwrap_or_else(|error| (begun.old, Err(error)));
            Made { backing: backing.clone(), contents, outcome }
        };
        if begun.copies.len() > 1 && edit.reads_nothing(begun.old.length) {
            let waits: Vec<_> = begun
                .copies
                .iter()
                .map(|it| (it, it.file.begin_apply(edit.clone(), begun.stamp)))
                .collect();
            return waits.into_iter().map(|(backing, wait)| made(backing, wait())).collect();
        }
        // A bad block that the first meets is healed while the others still have it as it was.
        let apply =
            |backing: &Backing| made(backing, backing.file.apply(edit.clone(), begun.stamp));
        let mut first = apply(&begun.copies[0]);
        if begun.copies.len() > 1
            && first.outcome.as_ref().is_err_and(|it| it.cause == Cause::BadBlock)
        {
            let _ = self.heal_edges(&begun.copies, edit);
            first = apply(&begun.copies[0]);
        }
        [first].into_iter().chain(begun.copies[1..].iter().map(apply)).collect()
    }

    /// A copy that has missed one edit for a bad block may still have blocks that the others lack.
    fn revive_at_once(&self, backing: Backing) {
        let is_stale = |node: Arc<Node>| {
            node.segment().is_some_and(|it| it.stale.contains(&backing.address()))
        };
        if let Some(_alone) =
            self.segment.reviving.try_lock().filter(|_| self.node().is_ok_and(is_stale))
        {
            // If this fails it stays stale, and is mended in the background.
            let _ = relocate::revive_in_turn(self, backing);
        }
    }

    /// Charges an edit. Gives nothing if there is nothing for a drive to do.
    fn begin(
        &self,
        mut copies: Vec<Backing>,
        edit: &Edit,
        avoid: &[Key],
    ) -> Result<Option<Begun>, Setback> {
        let mut state = self.site.state();
        self.site.check_changeable(&state)?;
        let node = state.node(self.uid)?;
        let segment = node.as_segment()?;
        let (old, length) = (Contents::of(segment), edit.new_length(segment.length));
        if i64::try_from(length).is_err() {
            return Err(error!(Os(libc::EFBIG), "the file would be too large").into());
        }
        if length == 0 {
            return Ok(None);
        }
        let growth = Records::for_length(length) - Records::for_length(old.length);
        // The supervisor's own edits keep pasts, or put them back.
        let is_charged = self.user.is_some();
        if is_charged && growth > Records::ZERO {
            if node.parent == 0 {
                return Err(error!(Quota, "its master directory was deleted").into());
            }
            quota::check_growth(&state, &node, growth)?;
        }
        let preserved = state.preserve(self.uid)?;
        if let Some(owed) = keep::owed(&state, &preserved, edit, is_charged)? {
            return Err(Setback::Unkept(owed));
        }
        let room =
            Records::for_length(edit.room_needed(old.length)).min(growth + Records(old.holes));
        let task = if segment.has_file() { Task::Changing } else { Task::Created };
        if task == Task::Created {
            copies = self.new_files(&mut state, &node, room, avoid)?;
        } else {
            copies
                .retain(|it| it.pv.check_in_service().is_ok() && segment.is_current(it.address()));
        }
        if copies.is_empty() {
            return Err(
                error!(Offline, "its physical volume has gone offline"; "see `ringvol list_disks`")
                    .into(),
            );
        }
        let is_capped = |pv: &Online| {
            node.past.is_none()
                && growth > Records::ZERO
                && pv.cap.is_some_and(|cap| state.usage(pv.key).records + growth > cap)
        };
        if let Some(copy) = copies.iter().find(|it| is_capped(&it.pv)) {
            return Err(Setback::OfDrive(copy.pv.clone(), full()));
        }
        let mut has_demoted = false;
        for address in segment.current().filter(|_| task == Task::Changing) {
            if copies.iter().all(|it| it.address() != address) {
                has_demoted |= state.demote(self.uid, address, Fate::Stale)?;
            }
        }
        if task == Task::Created {
            set_contents(
                &mut state,
                self.uid,
                Contents { length, checks: Checks::Total(0), ..old },
                |node| {
                    for segment in node.segment_mut().into_iter() {
                        segment.place_at(copies[0].address());
                        segment.mirrors = copies[1..].iter().map(Backing::address).collect();
                    }
                },
            )?;
            self.segment.set_backings(copies.clone());
        } else if length > old.length {
            set_contents(&mut state, self.uid, Contents { length, ..old }, |_| {})?;
        }
        let (stamp, committed) = (state.tick(), state.committed_stamp());
        // Recovery must know to look at a file whose old bytes may have changed, and not at one that missed that.
        let mut is_unknown = has_demoted || node.past.is_none() && state.has_uncommitted_keeping();
        for backing in &copies {
            let activity = activity::begin(&mut state, self.uid, backing, task);
            activity.is_being_edited = true;
            is_unknown |= activity.task == Task::Changing && activity.noted > committed;
        }
        // The next supervisor must know of a new file, and look at one that may have grown.
        if copies.iter().any(|it| {
            state.files().activity(self.uid, it.address()).is_some_and(|it| it.edited == 0)
        }) {
            state.entrust()?;
        }
        Ok(Some(Begun {
            copies,
            old,
            stamp,
            room,
            needs_commit: is_unknown && edit.overwrites(old.length),
        }))
    }

    /// Files for a segment that has none. Their index has never been committed, so that a crash
    /// leaves either a node that names them or a sign that they are garbage.
    fn new_files(
        &self,
        state: &mut State,
        node: &Node,
        room: Records,
        avoid: &[Key],
    ) -> Result<Vec<Backing>> {
        // What is known of the room may be out of date, and trying corrects it.
        let pvs = placement::place_all(state, node, room, avoid)
            .or_else(|_| placement::place_all(state, node, Records::ZERO, avoid))?;
        if pvs.len() < state.wanted_copies(node).count() {
            state.set_chore(node.lv, Task::Mend, self.uid, true);
        }
        let meant = node.as_segment()?.address.index;
        let index =
            if state.is_uncommitted(meant) && avoid.is_empty() { meant } else { state.fresh_id() };
        Ok(pvs
            .into_iter()
            .map(|pv| Backing { file: pv.segments.create(index, self.uid), pv })
            .collect())
    }

    /// Records what an edit has left. The copy that fared best speaks for the segment.
    fn finish(&self, begun: &Begun, made: &[Made]) -> Result<Made> {
        let mut state = self.site.state();
        let node = state.node(self.uid)?;
        let segment = node.as_segment()?;
        let counts = |it: &&Made| {
            segment.is_current(it.backing.address()) && it.backing.pv.check_in_service().is_ok()
        };
        let best = made
            .iter()
            .rev()
            .filter(counts)
            .max_by_key(|it| (it.outcome.is_ok(), it.contents.checks != Checks::NoFile));
        // If their PVs have left meanwhile, their chores have the files looked at when they return.
        let best = best.ok_or_else(
            || error!(Offline, "its physical volume has left service"; "see `ringvol list_disks`"),
        )?;
        let (contents, has_file) = (best.contents, best.contents.checks != Checks::NoFile);
        for other in made.iter().filter(|it| it.backing.address() != best.backing.address()) {
            if !has_file
                || other.outcome.is_ok() != best.outcome.is_ok()
                || !other.contents.matches(contents)
            {
                state.demote(
                    self.uid,
                    other.backing.address(),
                    if has_file { Fate::Stale } else { Fate::Missing },
                )?;
            }
        }
        let version = new_version(&mut state);
        let node = set_contents(&mut state, self.uid, contents, |node| {
            if !contents.matches(begun.old) {
                version(node);
            }
            if best.outcome.is_ok() {
                mark_modified(node);
            }
        })?;
        keep::include_in_pasts(&mut state, &node, begun.stamp)?;
        for Made { backing, .. } in made {
            if let Some(activity) = state.files_mut().activity_mut(self.uid, backing.address()) {
                (activity.is_being_edited, activity.edited, activity.touched) =
                    (false, begun.stamp, Instant::now());
            }
        }
        if contents.length != begun.old.length {
            state.make_vital(self.uid, node.as_segment()?);
        }
        if !has_file {
            self.segment.set_backings(Vec::new());
            activity::end(&mut state, best.backing.pv.key, self.uid);
            // A call that has hung may yet make the file.
            for Made { backing, .. } in
                made.iter().filter(|it| it.backing.pv.drive.dismissal().is_some())
            {
                state.set_chore(backing.pv.key, Task::Remove, backing.file.index(), true);
            }
        }
        state.entrust().map(|()| best.clone())
    }
}
