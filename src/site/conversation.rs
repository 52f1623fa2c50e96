//! What passes between the supervisor and a command while it runs.

use std::collections::BTreeMap;
use std::fs::File;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::report::Sheet;
use crate::model::error::{Error, Result, error};
use crate::model::time::Time;

/// From the supervisor to the command.
#[derive(Debug, Serialize, Deserialize)]
pub enum Event {
    Note(String),
    Warning(String),
    /// Some rows of the report: as a person sees them, and each as a JSON object.
    Rows(Sheet, Vec<String>),
    Progress {
        what: String,
        done: u64,
        total: u64,
    },
    Ask(Ask),
    Done(Result<Outcome>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    #[default]
    Done,
    /// The answer to the question is no.
    No,
    /// The command should ask again after a while.
    Pending,
    /// The command should ask after a while for the log's entries that follow this one.
    LogReadTo(u64),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Ask {
    /// May this, which destroys something, go ahead?
    Confirm(String),
    /// This is about to be done. Only a dry run declines.
    Announce(String),
    /// Is this, which is probably meant, right? Off a terminal, it is.
    Check(String),
    Password {
        twice: bool,
    },
    /// The next entry of the tree that is copied in.
    NextEntry,
    /// The next piece of the file that is copied in.
    NextPiece,
    /// An entry of the tree that is copied out. A file comes with its first piece.
    Take(TreeEntry, Piece),
    /// A further piece of that file.
    TakePiece(Piece),
    Folder(Folder),
}

/// What the command is to do in the dump folder that it was given.
#[derive(Debug, Serialize, Deserialize)]
pub enum Folder {
    /// Name its plain files.
    List,
    Open(String),
    /// Make a file that takes this name when it is published.
    Create(String),
    Publish,
    Remove(String),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Answer {
    Done,
    Text(String),
    /// A file comes with its first piece.
    Entry(TreeEntry, Piece),
    Piece(Piece),
    Names(Vec<String>),
}

/// A tree in the order of a walk. A directory's entries stand between its `Enter` and `Leave`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TreeEntry {
    pub name: Vec<u8>,
    pub step: Step,
    /// With the `S_IFMT` bits.
    pub mode: u32,
    pub owner: u32,
    pub group: u32,
    pub atime: Time,
    pub mtime: Time,
    pub xattrs: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The same for all names of a file that has several.
    pub shared: Option<(u64, u64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    Enter,
    Leave,
    /// With how many of its bytes are not holes, if that is known.
    File {
        length: u64,
        stored: u64,
    },
    Symlink(Vec<u8>),
    Special {
        device: u32,
    },
}

/// The most bytes in one piece.
pub const PIECE: usize = 512 << 10;

/// Some of a file's bytes. They cross the socket, and not a descriptor: the supervisor must check
/// what it gives, and must never wait on a file of the caller's choosing.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Piece {
    pub offset: u64,
    #[serde(with = "serde_bytes")]
    pub bytes: Vec<u8>,
    pub is_followed: bool,
}

/// Where the pieces of these extents lie, and for each whether another follows.
pub fn pieces(extents: &[(u64, u64)]) -> impl Iterator<Item = (Range<u64>, bool)> {
    let last = extents.last().map_or(0, |extent| extent.1);
    let cut = |&(start, end): &(u64, u64)| {
        (start..end).step_by(PIECE).map(move |at| at..end.min(at + PIECE as u64))
    };
    extents.iter().flat_map(cut).map(move |range| (range.clone(), range.end < last))
}

/// The command's end of a call.
pub trait Console: Send + Sync {
    fn tell(&self, event: &Event) -> Result<()>;
    fn ask(&self, ask: Ask, file: Option<&File>) -> Result<(Answer, Option<File>)>;
}

pub fn unexpected_answer() -> Error {
    error!(Usage, "the command gave an answer that does not fit the question")
}
