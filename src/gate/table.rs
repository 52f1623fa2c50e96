//! The gate table: every entry, with its gate, its role in the help, and an example.
//!
//! What sets one command apart from another on its way through the gates is said in its row.

use clap::{ArgMatches, Args, FromArgMatches};
use serde::{Deserialize, Serialize};

use super::commands::acls::AclRow;
use super::commands::{
    accounts, acls, adopt, billing, dumps, files, health, holdings, listing, metrics, mounting,
    people, pools, registration, salvaging, site, snapshots, volumes,
};
use crate::model::error::Result;
use crate::site::call::Call;
use crate::site::conversation::Outcome;
use crate::site::gates::{self, Door, Gate};
use crate::site::gates::{GATES, Hcs, Pass};
use crate::site::report::{Cell, View};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    User,
    Delegate,
    Administrator,
    Operator,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// It works while the registry is missing.
    Nothing,
    Reading,
    Changing,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    /// It asks before it destroys something, and so has a dry run.
    Destroys,
    /// It changes nothing, though it needs no registry.
    Looks,
    /// It is a salvager, so no salvage that is due follows it.
    Salvages,
    /// With no supervisor, it starts the site as a boot does.
    Boots,
    /// The supervisor ends after it, and the command waits for that.
    Stops,
}

pub struct Entry {
    pub name: &'static str,
    pub short: &'static [&'static str],
    pub gate: Gate,
    pub role: Role,
    pub needs: Needs,
    marks: &'static [Mark],
    pub example: &'static str,
    pub arguments: fn(clap::Command) -> clap::Command,
    pub parse: fn(&ArgMatches) -> Result<Request, clap::Error>,
}

impl Entry {
    pub fn has(&self, mark: Mark) -> bool {
        self.marks.contains(&mark)
    }

    pub fn only_reads(&self) -> bool {
        self.needs == Needs::Reading || self.has(Mark::Looks)
    }
}

impl Request {
    /// Whether `-dry_run` is sure to change nothing.
    pub fn has_dry_run(&self) -> bool {
        match self {
            // Its other actions do not ask.
            Self::SweepPv(sweep) => sweep.delete,
            _ => self.entry().has(Mark::Destroys) || self.entry().needs == Needs::Reading,
        }
    }
}

impl From<()> for Outcome {
    fn from((): ()) -> Self {
        Self::Done
    }
}

macro_rules! table {
    ($($door:ident { $($module:ident::$type:ident $name:literal $short:tt $role:ident $needs:ident $(+ $mark:ident)* $example:literal;)+ })+) => {
        #[derive(Serialize, Deserialize)]
        pub enum Request {
            $($($type($module::$type),)+)+
        }

        enum Position {
            $($($type,)+)+
        }

        pub const ENTRIES: &[Entry] = &[$($(Entry {
            name: $name,
            short: &$short,
            gate: gates::$door::GATE,
            role: Role::$role,
            needs: Needs::$needs,
            marks: &[$(Mark::$mark),*],
            example: $example,
            arguments: $module::$type::augment_args,
            parse: |matches| $module::$type::from_arg_matches(matches).map(Request::$type),
        },)+)+];

        impl Request {
            pub fn entry(&self) -> &'static Entry {
                &ENTRIES[match self { $($(Self::$type(_) => Position::$type,)+)+ } as usize]
            }

            /// Checks the gate, then whether the site is `ready`, and acts.
            pub fn run(&self, call: &Call, ready: impl FnOnce() -> Result<()>) -> Result<Outcome> {
                match self {
                    $($(Self::$type(request) => {
                        let pass = call.admit::<gates::$door>()?;
                        ready()?;
                        request.run(call, &pass).map(Outcome::from)
                    })+)+
                }
            }
        }
    };
}

