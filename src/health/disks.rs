//! The health of volumes and their disks.

use super::{DAY, Item, age};
use crate::hierarchy::placement;
use crate::model::ROOT_LV;
use crate::model::error::Result;
use crate::model::size::{Records, human_bytes};
use crate::model::text::{count, quoted};
use crate::model::time::Time;
use crate::registry::volumes::{Inhibit, Lv, Mount, Place, Pv, Scrubbed};
use crate::site::online::Online;
use crate::site::state::State;

/// A disk that has been scrubbed is overdue after this long without another scrub.
const SCRUB_DAYS: i64 = 45;
/// A volume is nearly full with less than this many hundredths left, and a root drive with less than
/// that of its size and less than the other figure.
const NEARLY_FULL: u64 = 3;
const ROOT_LOW: (u64, Records) = (10, Records(1 << 18));

fn in_service(state: &State, pv: &Pv, online: &Online, item: &mut Item) -> Result<Vec<Item>> {
    let (name, health, mut problems) = (&pv.name, online.drive.health(), Vec::new());
    (item.records, item.left) = (Some(online.size()), Some(online.left(state.usage(pv.key))));
    (item.io_errors, item.checksum_errors) = (Some(health.io_errors), Some(health.checksum_errors));
    item.text =
        if state.get::<Inhibit>(pv.key)?.is_some() { "inhibited" } else { "in service" }.into();
    let unscrubbed = health.io_errors + health.checksum_errors - health.scrubbed_errors;
    if let Some(trouble) = state.trouble(pv.key) {
        item.text = "failing".into();
        let text = format!("it takes no new files: {trouble}");
        problems.push(Item::problem(
            "disk_failing",
            name,
            text,
            format!("replace_pv {name} DRIVE"),
        ));
    } else if unscrubbed > 0 {
        let text = format!("{} since its last scrub", count(unscrubbed, "error"));
        problems.push(Item::problem(
            "disk_errors",
            name,
            text,
            format!("salvage_vol {name} -read"),
        ));
    }
    if online.drive.is_stalled() {
        item.text = "slow to answer".into();
    }
    let (free, total) = (online.space.free(), online.space.total());
    if online.drive.is_pinned() && free < ROOT_LOW.1 && free.0 * 100 < total.0 * ROOT_LOW.0 {
        let text = format!(
            "the root drive has only {} left; if the log is not the cause, delete other files there",
            human_bytes(free.bytes())
        );
        problems.push(Item::problem("root_low", name, text, "trim_sys_log -before yesterday"));
    }
    Ok(problems)
}

fn of_disk(state: &State, lv: &Lv, pv: &Pv, is_wanted: bool) -> Result<Vec<Item>> {
    let mut item = Item { lv: Some(lv.name.to_string()), ..Item::new("disk", &pv.name, "offline") };
    let place = state.get::<Place>(pv.key)?;
    let problems = match state.find_online(pv.key) {
        Some(online) => in_service(state, pv, &online, &mut item)?,
        None if !is_wanted
            || place.as_ref().is_some_and(|it| it.known) && !state.is_mounted(lv.key)? =>
        {
            Vec::new()
        }
        None if pv.pack.is_none() && state.is_mounted(lv.key)? => {
            item.text = "not initialised".into();
            Vec::new()
        }
        None if pv.pack.is_none() => vec![Item::problem(
            "disk_missing",
            &pv.name,
            "it has no drive yet",
            format!("init_vol {} DRIVE", pv.name),
        )],
        None => {
            let why = state.trouble(pv.key).unwrap_or("it was not found".into());
            let drive = place.map_or("DRIVE".into(), |place| quoted(place.path.display()));
            let text = format!(
                "{} is offline: {why}; if it is dead, use `ringvol replace_pv {} DRIVE`",
                pv.whereabouts(),
                pv.name
            );
            vec![Item::problem(
                "disk_missing",
                &pv.name,
                text,
                format!("add_vol {} {drive}", pv.name),
            )]
        }
    };
    Ok([vec![item], problems].concat())
}

/// A volume, and `with_disks` each of those. Without them, their problems are told as the volume's.
pub fn of_volume(state: &State, lv: &Lv, with_disks: bool) -> Result<Vec<Item>> {
    let (mount, name) = (state.get::<Mount>(lv.key)?, &lv.name);
    let is_mounted = mount.as_ref().is_some_and(|mount| mount.mounted);
    let text = if is_mounted {
        "mounted"
    } else if mount.is_some() {
        "waits"
    } else {
        "not mounted"
    };
    let (size, left) = placement::pooled(state, state.online_of(lv.key));
    let (records, lv_name) = (is_mounted.then_some(size), Some(name.to_string()));
    let mut items = vec![Item {
        records,
        left: is_mounted.then_some(left),
        lv: lv_name,
        ..Item::new("volume", name, text)
    }];
    let mut disks = Vec::new();
    for pv in state.pvs_of(lv.key)? {
        disks.extend(of_disk(state, lv, &pv, mount.is_some())?);
    }
    let lacks_one = disks.iter().any(|item| item.problem.as_deref() == Some("disk_missing"));
    if with_disks {
        items.extend(disks);
    } else if lacks_one {
        items.push(Item::problem(
            "disk_missing",
            name,
            "one of its disks is away, which an operator must see to",
            "health",
        ));
    }
    if mount.is_some() && !is_mounted && !lacks_one {
        items.push(Item::problem(
            "volume_waits",
            name,
            "it waits to be mounted",
            format!("add_lv {name}"),
        ));
    }
    let is_sound = state.online_of(lv.key).all(|pv| pv.drive.trouble().is_none());
    if lv.key != ROOT_LV && is_sound && left.0 * 100 < size.0 * NEARLY_FULL {
        let text = format!("it has only {} left", human_bytes(left.bytes()));
        items.push(Item::problem("volume_full", name, text, format!("create_pool {name} DRIVE")));
    }
    Ok(items)
}

/// The age of the oldest scrub, and each disk whose scrub is overdue.
pub fn scrubs(state: &State) -> Result<Vec<Item>> {
    let (mut times, mut items) = (Vec::new(), Vec::new());
    for pv in state.all_online() {
        let (time, name) =
            (state.get::<Scrubbed>(pv.key)?.map(|it| it.time), state.pv_name(pv.key));
        times.extend(time);
        if time.is_some_and(|time| time.after(SCRUB_DAYS * DAY) < Time::now()) {
            let text = format!("its last scrub is over {SCRUB_DAYS} days old");
            items.push(Item::problem(
                "scrub_overdue",
                &name,
                text,
                format!("salvage_vol {name} -read"),
            ));
        }
    }
    items.insert(0, age("scrub", "last scrub", times.into_iter().min()));
    Ok(items)
}
