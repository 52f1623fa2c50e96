//! Copying some of a file's blocks to the same places in another.

use super::handle::Handle;
use crate::model::blocks::Blocks;
use crate::model::error::Result;
use crate::model::size::RECORD;
use crate::os::files::CHUNK;
use crate::segments::Edit;

pub trait Spring {
    /// Up to `length` bytes from the start of a block.
    fn bytes(&self, offset: u64, length: u64) -> Result<Vec<u8>>;
    fn next_data(&self, offset: u64) -> Result<Option<u64>>;
}

impl Spring for Handle {
    fn bytes(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.read(offset, length)
    }

    fn next_data(&self, offset: u64) -> Result<Option<u64>> {
        self.seek(offset, true)
    }
}

/// Gives `to` what `from` has in these blocks, up to `length`. Where both have a hole, it stays one.
pub fn pour(from: &impl Spring, to: &Handle, blocks: &Blocks, length: u64) -> Result<()> {
    for run in blocks.runs() {
        let (mut at, end) = (run.start * RECORD, length.min(run.end * RECORD));
        while at < end {
            to.site.check_running()?;
            let data = match from.next_data(at)? {
                Some(data) if data == at => at,
                ours => ours.into_iter().chain(to.next_data(at)?).fold(end, u64::min),
            };
            if data == end {
                break;
            }
            let offset = data / RECORD * RECORD;
            at = end.min(offset + CHUNK as u64);
            let mut bytes = from.bytes(offset, at - offset)?;
            bytes.resize((at - offset) as usize, 0);
            to.edit(&Edit::Write { offset, bytes: bytes.into() }, false)?;
        }
    }
    let end = blocks.runs().last().map_or(0, |run| length.min(run.end * RECORD));
    if to.node()?.length() < end { to.edit(&Edit::SetLength(end), false) } else { Ok(()) }
}
