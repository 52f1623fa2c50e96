//! The salvagers' commands.

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::files::handle::Handle;
use crate::hierarchy::access::Actor;
use crate::hierarchy::loss;
use crate::hierarchy::paths;
use crate::model::Uid;
use crate::model::error::{About, Result, fail};
use crate::model::names::PvName;
use crate::model::path::StorePath;
use crate::model::size::Records;
use crate::registry::volumes::Pv;
use crate::salvage::census::Census;
use crate::salvage::findings::Run;
use crate::salvage::tree::{self, Scope};
use crate::salvage::{self, directory, volume};
use crate::site::call::Call;
use crate::site::gates::{Hphcs, Initializer, Pass};
use crate::volumes::keeper;

#[derive(Args, Serialize, Deserialize)]
struct Manner {
    /// Only report; exit 4 if there is damage
    #[arg(long)]
    check: bool,
    /// Leave out the findings with these numbers; they still go to the log
    #[arg(long, value_name = "N", value_delimiter = ',')]
    suppress: Vec<u8>,
}

impl Manner {
    fn run(
        &self,
        call: &Call,
        pass: &Pass<Initializer>,
        work: impl FnOnce(&Run) -> Result<()>,
    ) -> Result<()> {
        let run = Run::new(pass, call, self.check, &self.suppress);
        work(&run)?;
        run.finish()
    }
}

fn directory_at(call: &Call, path: &StorePath) -> Result<Uid> {
    let node = paths::resolve(&call.site.state(), Actor::system(&call.site.owner), path)?;
    node.as_directory().about(path).map(|_| node.uid)
}

/// Check and mend everything; rebuild a lost hierarchy from the VTOCs
#[derive(Args, Serialize, Deserialize)]
pub struct Salvage {
    /// Leave the volumes out
    #[arg(long, conflicts_with = "read")]
    directories_only: bool,
    /// Also read every segment against its checksum
    #[arg(long)]
    read: bool,
    #[command(flatten)]
    manner: Manner,
}

impl Salvage {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        call.site.check_registry()?;
        self.manner
            .run(call, pass, |run| salvage::everything(run, !self.directories_only, self.read))
    }
}

/// Check and mend a physical volume's labels, VTOC, map and segments
#[derive(Args, Serialize, Deserialize)]
pub struct SalvageVol {
    /// The physical volume
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    pv: Option<PvName>,
    /// Every physical volume
    #[arg(long)]
    all: bool,
    /// Also scrub: read every segment, and heal it from other copies
    #[arg(long)]
    read: bool,
    /// Read at most this much a second
    #[arg(long, value_name = "SIZE", requires = "read")]
    rate: Option<Records>,
    #[command(flatten)]
    manner: Manner,
}

impl SalvageVol {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let pvs = self.pv.as_ref().map_or_else(
            || call.site.state().all(),
            |name| Ok(vec![call.site.state().pv_named(name)?]),
        )?;
        let mut run = Run::new(pass, call, self.manner.check, &self.manner.suppress);
        run.rate = self.rate;
        volume::salvage(&run, &pvs, self.read, Scope::Nothing)?;
        run.finish()
    }
}

/// Check and mend a directory
#[derive(Args, Serialize, Deserialize)]
pub struct SalvageDir {
    /// The directory
    path: StorePath,
    /// And all that is under it
    #[arg(long)]
    subtree: bool,
    /// Go through its entries one by one, even where the totals agree
    #[arg(long)]
    rebuild: bool,
    /// Drop the markers that deletions have left, and give their space back
    #[arg(long, conflicts_with = "check")]
    compact: bool,
    /// Also check the connections on the PVs of its volume
    #[arg(long)]
    check_vtoce: bool,
    #[command(flatten)]
    manner: Manner,
}

impl SalvageDir {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let uid = directory_at(call, &self.path)?;
        let state = call.site.state();
        let (lv, mut pvs) = (state.node(uid)?.lv, state.all::<Pv>()?);
        let holds_masters = self.subtree && state.node(uid)?.as_directory()?.shared;
        drop(state);
        pvs.retain(|pv| self.check_vtoce && (holds_masters || pv.lv == lv));
        self.manner.run(call, pass, |run| {
            volume::salvage(
                run,
                &pvs,
                false,
                if self.subtree { Scope::Subtree(uid) } else { Scope::Directory(uid) },
            )?;
            if self.rebuild && run.found.get() == 0 {
                run.transact(|state| directory::rebuild(state, uid, &[]))?;
            }
            if self.compact { keeper::compact(call.site).map(drop) } else { Ok(()) }
        })
    }
}

/// Count again what a subtree uses, while users work
#[derive(Args, Serialize, Deserialize)]
pub struct FixQuotaUsed {
    /// The top of the subtree
    path: StorePath,
}

impl FixQuotaUsed {
    pub fn run(&self, call: &Call, pass: &Pass<Initializer>) -> Result<()> {
        let uid = directory_at(call, &self.path)?;
        let (cell, _) = crate::hierarchy::quota::cell(&call.site.state(), uid)?;
        let run = Run::new(pass, call, false, &[]);
        let census = Census::take(call)?;
        if !census.damaged.is_empty() {
            fail!(DamageFound, "there are damaged directory objects, so no count would be right"; "run `ringvol salvage`");
        }
        tree::recount(&run, &census, Scope::Subtree(cell.uid))?;
        run.finish()
    }
}

/// Return a flagged entry to service, as it now is
#[derive(Args, Serialize, Deserialize)]
pub struct SetService {
    /// The file or directory
    path: StorePath,
}

impl SetService {
    pub fn run(&self, call: &Call, _: &Pass<Hphcs>) -> Result<()> {
        let flagged =
            paths::resolve(&call.site.state(), Actor::system(&call.site.owner), &self.path)?;
        if flagged.flags.damaged && !flagged.flags.disconnected {
            Handle::pin(call.site, flagged.uid)
                .and_then(|handle| handle.accept())
                .about(&self.path)?;
        }
        call.change(|state| { let node = state.node(flagged.uid)?;
            if node.flags.disconnected {
                fail!(Refused, "{}: its segment file is gone", self.path; "{}", loss::RETRIEVE);
            }
            let parent = state.find_node(node.parent)?.map_or(node.class, |parent| parent.class);
            let range = state.lv(node.lv)?.range;
            if !directory::class_fits(node.class, node.is_directory(), parent, Some(range)) {
                let raised = node.class.join(parent);
                if !directory::class_fits(raised, node.is_directory(), parent, Some(range)) {
                    fail!(Refused, "{}: its class could be made to fit only by lowering it", self.path; "delete it, or read it with `ringvol rescue`");
                }
                state.update(node.uid, |node| {
                    node.class = raised;
                    Ok(())
                })?;
            }
            loss::unflag(state, node.uid)?;
            state.update(node.uid, |node| {
                node.flags = Default::default();
                Ok(())
            })?;
            Ok(match node.flags.names().join(", ") {
                flags if flags.is_empty() => format!("{} is in service; it was not flagged", self.path),
                flags => format!("{} is in service; it was flagged [{flags}]", self.path),
            })
        })
    }
}
