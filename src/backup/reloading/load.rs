//! Copying files out of units onto PVs.
//!
//! A file is scratch until it has passed its checksum and is durable, so no segment ever shows
//! part of its bytes.

use crate::backup::format::catalog::Data;
use crate::backup::format::pax;
use crate::backup::format::unit::Reader;
use crate::files::scratch::Scratch;
use crate::hierarchy::loss;
use crate::model::error::Result;
use crate::model::size::Records;
use crate::model::{Key, Uid};
use crate::segments::Edit;
use crate::site::Site;
use crate::site::state::State;

/// Where a file is to go.
#[derive(Clone, Copy)]
pub struct Destination {
    pub lv: Key,
    /// The PV whose usage counts it already.
    pub home: Option<Key>,
}

impl Destination {
    pub(super) fn scratch<'a>(
        self,
        site: &'a Site,
        bytes: u64,
        avoid: &[Key],
    ) -> Result<Scratch<'a>> {
        let (need, home) =
            (Records::for_length(bytes), self.home.filter(|home| !avoid.contains(home)));
        let at_home = home.and_then(|home| Scratch::at_home(site, home, need));
        at_home.map_or_else(|| Scratch::new(site, self.lv, need, avoid), Ok)
    }
}

pub struct Filled<'a, T> {
    pub target: T,
    pub data: Data,
    pub scratch: Scratch<'a>,
}

/// Copies one file. `go_on` is told the size of each chunk.
pub fn fill<'a>(
    site: &'a Site,
    reader: &mut Reader,
    data: &Data,
    to: Destination,
    mut go_on: impl FnMut(u64) -> Result<()>,
) -> Result<Scratch<'a>> {
    let mut avoid = Vec::new();
    loop {
        let extents = reader.open(data)?;
        let mut scratch = to.scratch(site, pax::total(&extents), &avoid)?;
        let mut copied = reader.read(data, &extents, |offset, chunk| {
            scratch.change(Edit::Write { offset, bytes: chunk.to_vec().into() })?;
            go_on(chunk.len() as u64)
        });
        if copied.is_ok() && scratch.contents.length != data.length {
            copied = scratch.change(Edit::SetLength(data.length));
        }
        scratch.backing.file.rest();
        match copied {
            Err(error) if error.is_lack_of_room() || error.is_io_failure() => {
                avoid.push(scratch.backing.pv.key)
            }
            other => return other.map(|()| scratch),
        }
    }
}

/// Makes files durable, and gives each to the segment that `claim` names for it, if any.
/// Without `show` the mount's caches are left alone, as they must be while serving the mount.
pub fn land<T>(
    site: &Site,
    mut batch: Vec<Filled<T>>,
    show: bool,
    claim: &mut impl FnMut(&mut State, &T, &Data) -> Option<Uid>,
) -> Result<()> {
    Scratch::sync_all(batch.iter().map(|filled| &filled.scratch))?;
    // A scratch file is dropped outside the lock, which dropping it may take.
    for filled in batch.chunks_mut(256) {
        let mut slice = |state: &mut State| {
            for Filled { target, data, scratch } in filled.iter_mut() {
                // First, since a claim may begin to change the segment.
                state.check_usable(&scratch.backing.pv)?;
                if let Some(uid) = claim(state, target, data) {
                    scratch.install(state, uid)?;
                    loss::withdraw_request(state, uid)?;
                }
            }
            Ok(())
        };
        if show { site.stage(slice)? } else { slice(&mut site.state())? }
    }
    site.commit()
}
