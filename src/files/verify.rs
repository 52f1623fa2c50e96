//! Checking a segment's file for the salvagers, and accepting one as it is.

use std::sync::Arc;

use super::activity::{self, new_version, set_contents};
use super::connect::{Extent, connect, expectation};
use super::handle::Handle;
use crate::model::Key;
use crate::model::Uid;
use crate::model::error::{Error, Result, error};
use crate::model::node::Address;
use crate::model::node::{Checks, Node};
use crate::segments::{Contents, Depth, Finding, Found, Segments};
use crate::site::Site;
use crate::site::state::Fate;
use crate::store::tables::Task;

/// What reading all of a segment has shown.
pub enum Verdict {
    Right,
    /// Its bytes add up to what was written, so it is their checksums that are wrong.
    ChecksumsWrong,
    Damaged(Error),
    /// It was changed meanwhile, or has no file to read.
    Unknown,
}

/// Opens a copy of a segment apart from its users, and changes nothing, on the drive or off it.
pub fn examine(site: &Site, node: &Node, copy: Address) -> Result<Option<Found>> {
    let (expected, pv) = expectation(&site.state(), node, copy)?;
    Segments::read_only(pv.drive.clone()).open(expected)
}

/// Reads a segment's copy on a PV from its disk. Nothing is changed, and its users go on meanwhile.
pub fn read_through(
    site: &Arc<Site>,
    uid: Uid,
    pv: Key,
    mut go_on: impl FnMut(u64) -> Result<()>,
) -> Result<Verdict> {
    let handle = Handle::pin(site, uid)?;
    let glance = || -> Result<_> {
        let _shared = handle.segment.share()?;
        Ok((handle.node()?, handle.segment.backings().into_iter().find(|it| it.pv.key == pv)))
    };
    let (node, backing) = glance()?;
    let recorded = Contents::of(node.as_segment()?);
    let Some(copy) = node.as_segment()?.current_on(pv) else { return Ok(Verdict::Unknown) };
    let (file, contents) = match backing {
        _ if recorded.checks == Checks::NoFile => return Ok(Verdict::Right),
        Some(backing) => (backing.file, recorded),
        None => match examine(site, &node, copy)? {
            Some(found) => (
                found.file,
                if matches!(found.finding, Finding::Unproven(_)) {
                    recorded
                } else {
                    found.contents
                },
            ),
            None => return Ok(Verdict::Unknown),
        },
    };
    file.forget_cache()?;
    let scan = file.scan(|_, bytes, _| go_on(bytes.len() as u64))?;
    if glance()?.0.segment() != node.segment() {
        return Ok(Verdict::Unknown);
    }
    Ok(match contents.checks {
        Checks::Total(total) if scan.total == total && scan.flaw.is_some() => {
            Verdict::ChecksumsWrong
        }
        Checks::Total(total) => scan.verdict(total).map_or(Verdict::Right, Verdict::Damaged),
        _ => scan.flaw.map_or(Verdict::Right, Verdict::Damaged),
    })
}

impl Handle {
    /// Cuts off what the segment's files have past its end.
    pub fn trim(&self) -> Result<()> {
        let _turn = self.segment.take_turn()?;
        connect(&self.site, &self.segment, Extent::All)?
            .iter()
            .try_for_each(|copy| copy.file.trim())
    }

    /// Makes the block checksums anew, if the bytes still add up to what was written.
    pub fn mend_checksums(&self) -> Result<()> {
        let turn = self.segment.take_turn()?;
        let Some(backing) = connect(&self.site, &self.segment, Extent::One)?.pop() else {
            return Ok(());
        };
        let found = Checks::Total(backing.file.scan(|_, _, _| Ok(()))?.total);
        if found != self.node()?.as_segment()?.checks {
            return Err(error!(BadBlock, "it fails its checksum"));
        }
        self.accept_in_turn()?;
        drop(turn);
        self.sync_to(Depth::Rest, false).map(drop)
    }

    /// Takes the segment's file as it is, with new checksums.
    pub fn accept(&self) -> Result<()> {
        let turn = self.segment.take_turn()?;
        self.accept_in_turn()?;
        drop(turn);
        self.sync_to(Depth::Rest, false).map(drop)
    }

    fn accept_in_turn(&self) -> Result<()> {
        let Some(backing) = connect(&self.site, &self.segment, Extent::One)?.pop() else {
            return Ok(());
        };
        let contents = backing.file.accept()?;
        let mut state = self.site.state();
        backing.pv.check_in_service()?;
        if !contents.matches(Contents::of(state.node(self.uid)?.as_segment()?)) {
            let version = new_version(&mut state);
            set_contents(&mut state, self.uid, contents, version)?;
        }
        let node = state.node(self.uid)?;
        for other in node.as_segment()?.holdings().filter(|&it| it != backing.address()) {
            state.demote(self.uid, other, Fate::Removed)?;
            state.request_mending(node.lv, self.uid);
        }
        activity::begin(&mut state, self.uid, &backing, Task::Changing);
        Ok(())
    }
}
