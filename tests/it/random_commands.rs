//! Random registration and quota commands, with restarts, against a model of the rules.
//! `RINGVOL_SEED` runs another sequence.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::Value;

use crate::harness::{Shell, Site, array, column, number, text};
use crate::shims::{Clocks, DAY};

const ACCOUNTS: [&str; 3] = ["61001.62001", "61002.*", "*.62003"];

#[derive(Clone, Debug, PartialEq)]
struct Directory {
    account: String,
    quota: u64,
    used: u64,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Volume {
    pvs: Vec<String>,
    accounts: BTreeMap<String, u64>,
    directories: BTreeMap<String, Directory>,
}

type Model = BTreeMap<String, Volume>;

impl Volume {
    fn drawn(&self, account: &str) -> u64 {
        self.directories.values().filter(|dir| dir.account == account).map(|dir| dir.quota).sum()
    }

    fn has_room(&self, account: &str, records: u64) -> bool {
        self.accounts.get(account).is_some_and(|&quota| self.drawn(account) + records <= quota)
    }
}

/// Runs a command that the model allows or forbids.
fn expect(site: &Site, allowed: bool, line: String) -> bool {
    println!("{line}");
    site.run(&format!("{line} -yes")).exits(i32::from(!allowed));
    allowed
}

fn change_registration(site: &Site, model: &mut Model, rng: &mut Rng, step: u64) {
    let (lv, other) = (format!("lv{}", rng.u8(..3)), format!("lv{}", rng.u8(..3)));
    let pv = format!("pv{step}");
    let Some(volume) = model.get_mut(&lv) else {
        site.volume(&lv, &[&pv], "");
        return drop(model.insert(lv, Volume { pvs: vec![pv], ..Volume::default() }));
    };
    match rng.u8(..6) {
        0 => {
            site.volume(&lv, &[&pv], "");
            volume.pvs.push(pv);
        }
        1 => {
            let old = volume.pvs.remove(0);
            expect(site, true, format!("cvr -pv {old} -name {pv} -location 'shelf {step}'"));
            volume.pvs.push(pv);
        }
        2 if other != lv => {
            if expect(site, !model.contains_key(&other), format!("cvr -lv {lv} -name {other}")) {
                let volume = model.remove(&lv).unwrap();
                model.insert(other, volume);
            }
        }
        3 => {
            site.ok(&format!("del_lv {lv} -yes"));
            if expect(site, volume.directories.is_empty(), format!("dvr -lv {lv}")) {
                model.remove(&lv);
            } else {
                site.ok(&format!("add_lv {lv}"));
            }
        }
        _ => {
            let (mode, id) =
                (rng.choice(["rew", "rw", "null"]).unwrap(), rng.choice(ACCOUNTS).unwrap());
            expect(site, true, format!("set_acl -lv {lv} {mode} {id}"));
        }
    }
}

fn change_account(site: &Site, lv: &str, volume: &mut Volume, rng: &mut Rng, step: u64) {
    let account = rng.choice(ACCOUNTS).unwrap().to_owned();
    let (old, n) = (volume.accounts.get(&account).copied(), rng.u64(1..60));
    match rng.u8(..if old.is_some() { 8 } else { 3 }) {
        0 | 1 => {
            expect(site, true, format!("svq {lv} {} {account}", n + 20));
            volume.accounts.insert(account, n + 20);
        }
        2 => {
            let (sign, change) =
                if rng.bool() { ('+', n.cast_signed()) } else { ('-', -n.cast_signed()) };
            if expect(site, old.is_some(), format!("svq {lv} {sign}{n} {account}")) {
                volume.accounts.insert(account, old.unwrap().saturating_add_signed(change));
            }
        }
        3 => {
            if expect(site, volume.drawn(&account) == 0, format!("dlvq {lv} {account}")) {
                volume.accounts.remove(&account);
            }
        }
        _ => {
            let (path, quota) = (format!("/d{step}"), n.div_ceil(2));
            let line = format!("create_dir {path} -lv {lv} -quota {quota} -account {account}");
            if expect(site, volume.has_room(&account, quota), line) {
                volume.directories.insert(path, Directory { account, quota, used: 0 });
            }
        }
    }
}

fn change_directory(site: &Site, volume: &mut Volume, rng: &mut Rng, step: u64) {
    let (path, mut dir) = rng.choice(volume.directories.clone()).unwrap();
    match rng.u8(..8) {
        0 => {
            expect(site, true, format!("delete_dir {path}"));
            return drop(volume.directories.remove(&path));
        }
        1 | 2 => {
            let quota = rng.u64(1..50);
            let fits = quota <= dir.quota || volume.has_room(&dir.account, quota - dir.quota);
            if expect(site, fits && quota >= dir.used, format!("smdq {path} {quota}")) {
                dir.quota = quota;
            }
        }
        3 | 4 => {
            let account =
                rng.choice(ACCOUNTS).filter(|&account| account != dir.account).unwrap_or("61009.*");
            if expect(site, volume.has_room(account, dir.quota), format!("smda {path} {account}")) {
                dir.account = account.into();
            }
        }
        5 => drop(expect(site, true, format!("smdo {path} {}.62001", rng.u32(61001..61004)))),
        _ => {
            if expect(site, dir.used + 4 <= dir.quota, format!("copy_in file {path}/f{step}")) {
                dir.used += 4;
            }
        }
    }
    volume.directories.insert(path, dir);
}

/// Checks the site against the model, and returns all that must outlive the registry.
fn observe(site: &Site, model: &Model) -> Vec<Vec<Value>> {
    let registration = site.json("lvr");
    let (mut found, mut seen) = (Model::new(), vec![registration.clone(), site.json("list_gates")]);
    for row in registration.iter().filter(|row| row["name"] != "root") {
        let lv = text(&row["name"]);
        let listing = site.json(&format!("list_mdir {lv} -all"));
        let mut volume = Volume { pvs: column(array(&row["pvs"]), "name"), ..Volume::default() };
        for dir in array(&listing[0]["directories"]) {
            let (account, quota, used) =
                (text(&dir["account"]).into(), number(&dir["quota"]), number(&dir["used"]));
            volume
                .directories
                .insert(text(&dir["path"]).into(), Directory { account, quota, used });
        }
        for account in array(&listing[0]["accounts"]) {
            assert_eq!(account["quota_used"], volume.drawn(text(&account["name"])), "{listing:#?}");
            volume.accounts.insert(text(&account["name"]).into(), number(&account["quota"]));
        }
        found.insert(lv.into(), volume);
        seen.extend([
            listing,
            site.json(&format!("list_acl -lv {lv}")),
            site.json(&format!("bill_volume {lv}")),
        ]);
    }
    assert_eq!(&found, model);
    seen
}

fn run(seed: u64) {
    println!("seed {seed}");
    let (mut rng, mut site, mut model) = (Rng::with_seed(seed), Site::vacant(), Model::new());
    // Bills grow with time, so it passes only between runs of the supervisor.
    let mut clocks = Clocks::stopped(&mut site);
    site.ok("boot -cold");
    site.host_file("file", 4);
    site.serve("");
    let (mut serving, mut billed) = (true, false);
    for step in 0..crate::harness::sized(30, 70) {
        match (rng.u8(..10), rng.choice(model.iter_mut())) {
            (0..2, _) | (_, None) => change_registration(&site, &mut model, &mut rng, step),
            (2..7, Some((_, volume))) if !volume.directories.is_empty() => {
                change_directory(&site, volume, &mut rng, step)
            }
            (_, Some((lv, volume))) => change_account(&site, lv, volume, &mut rng, step),
        }
        model.values_mut().for_each(|volume| volume.pvs.sort());
        if !serving || rng.u8(..5) == 0 {
            match serving {
                true if rng.bool() => site.crash(),
                true => site.stop(),
                false => {}
            }
            clocks.pass(DAY);
            serving = rng.u8(..4) > 0;
            if serving {
                site.serve("");
            }
        }
        let before = observe(&site, &model);
        billed |= before.iter().flatten().any(|row| row["granted_gib_days"].as_f64() > Some(0.0));
        site.lose_registry();
        site.ok("reregister -all");
        site.ok("add_lv -all");
        assert_eq!(observe(&site, &model), before, "after step {step}");
    }
    assert!(billed, "this sequence never ran up a bill");
}

#[test]
fn accounts_add_up_and_the_registry_can_be_lost_after_any_command() {
    run(std::env::var("RINGVOL_SEED").map_or(1965, |seed| seed.parse().expect("a number")));
}
