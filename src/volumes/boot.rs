//! Making a site, bringing one into service, and stopping it cleanly.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use uuid::Uuid;

use super::init::{self, Survey};
use super::service;
use super::{keeper, mounting};
use crate::disk::bay::{Bay, DEFAULT_DEADLINE};
use crate::disk::drive::HIERARCHY;
use crate::disk::label::Label;
use crate::disk::vtoc::{Duty, Vtoc};
use crate::hierarchy::directory;
use crate::model::class::ClassRange;
use crate::model::copies::Copies;
use crate::model::error::{About, Cause, Result, error, fail};
use crate::model::node::{Body, Directory, Link, Master, Node, Quota};
use crate::model::{ROOT_LV, ROOT_PV, ROOT_UID};
use crate::os::accounts;
use crate::registry::accounts::Checked;
use crate::registry::log::Severity;
use crate::registry::people::Session;
use crate::registry::volumes::{Lv, Mount, Pack, Place, Pv};
use crate::site::Site;
use crate::site::call::Call;
use crate::site::config::{self, Config};
use crate::site::config::{DISKS, REGISTRY};
use crate::site::online::Online;
use crate::store::db::{self, Schema};
use crate::store::journal::{Journal, Room};
use crate::store::live::Store;
use crate::store::mirror::Mirror;
use crate::store::tables::{CRASH_GAP, Counters, Task};

fn new_bay(dir: &Path) -> Bay {
    Bay::new(dir.join(DISKS), DEFAULT_DEADLINE, None)
}

/// Refuses a directory that holds a site, and a root drive that holds anything.
pub fn check_vacant(dir: &Path, root: &Path) -> Result<()> {
    if dir.join(config::FILE).exists() || dir.join(REGISTRY).exists() {
        fail!(Exists, "{} already holds a site", dir.display(); "use it with `ringvol boot`, or name another with --site");
    }
    match init::survey(root, &new_bay(dir))? {
        Survey { label: Some(label), .. } => {
            fail!(Exists, "{} holds PV {} of LV {}", root.display(), label.pv, label.lv;
            "give an empty drive; to use this one's site again, write root = [{root:?}] in {}", dir.join(config::FILE).display())
        }
        Survey { precious: Some(what), .. } => {
            fail!(Exists, "{} holds {what}", root.display(); "give an empty drive")
        }
        _ => Ok(()),
    }
}

/// Makes a site in `dir`, whose lock the caller holds. `config.toml` comes last, and completes it.
pub fn cold(dir: &Path, root: &Path) -> Result<()> {
    check_vacant(dir, root)?;
    let me = accounts::myself();
    let owner = accounts::caller(me.uid, me.gids[0], me.gids)?;
    let counters = Counters::new(Uuid::new_v4());
    let name = "root".parse()?;
    let (acs_path, range) = (Lv::default_acs_path(&name), ClassRange::ALL);
    let lv = Lv {
        key: ROOT_LV,
        name,
        lvid: Uuid::new_v4(),
        owner: owner.id(),
        public: true,
        range,
        acs_path,
        copies: Copies::ONE,
    };
    let mut pv = Pv::new(ROOT_PV, ROOT_LV, "rpv".parse()?, Uuid::new_v4());
    let drive = init::blank(root, &new_bay(dir), pv.pvid)?;
    let capacity = drive.capacity()?.total;
    let pack =
        Pack { floor: 1, generation: 1, cap: None, capacity, epoch: counters.epoch, foreign: None };
    let label = Label::new(counters.site, &lv, &pv, &pack);
    pv.pack = Some(pack);
    let build = || -> Result<()> {
        let path = drive.file(HIERARCHY)?;
        db::create(&path, Schema::Hierarchy, |db| db::write_meta(db, &counters))?;
        let mut store = Store::new(db::open(&path, Schema::Hierarchy)?)?;
        let directory = |uid, directory| Node {
            mode: 0o755,
            owner: owner.uid,
            group: owner.gids[0],
            ..Node::new(uid, ROOT_LV, Body::Directory(Box::new(directory)))
        };
        let (quota, master) = (Some(Quota::new(capacity)), Some(Master::default()));
        store.replace(
            None,
            directory(
                ROOT_UID,
                Directory {
                    entries: 1,
                    subdirectories: 1,
                    quota,
                    master,
                    shared: true,
                    ..Directory::default()
                },
            ),
        );
        let links = vec![Link { parent: ROOT_UID, slot: store.tick(), name: b"lv".into() }];
        let uid = store.fresh_id();
        store.replace(
            None,
            Node { parent: ROOT_UID, links, ..directory(uid, Directory::default()) },
        );
        store.put(&lv);
        store.put(&pv);
        store.put(&Place {
            pv: ROOT_PV,
            path: root.into(),
            known: true,
            device: drive.is_device(),
        });
        store.put(&Mount { lv: ROOT_LV, mounted: true, ..Mount::default() });
        store.log(Severity::Info, owner.id(), format!("boot: made site {}", counters.site));
        let mut journal = Journal::open(&path)?;
        journal.commit(&store.batch(), Room::Needed)?;
        Vtoc::create(&drive, keeper::empty_vtoc(&counters, &pv)?)?;
        Vtoc::open(&drive)?.bring_up(&journal.db, Duty::default(), Vec::new())?;
        drive.write_label(&label)?;
        Mirror::create(&dir.join(REGISTRY), &journal.db)?.reserve.hold()?;
        // Other users must be able to reach the socket, and nothing else there is open to them.
        std::fs::set_permissions(dir, std::fs::Permissions::from_mode(0o755))
            .about(dir.display())?;
        Config::write_new(dir, root)
    };
    build().inspect_err(|_| {
        let _ = (
            drive.erase(),
            std::fs::remove_dir(root.join("segments")),
            std::fs::remove_file(dir.join(REGISTRY)),
        );
    })
}

