//! One unit of a dump folder: what it says of itself, its catalog and its files' bytes.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::archive;
use super::catalog::{self, Data, Item};
use super::pax;
use crate::model::error::{Result, error, fail};
use crate::model::time::Time;
use crate::model::{Key, MAX_ID, Stamp};
use crate::os::files::{CHUNK, Digest};
use crate::registry::recovery::DumpKind;

pub const FORMAT: u64 = 2;

/// How one unit names another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub number: u64,
    pub id: Uuid,
    /// It has every row, so the rows of earlier units are not needed.
    pub whole: bool,
}

/// What is known of a unit when it is begun. The archive opens with it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Heading {
    pub format: u64,
    pub site: Uuid,
    pub unit: Reference,
    pub kind: DumpKind,
    pub time: Time,
    /// The units that a reload needs, oldest first, and this one last.
    pub reload_list: Vec<Reference>,
}

/// How far the units of a reload list have dumped the site.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Cursor {
    pub lineage: Uuid,
    pub stamp: Stamp,
    /// The volumes that were not mounted, and the stamp up to which their bytes are dumped.
    pub held: BTreeMap<Key, Stamp>,
}

/// The end of the catalog. It is JSON, so a new field needs a default.
#[derive(Clone, Serialize, Deserialize)]
pub struct Summary {
    #[serde(flatten)]
    pub heading: Heading,
    pub cursor: Cursor,
    /// The site's counters when the unit was begun.
    pub stamp: Stamp,
    pub next_id: u64,
    /// The text of `config.toml`.
    pub config: String,
    pub compressed: bool,
    pub archive_length: u64,
    pub archive_checksum: u64,
    pub entries: u64,
    pub segments: u64,
    /// Segments whose bytes were due and could not be read.
    pub skipped: u64,
}

impl Summary {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Format {
            format: u64,
        }
        let malformed = |cause| error!(Corrupt, "its summary is malformed: {cause}");
        let Format { format } = serde_json::from_slice(bytes).map_err(malformed)?;
        if format > FORMAT {
            fail!(Refused, "it has format {format}, and this ringvol knows up to {FORMAT}";
                "use a newer ringvol");
        }
        let summary: Self = serde_json::from_slice(bytes).map_err(malformed)?;
        let Heading { unit, reload_list, .. } = &summary.heading;
        if summary.stamp.max(summary.next_id).max(unit.number) >= MAX_ID / 2
            || reload_list.last() != Some(unit)
        {
            fail!(Corrupt, "its summary contradicts itself");
        }
        Ok(summary)
    }
}

pub struct Unit {
    pub summary: Summary,
    /// The archive's name in the folder, and the file.
    pub archive: Option<(String, Arc<File>)>,
    /// The name of the catalog's copy.
    pub sidecar: Option<String>,
    pub catalogs: Vec<catalog::Copy>,
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unit {}", self.number())
    }
}

impl Unit {
    pub fn heading(&self) -> &Heading {
        &self.summary.heading
    }

    pub fn number(&self) -> u64 {
        self.heading().unit.number
    }

    /// Tells how to get an older version of a file out of it.
    pub fn offer(&self) -> String {
        format!(
            "`ringvol retrieve -unit {}` gives the version of {}",
            self.number(),
            self.heading().time
        )
    }

    /// What can be seen to be wrong without reading it through.
    pub fn flaw(&self) -> Option<&'static str> {
        let Some((_, file)) = &self.archive else { return Some("its archive is missing") };
        let is_short = file.metadata().is_ok_and(|file| file.len() < self.summary.archive_length);
        is_short.then_some("its archive is cut short")
    }

    /// Tells whether the catalog's items of this kind could all be read.
    pub fn each<T: Item>(&self, visit: impl FnMut(T) -> Result<()>) -> Result<bool> {
        catalog::each(&self.catalogs, visit)
    }

    pub fn reader(&self) -> Result<Reader<'_>> {
        let Some((_, file)) = &self.archive else { fail!(Corrupt, "its archive is missing") };
        Ok(Reader {
            stream: archive::Reader::new(file, self.summary.compressed),
            chunk: Vec::new(),
        })
    }
}

/// Reads files' bytes out of one unit. Whatever is the unit's fault is `Corrupt`.
pub struct Reader<'a> {
    stream: archive::Reader<'a>,
    chunk: Vec<u8>,
}

impl Reader<'_> {
    /// Goes to a file, and returns the stretches of it that are stored.
    pub fn open(&mut self, data: &Data) -> Result<pax::Extents> {
        if i64::try_from(data.length).is_err() {
            fail!(Corrupt, "its length is out of range");
        }
        self.stream.seek(data.at);
        match data.sparse {
            true => {
                pax::read_map(&mut self.stream, data.length).map_err(|e| error!(Corrupt, "{e}"))
            }
            false => Ok(vec![(0, data.length)]),
        }
    }

    /// Hands each chunk of the file just opened to `sink`, with its offset, and checks the whole.
    pub fn read(
        &mut self,
        data: &Data,
        extents: &pax::Extents,
        mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut digest = Digest::default();
        self.chunk.resize(CHUNK, 0);
        for &(start, end) in extents {
            for offset in (start..end).step_by(CHUNK) {
                let chunk = &mut self.chunk[..(end - offset).min(CHUNK as u64) as usize];
                self.stream.read_exact(chunk).map_err(|cause| error!(Corrupt, "{cause}"))?;
                digest.update(offset, chunk);
                sink(offset, chunk)?;
            }
        }
        if digest.finish(data.length) != data.digest {
            fail!(Corrupt, "it fails its checksum");
        }
        Ok(())
    }
}
