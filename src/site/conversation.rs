//! What passes between the supervisor and a command while it runs.

use std::collections::BTreeMap;
use std::fs::File;

use serde::{Deserialize, Serialize};

use crate::model::error::{Error, Result, error};
use crate::model::time::Time;

/// From the supervisor to the command.
#[derive(Debug, Serialize, Deserialize)]
pub enum Event {
    Note(String),
    Warning(String),
    /// One object of the report, as JSON.
    Row(String),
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
    /// An entry of the tree that is copied out; a file comes with it.
    Take(TreeEntry),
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
    Entry(TreeEntry),
    Names(Vec<String>),
}

/// A tree in the order of a walk. A directory's entries stand between its `Enter` and `Leave`.
#[derive(Debug, Serialize, Deserialize)]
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

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    Enter,
    Leave,
    File { length: u64 },
    Symlink(Vec<u8>),
    Special { device: u32 },
}

/// The command's end of a call.
pub trait Console: Send + Sync {
    fn tell(&self, event: &Event) -> Result<()>;
    fn ask(&self, ask: Ask, file: Option<&File>) -> Result<(Answer, Option<File>)>;
}

pub fn unexpected_answer() -> Error {
    error!(Usage, "the command gave an answer that does not fit the question")
}
