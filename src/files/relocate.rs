//! Moving a segment to another PV. Its checksums go along, so a bad block stays bad.

use super::connect::connect;
use super::handle::Handle;
use super::scratch::Scratch;
use crate::hierarchy::{loss, placement};
use crate::model::Key;
use crate::model::error::{Cause, Error, Result};
use crate::model::node::{Address, Segment};
use crate::model::size::Records;
use crate::site::Site;
use crate::site::open_files::Backing;

/// A segment's bytes on another PV, not yet durable and not yet the segment's.
pub struct Copied<'a> {
    /// The segment as it was when it was copied.
    original: Segment,
    pub scratch: Scratch<'a>,
    /// What is wrong with its first bad block.
    pub flaw: Option<Error>,
}

/// Copies a segment off the PVs in `avoid`, to one with room for `need` records.
pub fn copy<'a>(
    site: &'a Site,
    handle: &Handle,
    from: &Backing,
    need: Records,
    avoid: &[Key],
    mut go_on: impl FnMut() -> Result<()>,
) -> Result<Copied<'a>> {
    let (node, mut avoid) = (handle.node()?, avoid.to_vec());
    loop {
        let mut scratch = Scratch::new(site, node.uid, node.lv, need, &avoid)?;
        let (to, errors_before) =
            (scratch.backing.pv.clone(), scratch.backing.pv.drive.health().io_errors);
        let copied = from.file.copy_to(|edit| scratch.change(edit).and_then(|()| go_on()));
        scratch.backing.file.rest();
        match copied {
            Ok(flaw) => return Ok(Copied { original: node.as_segment()?.clone(), scratch, flaw }),
            Err(error)
                if error.is_lack_of_room() || to.drive.health().io_errors > errors_before =>
            {
                avoid.push(to.key)
            }
            Err(error) if error.cause == Cause::BadBlock => return Err(handle.blame(from, error)),
            Err(error) => return Err(error),
        }
    }
}

impl Copied<'_> {
    /// Makes a durable copy the segment's file, unless the segment has changed. Tells whether it did.
    pub fn install(&mut self, handle: &Handle) -> Result<bool> {
        let _turn = handle.segment.take_turn()?;
        self.install_in_turn(handle)
    }

    fn install_in_turn(&mut self, handle: &Handle) -> Result<bool> {
        let mut state = handle.site.state();
        let node = state.node(handle.uid)?;
        let facts = |it: &Segment| (it.address, it.version, it.length, it.checks);
        if facts(node.as_segment()?) != facts(&self.original) {
            return Ok(false);
        }
        if let Some(flaw) = &self.flaw {
            loss::condemn(&mut state, handle.uid, &flaw.message)?;
        }
        self.scratch.install(&mut state, handle.uid, false)?;
        handle.segment.set_backing(Some(self.scratch.backing.clone()));
        Ok(true)
    }
}

/// Moves a segment, while its readers and writers wait.
pub fn move_now(handle: &Handle, need: Records, avoid: &[Key]) -> Result<()> {
    let _turn = handle.segment.take_turn()?;
    move_in_turn(handle, need, avoid)
}

pub(super) fn move_in_turn(handle: &Handle, need: Records, avoid: &[Key]) -> Result<()> {
    let site = &handle.site;
    let Some(from) = connect(&handle.site, &handle.segment, None)? else {
        return move_empty(handle, avoid);
    };
    if avoid.contains(&from.pv.key) {
        let mut copied = copy(site, handle, &from, need, avoid, || site.check_running())?;
        Scratch::sync_all([&copied.scratch].into_iter())?;
        copied.install_in_turn(handle)?;
    }
    Ok(())
}

fn move_empty(handle: &Handle, avoid: &[Key]) -> Result<()> {
    let mut state = handle.site.state();
    let pv = placement::place(&state, state.node(handle.uid)?.lv, Records::ZERO, avoid)?;
    let address = Address { pv: pv.key, index: state.fresh_id() };
    state.update(handle.uid, |node| node.segment_mut().map(|it| it.address = address)).map(drop)
}
