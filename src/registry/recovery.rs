//! The retrieval queue, and when the site was last dumped.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::people::Session;
use super::record;
use crate::model::path::StorePath;
use crate::model::time::Time;
use crate::model::user::Caller;
use crate::model::{Stamp, Uid};

/// A segment whose bytes must come back from a dump.
#[derive(Clone, Serialize, Deserialize)]
pub struct Retrieval {
    pub uid: Uid,
    pub path: StorePath,
    pub entered: Time,
}
record!(Retrieval, "retrieval", |request| key: request.uid);

// Which unit to go by. With neither, it is the last.
#[derive(Clone, Copy, Default, clap::Args, Serialize, Deserialize)]
pub struct Moment {
    /// Go by the last unit that was begun by this time
    #[arg(long, value_name = "TIME")]
    pub to: Option<Time>,
    /// Go by the unit with this number
    #[arg(long, value_name = "N", conflicts_with = "to")]
    pub unit: Option<u64>,
}

impl Moment {
    pub fn is_given(self) -> bool {
        self.to.is_some() || self.unit.is_some()
    }
}

/// What is to be retrieved.
#[derive(Clone, Serialize, Deserialize)]
pub struct Order {
    pub path: StorePath,
    pub moment: Moment,
    pub previous: bool,
    pub subtree: bool,
    pub new_path: Option<StorePath>,
}

impl Order {
    pub fn destination(&self) -> &StorePath {
        self.new_path.as_ref().unwrap_or(&self.path)
    }

    /// Whether it asks for an earlier state, as against what has been lost.
    pub fn goes_back(&self) -> bool {
        self.previous || self.moment.is_given()
    }
}

/// An order, with the rights that its user had when they gave it.
#[derive(Clone, Serialize, Deserialize)]
pub struct UserRequest {
    pub id: Stamp,
    pub entered: Time,
    pub caller: Caller,
    pub session: Session,
    pub order: Order,
    /// They agreed to lose what was there at the time.
    pub may_replace: bool,
}
record!(UserRequest, "user_request", |r| key: format_args!("{:016}", r.id), name: r.caller.uid);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DumpKind {
    Complete,
    Checkpoint,
    Incremental,
}

impl fmt::Display for DumpKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["complete", "checkpoint", "incremental"][*self as usize])
    }
}

/// The last dump of one kind.
#[derive(Clone, Serialize, Deserialize)]
pub struct LastDump {
    pub kind: DumpKind,
    pub time: Time,
    /// Segments whose bytes were due and could not be read.
    pub skipped: u64,
}
record!(LastDump, "last_dump", |last| key: last.kind);

/// The last units that the site wrote to each folder, newest first. Only these can be built upon.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct KnownUnits {
    pub ids: Vec<uuid::Uuid>,
}
record!(KnownUnits, "known_units", |_known| key: "");