/// How much of a start this is.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Start {
    /// For one command that changes nothing.
    Reading,
    /// For one command.
    Changing,
    /// Where another supervisor left off: sessions go on, and files may still be open.
    Resume,
    /// A boot: sessions end, and a volume that lacks a PV waits for it.
    Boot,
}

/// Brings an open site into service. Returns what the operator should know.
pub fn start(call: &Call, how: Start) -> Result<Vec<String>> {
    let site = call.site;
    let is_corrupt =
        || site.snapshot().and_then(|db| db::check(&db)).is_err_and(|e| e.cause == Cause::Corrupt);
    match try_start(call, how) {
        // Otherwise not even the salvager could start.
        Err(error) if error.cause == Cause::Corrupt && is_corrupt() => {
            let online = site.state().all_online();
            online.iter().for_each(|pv| site.state().take_offline(pv));
            site.abandon_hierarchy()?;
            site.state().report(Severity::Error, format!("the hierarchy is lost: {error}"));
            try_start(call, how)
        }
        other => other,
    }
}

fn try_start(call: &Call, how: Start) -> Result<Vec<String>> {
    let site = call.site;
    site.change_with(Room::Reserve, |state| {
        if state.counters().running {
            let Counters { stamp, next_id, .. } = *state.counters();
            state.counters_mut().pass(stamp + CRASH_GAP, next_id + CRASH_GAP);
            for pv in state.all::<Pv>()?.iter().filter(|pv| pv.pack.is_some()) {
                state.set_chore(pv.key, Task::Gap, next_id, true);
                state.set_chore(pv.key, Task::Unsalvaged, 0, true);
            }
            let counters = state.counters_mut();
            (counters.salvage_due, counters.crashed_at) = (true, stamp);
            state.report(Severity::Notice, "the site was not stopped cleanly".into());
        }
        state.counters_mut().running |= how > Start::Reading;
        if how >= Start::Resume {
            state.request_purge();
        }
        for uid in state.chores(0, Task::Failed)? {
            match how {
                Start::Resume => state.files_mut().note_failure(
                    uid,
                    error!(Os(libc::EIO), "some of what was written to it is lost"),
                ),
                _ => state.set_chore(0, Task::Failed, uid, false),
            }
        }
        if how == Start::Boot {
            state
                .all::<Session>()
                .unwrap_or_default()
                .iter()
                .for_each(|session| state.delete(session));
            state
                .all::<Checked>()
                .unwrap_or_default()
                .iter()
                .for_each(|checked| state.delete(checked));
            state.report(Severity::Info, "boot".into());
        }
        Ok(())
    })?;
    let Counters { lost, reconstructing, .. } = *site.state().counters();
    if lost || reconstructing.is_some() {
        return Ok(Vec::new());
    }
    correct_root(site);
    site.resuming.store(how == Start::Resume, Relaxed);
    let warnings = remount(call, how);

    match how {
        Start::Resume => warnings,
        _ => Ok([warnings?, discard_nameless(site)?].concat()),
    }
}

/// Follows a start that resumes, once the files that were open are open again.
pub fn end_resumption(site: &Site) -> Result<Vec<String>> {
    site.resuming.store(false, Relaxed);
    discard_nameless(site)
}

