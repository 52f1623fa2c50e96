//! Giving a segment another copy, in addition or in place of one, and bringing a stale copy up to
//! date. Checksums go along, so a block that no copy has right stays bad.
//!
//! The bulk is copied while users go on. They wait only for what they have changed meanwhile.

use std::sync::Arc;

use super::connect::{Extent, connect};
use super::handle::Handle;
use super::scratch::Scratch;
use crate::hierarchy::loss;
use crate::hierarchy::placement::{self, Wish};
use crate::model::Key;
use crate::model::error::{Cause, Error, Result, error};
use crate::model::node::{Address, Node, Segment};
use crate::model::size::Records;
use crate::segments::{Contents, Depth, Expected, Flight};
use crate::site::Site;
use crate::site::online::Online;
use crate::site::open_files::Backing;
use crate::site::state::{Fate, State};

/// What a new copy is for.
#[derive(Clone, Copy, Default)]
pub struct Purpose<'a> {
    /// The PV whose copy it replaces.
    pub leaving: Option<Key>,
    pub avoid: &'a [Key],
    /// The room that it needs, if that is not the segment's length.
    pub need: Option<Records>,
}

/// A segment's bytes on another PV, not yet durable and not yet the segment's.
pub struct Copied<'a> {
    /// The segment as it was when it was copied.
    original: Segment,
    leaving: Option<Key>,
    pub scratch: Scratch<'a>,
    /// What is wrong with its first bad block.
    flaw: Option<Error>,
}

fn destination(state: &mut State, node: &Node, purpose: Purpose) -> Result<Arc<Online>> {
    let segment = node.as_segment()?;
    let holders = || segment.holdings().filter(|&it| !state.is_void(it)).map(|it| it.pv);
    let beside: Vec<Key> = holders()
        .filter(|&pv| Some(pv) != purpose.leaving && segment.current_on(pv).is_some())
        .collect();
    let avoid: Vec<Key> = holders().chain(purpose.avoid.iter().copied()).collect();
    let need = purpose.need.unwrap_or(node.records());
    placement::place_for(state, node, Wish { need, beside: &beside, avoid: &avoid })
}

/// Copies a segment from `from`. `go_on` is told the size of each chunk.
fn copy_from<'a>(
    site: &'a Site,
    handle: &Handle,
    from: &Backing,
    purpose: Purpose,
    go_on: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<Copied<'a>> {
    let (node, mut avoid) = (handle.node()?, purpose.avoid.to_vec());
    loop {
        let to = destination(&mut site.state(), &node, Purpose { avoid: &avoid, ..purpose })?;
        let errors_before = to.drive.health().io_errors;
        let mut scratch =
            Scratch::on(site, node.uid, to.clone(), purpose.need.unwrap_or(node.records()));
        let copied = from
            .file
            .copy_to(|edit| go_on(edit.room_needed(0)).and_then(|()| scratch.change(edit)));
        scratch.backing.file.rest();
        from.file.rest();
        let is_targets_fault = |error: &Error| {
            error.is_lack_of_room()
                || to.drive.health().io_errors > errors_before
                || to.drive.dismissal().is_some()
        };
        match copied {
            Ok(flaw) => {
                return Ok(Copied {
                    original: node.as_segment()?.clone(),
                    leaving: purpose.leaving,
                    scratch,
                    flaw,
                });
            }
            Err(error) if is_targets_fault(&error) => avoid.push(to.key),
            Err(error) if error.cause == Cause::BadBlock => return Err(handle.blame(from, error)),
            Err(error) => return Err(error),
        }
    }
}

/// Makes a new copy of a segment while its users go on. Gives nothing for one that has no file.
pub fn copy<'a>(
    site: &'a Site,
    handle: &Handle,
    purpose: Purpose,
    mut go_on: impl FnMut(u64) -> Result<()>,
) -> Result<Option<Copied<'a>>> {
    let Some(from) = handle.backing()? else { return Ok(None) };
    let copied = copy_from(site, handle, &from, purpose, &mut go_on)?;
    if copied.flaw.is_none() || copied.original.mirrors.is_empty() {
        return Ok(Some(copied));
    }
    drop(copied);
    handle.heal(&mut go_on)?;
    handle.backing()?.map(|from| copy_from(site, handle, &from, purpose, &mut go_on)).transpose()
}