// A request goes by its position on the wire. A change here or to a command's arguments needs a new
// version number, which is what keeps a command from an older supervisor.
table! {
    Hcs {
        listing::List "list" ["ls"] User Reading "/udd/lab";
        listing::Status "status" ["st"] User Reading "/udd/lab/results.csv";
        files::CreateDir "create_dir" ["cd"] User Changing "/udd/lab -lv pool -quota 10G";
        files::DeleteDir "delete_dir" ["dd"] User Changing + Destroys "/udd/lab/old -dry_run";
        files::Delete "delete" ["dl"] User Changing + Destroys "/udd/lab/core";
        files::CopyIn "copy_in" [] User Changing "results /udd/lab/results";
        files::CopyOut "copy_out" [] User Reading "/udd/lab/results results";
        files::GetQuota "get_quota" ["gq"] User Reading "/udd/lab";
        files::MoveQuota "move_quota" ["mq"] User Changing "/udd/lab/scans +2G";
        acls::SetAcl "set_acl" ["sa"] User Changing "-lv vault rw '*.lab'";
        acls::ListAcl "list_acl" ["la"] User Reading "-lv vault";
        acls::DeleteAcl "delete_acl" ["da"] User Changing "-lv vault '*.lab'";
        dumps::EnterRetrievalRequest "enter_retrieval_request" ["err"] User Changing + Destroys "/udd/lab/results.csv";
        dumps::ListRetrievalRequests "list_retrieval_requests" ["lrr"] User Reading "";
        people::User "user" [] User Reading "-json";
        people::Login "login" [] User Changing "-authorization l2,c1";
        people::Logout "logout" [] User Changing "";
        people::PrintAuthNames "print_auth_names" ["pan"] User Reading "";
        self::ListGates "list_gates" [] User Reading "";
        people::SignOn "sign_on" [] Operator Nothing "";
        people::SignOff "sign_off" [] Operator Changing "";
    }
    Rcp {
        mounting::AttachLv "attach_lv" ["alv"] User Changing "vault -timeout 5m";
        mounting::DetachLv "detach_lv" ["dlv"] User Changing "all";
        mounting::LvAttached "lv_attached" [] User Reading "vault";
    }
    Mdc {
        health::Health "health" [] User Nothing + Looks "";
        volumes::ListVols "list_vols" [] User Reading "pool";
        holdings::ListMdir "list_mdir" ["lmd"] User Reading "pool -all";
        accounts::SetMdirQuota "set_mdir_quota" ["smdq"] User Changing "/udd/lab +5G";
        accounts::SetMdirCopies "set_mdir_copies" [] User Changing "/udd/lab 2";
        snapshots::CreateSnapshot "create_snapshot" [] User Changing "/udd/lab before-cleanup";
        snapshots::ListSnapshots "list_snapshots" [] User Reading "/udd/lab";
        snapshots::DeleteSnapshot "delete_snapshot" [] User Changing + Destroys "/udd/lab before-cleanup";
        snapshots::RestoreSnapshot "restore_snapshot" [] User Changing + Destroys "/udd/lab before-cleanup scans/2026";
        snapshots::SetSnapshotPolicy "set_snapshot_policy" [] User Changing "/udd/lab -hourly 24 -daily 7 -weekly 4";
        accounts::SetVolumeQuota "set_volume_quota" ["svq"] Delegate Changing "pool 100G '*.lab'";
        accounts::SetNameAllowance "set_name_allowance" [] Delegate Changing "pool +1G '*.lab'";
        accounts::DeleteVolumeQuota "delete_volume_quota" ["dlvq"] Delegate Changing + Destroys "pool '*.lab'";
        accounts::SetMdirOwner "set_mdir_owner" ["smdo"] Delegate Changing "/udd/lab curator.lab";
        accounts::SetMdirAccount "set_mdir_account" ["smda"] Delegate Changing "/udd/lab '*.lab'";
        accounts::SetMdirPaths "set_mdir_paths" [] Delegate Changing "pool -account '*.lab' -add /udd";
        billing::BillVolume "bill_volume" [] Delegate Changing + Destroys "pool -price 0.02 -csv";
    }
    MdcPriv {
        registration::Add "add_volume_registration" ["avr"] Administrator Changing "-pv disk1 -lv pool";
        registration::Show "list_volume_registration" ["lvr"] Administrator Reading "-lv pool";
        registration::Change "change_volume_registration" ["cvr"] Administrator Changing "-lv pool -public no";
        registration::Remove "delete_volume_registration" ["dvr"] Administrator Changing + Destroys "-pv disk1";
        accounts::RegisterMdir "register_mdir" [] Administrator Changing "-all";
        accounts::CheckMdcs "check_mdcs" [] Administrator Changing "pool -check";
        metrics::Metrics "metrics" [] Administrator Reading "-directories";
    }
    Hphcs {
        files::SetQuota "set_quota" ["sq"] Administrator Changing "/udd/lab 20G";
        people::SetPerson "set_person" [] Administrator Changing "curator -max_authorization l3";
        people::SetAuthNames "set_auth_names" [] Administrator Changing "-levels open,internal,secret";
        site::PrintSysLog "print_sys_log" ["psl"] Administrator Nothing + Looks "-last 20 -severity warning";
        site::TrimSysLog "trim_sys_log" [] Administrator Changing + Destroys "-before 2026-01-01";
        mounting::SweepPv "sweep_pv" [] Administrator Changing + Destroys "disk1 -move";
        salvaging::SetService "set_service" [] Administrator Changing "/udd/lab/results.csv";
        mounting::InhibitPv "inhibit_pv" [] Administrator Changing "disk1";
    }
    Initializer {
        site::Boot "boot" [] Operator Nothing + Boots "";
        site::Shutdown "shutdown" [] Operator Nothing + Stops "";
        site::Restart "restart" [] Operator Nothing + Stops "";
        pools::CreatePool "create_pool" [] Administrator Changing + Destroys "pool /srv/disk1/pv /srv/disk2/pv -copies 2";
        pools::ReplacePv "replace_pv" [] Operator Changing + Destroys "pool1 /srv/disk3/pv";
        adopt::Adopt "adopt" [] Administrator Changing + Destroys "/srv/disk1/data /srv/disk2/data /data";
        mounting::InitVol "init_vol" [] Operator Changing + Destroys "disk1 /srv/disk1";
        mounting::AddVol "add_vol" [] Operator Changing "disk1 /srv/disk1";
        mounting::DelVol "del_vol" [] Operator Changing "/srv/disk1";
        mounting::AddLv "add_lv" [] Operator Changing "pool";
        mounting::BalanceLv "balance_lv" [] Operator Changing "pool -rate 50M";
        mounting::DelLv "del_lv" [] Operator Changing "pool";
        volumes::ListDisks "list_disks" [] Operator Nothing + Looks "-mounts";
        mounting::Reregister "reregister" [] Operator Nothing "-all";
        salvaging::Salvage "salvage" [] Operator Nothing + Salvages "-check";
        salvaging::SalvageVol "salvage_vol" [] Operator Changing + Salvages "disk1 -read";
        salvaging::SalvageDir "salvage_dir" [] Operator Changing + Salvages "/udd/lab -subtree";
        salvaging::FixQuotaUsed "fix_quota_used" [] Operator Changing "/udd/lab";
    }
    Backup {
        dumps::Dump "dump" [] Operator Changing "/backup/ringvol -incremental";
        dumps::ListDumps "list_dumps" [] Operator Reading "/backup/ringvol -verify";
        dumps::PruneDumps "prune_dumps" [] Operator Changing + Destroys "/backup/ringvol -keep 2";
        dumps::Reconstruct "reconstruct" [] Operator Nothing "/backup/ringvol";
        dumps::Reload "reload" [] Operator Changing "/backup/ringvol -pv disk1";
        dumps::Retrieve "retrieve" [] Operator Changing + Destroys "/backup/ringvol /udd/lab/results.csv -previous";
    }
}

#[derive(Serialize)]
struct GateRow {
    gate: &'static str,
    bracket: u8,
    acl: Vec<AclRow>,
    entries: Vec<&'static str>,
}

impl GateRow {
    const TABLE: View<Self> = View::table(&[
        ("gate", |row| Cell::text(row.gate)),
        ("bracket", |row| Cell::Number(row.bracket.into())),
        ("acl", |row| Cell::list(&row.acl)),
        ("entries", |row| Cell::list(&row.entries)),
    ]);
}

/// Show the gates, with their brackets, ACLs and entries
#[derive(Args, Serialize, Deserialize)]
pub struct ListGates {}

impl ListGates {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        for gate in GATES {
            let acl = gate.acl(&call.site.state(), &call.site.owner)?;
            let acl = acl.entries().iter().map(AclRow::new).collect();
            let entries: Vec<&str> = ENTRIES
                .iter()
                .filter(|entry| entry.gate == *gate)
                .map(|entry| entry.name)
                .collect();
            call.row(
                &GateRow::TABLE,
                GateRow { gate: gate.name, bracket: gate.bracket, acl, entries },
            )?;
        }
        Ok(())
    }
}
