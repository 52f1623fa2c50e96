//! Dumping, and bringing back what was dumped.

use std::ffi::OsString;

use clap::{ArgGroup, Args, ValueHint};
use serde::{Deserialize, Serialize};

use crate::backup::{dump, queue, reconstruct, reload, retrieve, upkeep};
use crate::model::error::{Result, fail};
use crate::model::names::PvName;
use crate::model::path::StorePath;
use crate::model::size::Records;
use crate::registry::recovery::{DumpKind, Moment, Order};
use crate::site::call::Call;
use crate::site::gates::{Backup, Hcs, Pass};

#[derive(Args, Serialize, Deserialize)]
pub struct Dumps {
    /// The dump folder, on the host
    #[arg(value_hint = ValueHint::DirPath)]
    pub dir: OsString,
}

/// Write one unit into a dump folder, while users work
#[derive(Args, Serialize, Deserialize)]
#[command(group(ArgGroup::new("kind").required(true)))]
pub struct Dump {
    #[command(flatten)]
    pub dumps: Dumps,
    /// Everything
    #[arg(long, group = "kind")]
    complete: bool,
    /// The registry, every name, and the system segments
    #[arg(long, group = "kind")]
    checkpoint: bool,
    /// What has changed since the last unit there; everything if there is none
    #[arg(long, group = "kind")]
    incremental: bool,
    /// Compress it with zstd
    #[arg(long, alias = "compress")]
    zstd: bool,
}

impl Dump {
    pub fn run(&self, call: &Call, pass: &Pass<Backup>) -> Result<()> {
        let kind = match (self.complete, self.checkpoint) {
            (true, _) => DumpKind::Complete,
            (_, true) => DumpKind::Checkpoint,
            _ => DumpKind::Incremental,
        };
        dump::dump(pass, call, kind, self.zstd)
    }
}

/// List the units in a dump folder, and which of them a reload needs
#[derive(Args, Serialize, Deserialize)]
pub struct ListDumps {
    #[command(flatten)]
    pub dumps: Dumps,
    /// Read each against its checksums; exit 4 if any is missing or damaged
    #[arg(long)]
    verify: bool,
}

impl ListDumps {
    pub fn run(&self, call: &Call, pass: &Pass<Backup>) -> Result<()> {
        upkeep::list(pass, call, self.verify)
    }
}

/// Remove the units that the last complete dumps do not need
#[derive(Args, Serialize, Deserialize)]
pub struct PruneDumps {
    #[command(flatten)]
    pub dumps: Dumps,
    /// How many complete dumps to keep, with the units after them
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    keep: u32,
}

impl PruneDumps {
    pub fn run(&self, call: &Call, pass: &Pass<Backup>) -> Result<()> {
        upkeep::prune(pass, call, self.keep.max(1) as usize)
    }
}

/// Make a fresh site the dumped one: its registry, every name, and the system segments
#[derive(Args, Serialize, Deserialize)]
pub struct Reconstruct {
    #[command(flatten)]
    pub dumps: Dumps,
    #[command(flatten)]
    moment: Moment,
}

impl Reconstruct {
    pub fn run(&self, call: &Call, pass: &Pass<Backup>) -> Result<()> {
        reconstruct::reconstruct(pass, call, self.moment)
    }
}

/// Load every segment that is missing, while users work; those that they open come first
#[derive(Args, Serialize, Deserialize)]
pub struct Reload {
    #[command(flatten)]
    pub dumps: Dumps,
    /// Only the segments of this physical volume; if it is offline they go to its LV's others
    #[arg(long)]
    pv: Option<PvName>,
    /// Name the missing segments, and load nothing
    #[arg(long)]
    pub list: bool,
    /// Load at most this much a second, to leave the disks to users
    #[arg(long, value_name = "SIZE", conflicts_with = "list")]
    rate: Option<Records>,
}

impl Reload {
    pub fn run(&self, call: &Call, pass: &Pass<Backup>) -> Result<()> {
        let pv = self.pv.as_ref().map(|name| call.site.state().pv_named(name)).transpose()?;
        if self.rate.map(Records::bounded).transpose()? == Some(Records::ZERO) {
            fail!(Usage, "-rate must be at least 1");
        }
        match self.list {
            true => reload::list(pass, call, pv.as_ref()),
            false => reload::reload(pass, call, pv.as_ref(), self.rate.map(Records::bytes)),
        }
    }
}

#[derive(Args, Serialize, Deserialize)]
struct Choice {
    #[command(flatten)]
    moment: Moment,
    /// The version before the one that is there now
    #[arg(long)]
    previous: bool,
    /// A directory and all that is under it. Files that are there stay, unless an earlier state is asked for
    #[arg(long)]
    subtree: bool,
    /// Put it here, and leave the old place alone
    #[arg(long, value_name = "PATH")]
    new_path: Option<StorePath>,
}

impl Choice {
    fn order(&self, path: &StorePath) -> Order {
        let Self { moment, previous, subtree, .. } = *self;
        Order { path: path.clone(), moment, previous, subtree, new_path: self.new_path.clone() }
    }
}

/// Bring back a file, a subtree or an earlier version; or serve the retrieval queue
#[derive(Args, Serialize, Deserialize)]
pub struct Retrieve {
    #[command(flatten)]
    pub dumps: Dumps,
    /// The path that it had when it was dumped
    #[arg(required_unless_present = "queued")]
    path: Option<StorePath>,
    #[command(flatten)]
    choice: Choice,
    /// Heal what the salvagers flagged, and serve users' requests
    #[arg(long, conflicts_with_all = ["path", "to", "unit", "previous", "subtree", "new_path"])]
    queued: bool,
}

impl Retrieve {
    pub fn run(&self, call: &Call, pass: &Pass<Backup>) -> Result<()> {
        match &self.path {
            Some(path) => retrieve::retrieve(pass, call, &self.choice.order(path)),
            None => queue::serve(pass, call),
        }
    }
}

/// Ask the operators to bring back from the dumps something that you could read
#[derive(Args, Serialize, Deserialize)]
pub struct EnterRetrievalRequest {
    /// The path that it had when it was dumped
    path: StorePath,
    #[command(flatten)]
    choice: Choice,
}

impl EnterRetrievalRequest {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        queue::enter(call, &self.choice.order(&self.path))
    }
}

/// List your retrieval requests that wait; for an operator, the whole queue
#[derive(Args, Serialize, Deserialize)]
pub struct ListRetrievalRequests {}

impl ListRetrievalRequests {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        queue::list(call)
    }
}