/// Ends what has no name and is not open. Returns what the operator should know.
fn discard_nameless(site: &Site) -> Result<Vec<String>> {
    let state = site.state();
    let mut nameless = state.chores(0, Task::Unlinked)?;
    // A drive that has not been heard may know that it got a name after all.
    nameless.retain(|&uid| {
        !state.node(uid).is_ok_and(|node| state.awaits_witness(node.lv).unwrap_or(false))
    });
    drop(state);
    let failures = nameless.into_iter().filter_map(|uid| directory::discard(site, uid).err());
    Ok(failures.map(|error| error.message).collect())
}

/// The root labels decide what `root` and `rpv` are.
fn correct_root(site: &Site) {
    let Some(Ok(label)) =
        Some(site.root()).filter(|root| root.pv == ROOT_PV).map(|root| root.drive.label())
    else {
        return;
    };
    let mut state = site.state();
    if let (Ok(lv), Ok(pv)) = (state.lv(ROOT_LV), state.pv(ROOT_PV))
        && (lv.lvid, pv.pvid) != (label.lvid, label.pvid)
    {
        state.put(&Lv { lvid: label.lvid, ..Lv::clone(&lv) });
        state.put(&Pv { pvid: label.pvid, ..Pv::clone(&pv) });
        state.report(Severity::Error, "the root registration is corrected from the label".into());
    }
}

/// Puts into service the PVs of the volumes that were mounted.
pub fn remount(call: &Call, how: Start) -> Result<Vec<String>> {
    let (site, is_boot) = (call.site, how == Start::Boot);
    let _mounting = site.mounting.all();
    let mut warnings = Vec::new();
    let mounts = site.state().all::<Mount>().unwrap_or_default();
    for mount in mounts.into_iter().filter(|mount| mount.mounted || is_boot) {
        let Ok(lv) = site.state().lv(mount.lv) else { continue };
        let Ok((found, mut missing)) = mounting::find_drives(site, lv.key) else { continue };
        // A PV that was registered and never initialised was not part of what was mounted.
        missing.retain(|(pv, _)| pv.pack.is_some() || !mount.mounted);
        let mounted = mount.degraded
            || lv.key == ROOT_LV
            || !is_boot
            || mounting::can_go_without(site, lv.key, &missing).unwrap_or(false);
        if mounted {
            missing.extend(service::put_all_in_service(call, found, is_boot));
        }
        if how < Start::Resume {
            continue;
        }
        let mut state = site.state();
        mounting::note_missing(&mut state, &missing)?;
        if mounted != mount.mounted {
            state.put(&Mount { mounted, ..mount });
        }
        if !missing.is_empty() {
            let status = if mounted { "is mounted without" } else { "waits for" };
            let text = format!("LV {} {status} {}", lv.name, mounting::describe(&missing));
            state.report(Severity::Notice, text.clone());
            warnings.push(text);
        }
    }
    Ok(warnings)
}

/// Brings every PV up to date, and notes the clean stop. It fails if anything is lost.
pub fn stop(site: &Site) -> Result<()> {
    let committed = site.commit();
    let running = site.state().counters().running;
    let online = site.state().all_online();
    let has_unsynced =
        |pv: &Online| site.state().files().active_on(pv.key).any(|(_, it)| !it.is_synced());
    let mut unsynced = Vec::new();
    for pv in online.iter().filter(|pv| running || pv.due.load(Relaxed)) {
        let had_unsynced = has_unsynced(pv);
        // A failure is logged, and the PV's chores stay for the next start.
        let has_failed = keeper::tend(site, pv, true).is_err() || pv.retired.load(Relaxed);
        if had_unsynced && has_failed && (pv.retired.load(Relaxed) || has_unsynced(pv)) {
            // A file that another copy can stand in for has lost its chore here.
            let state = site.state();
            let has_chores = [Task::Created, Task::Changing]
                .map(|task| state.chores(pv.key, task).map_or(true, |it| !it.is_empty()));
            unsynced.extend(has_chores.contains(&true).then(|| state.pv_name(pv.key)));
        }
    }
    if committed.is_ok() && unsynced.is_empty() {
        site.state().counters_mut().running = false;
    }
    if let Err(cause) = site.commit() {
        let what = if cause.cause == Cause::NoSpace { "is full" } else { "has failed" };
        fail!(Offline, "the root drive {what}, and the changes since its last commit are lost: {cause}"; "mend or replace it; the next start recovers as after a crash");
    }
    if !unsynced.is_empty() {
        fail!(Offline, "writes that were not synced may be lost on PV {}", unsynced.join(", "); "the log names their files when it is next in service");
    }
    Ok(())
}