impl Copied<'_> {
    /// Makes a durable copy one of the segment's. Tells whether the segment still had a use for it.
    pub fn install(&mut self, handle: &Handle) -> Result<bool> {
        let _turn = handle.segment.take_turn()?;
        self.install_in_turn(handle)
    }

    fn install_in_turn(&mut self, handle: &Handle) -> Result<bool> {
        let Some(from) = connect(&handle.site, &handle.segment, Extent::One)?.pop() else {
            return Ok(false);
        };
        let (node, address) = (handle.node()?, self.scratch.backing.address());
        let now = node.as_segment()?;
        if now.version != self.original.version || !Contents::of(now).matches(self.scratch.contents)
        {
            let flaw;
            (self.scratch.contents, flaw) =
                from.file.bring_up(&self.scratch.backing.file, |_| Ok(()))?;
            self.flaw = flaw.or(self.flaw.take().filter(|_| now.is_current(self.original.address)));
            Scratch::sync_all([&self.scratch].into_iter())?;
        }
        let mut state = handle.site.state();
        let now = state.node(handle.uid)?.as_segment()?.clone();
        let rival = now.on(address.pv);
        if rival.is_some_and(|it| !state.is_void(it))
            || !Contents::of(&now).matches(self.scratch.contents)
        {
            return Ok(false);
        }
        if let Some(flaw) = self.flaw.as_ref().filter(|_| now.mirrors.is_empty()) {
            loss::condemn(&mut state, handle.uid, &flaw.message)?;
        }
        if let Some(void) = rival {
            state.demote(handle.uid, void, Fate::Missing)?;
        }
        self.scratch.join(&mut state, handle.uid)?;
        handle.segment.add_backing(self.scratch.backing.clone());
        if let Some(old) = self.leaving.and_then(|pv| now.on(pv)) {
            state.demote(handle.uid, old, Fate::Removed)?;
        }
        Ok(true)
    }
}

/// Moves a segment's copy off the PVs in `avoid`, while its readers and writers wait.
pub(super) fn move_in_turn(handle: &Handle, need: Records, avoid: &[Key]) -> Result<()> {
    let site = &handle.site;
    let copies = connect(site, &handle.segment, Extent::All)?;
    let Some(leaving) = copies.iter().find(|it| avoid.contains(&it.pv.key)) else { return Ok(()) };
    let purpose = Purpose { leaving: Some(leaving.pv.key), avoid, need: Some(need) };
    let mut copied = copy_from(site, handle, &copies[0], purpose, &mut |_| site.check_running())?;
    Scratch::sync_all([&copied.scratch].into_iter())?;
    copied.install_in_turn(handle).map(drop)
}

/// Takes a segment that has no file off the PVs in `avoid`. Tells whether it had none.
pub fn move_empty(handle: &Handle, avoid: &[Key]) -> Result<bool> {
    let _turn = handle.segment.take_turn()?;
    let mut state = handle.site.state();
    let node = state.node(handle.uid)?;
    if node.as_segment()?.has_file() {
        return Ok(false);
    }
    let pv = placement::place_for(&mut state, &node, Wish { avoid, ..Wish::default() })?;
    let address = Address { pv: pv.key, index: state.fresh_id() };
    state.update(handle.uid, |node| node.segment_mut().map(|it| it.place_at(address))).map(|_| true)
}

/// Makes a stale copy current again. One that is past that is removed.
pub fn revive(
    handle: &Handle,
    address: Address,
    mut go_on: impl FnMut(u64) -> Result<()>,
) -> Result<()> {
    let _alone = handle.segment.reviving.lock();
    let (site, node) = (&handle.site, handle.node()?);
    let Some(from) =
        handle.backing()?.filter(|_| node.segment().is_some_and(|it| it.stale.contains(&address)))
    else {
        return Ok(());
    };
    let pv = site.state().online(address.pv)?;
    // Whatever was in flight when it fell behind is in doubt.
    let expected =
        Expected { flight: Flight::Changing, ..Expected::of(&node, node.as_segment()?, address) };
    let mut attempt = || {
        let found = pv
            .segments
            .open(expected)?
            .filter(|found| found.finding.is_whole())
            .ok_or_else(|| error!(NotFound, "its segment file is gone or cut short"))?;
        from.file.bring_up(&found.file, &mut go_on)?;
        pv.segments.seal(vec![(found.file.clone(), Depth::Rest)])?.remove(0)?;
        let _turn = handle.segment.take_turn()?;
        revive_in_turn(handle, Backing { file: found.file, pv: pv.clone() })
    };
    match attempt() {
        Err(error)
            if error.cause != Cause::Cancelled
                && error.cause != Cause::Offline
                && !error.is_shortage() =>
        {
            site.state().demote(handle.uid, address, Fate::Removed).map(drop)
        }
        other => other,
    }
}

/// The last of that, while nothing changes the segment.
pub(super) fn revive_in_turn(handle: &Handle, stale: Backing) -> Result<()> {
    let Some(from) = connect(&handle.site, &handle.segment, Extent::One)?.pop() else {
        return Ok(());
    };
    let (contents, _) = from.file.bring_up(&stale.file, |_| Ok(()))?;
    stale.pv.segments.seal(vec![(stale.file.clone(), Depth::Rest)])?.remove(0)?;
    let (mut state, address) = (handle.site.state(), stale.address());
    stale.pv.check_in_service()?;
    let node = state.node(handle.uid)?;
    if node
        .segment()
        .is_some_and(|it| it.stale.contains(&address) && Contents::of(it).matches(contents))
    {
        state.update(handle.uid, |node| {
            let segment = node.segment_mut()?;
            segment.forget(address);
            segment.mirrors.push(address);
            Ok(())
        })?;
        handle.segment.add_backing(stale);
    }
    Ok(())
}
