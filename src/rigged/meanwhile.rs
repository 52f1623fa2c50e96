//! What users do between a command's checks and its work must not be lost.

use std::fs::File;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::{Rig, with_rig};
use crate::hierarchy::access::Actor;
use crate::hierarchy::paths::{self, Tether};
use crate::model::error::{Cause, Result};
use crate::model::path::StorePath;

impl Rig<'_> {
    #[track_caller]
    fn sh(&self, script: &str) {
        assert!(self.script("a", script), "{script}");
    }

    /// Holds a command when it first says `cue`, while a script runs.
    fn interrupt(&self, line: &str, cue: &str, script: &str) -> Result<()> {
        let has_run = AtomicBool::new(false);
        let result = self.command_heard_by(line, |text| {
            if text.contains(cue) && !has_run.swap(true, Relaxed) {
                self.sh(script);
            }
        });
        assert!(has_run.into_inner(), "{line}: {result:?}");
        result
    }
}

#[test]
fn what_has_left_or_taken_a_path_is_not_deleted_for_it() {
    with_rig(|rig| {
        rig.sh("mkdir -p old/in; echo 1 >old/in/f; echo 2 >file");
        let refusal = rig.interrupt("delete_dir /a/old", "delete", "mv old wanted; mkdir old");
        assert_eq!(refusal.unwrap_err().cause, Cause::Busy);
        let refusal = rig.interrupt("delete /a/file", "delete", "echo 3 >new; mv new file");
        assert_eq!(refusal.unwrap_err().cause, Cause::Busy);
        rig.sh("grep -qx 1 wanted/in/f; grep -qx 3 file; test -d old");

        rig.command("set_volume_quota a 2G").unwrap();
        rig.command("create_dir /a/old/master --lv a --quota 1M").unwrap();
        rig.command("create_snapshot /a/old/master s").unwrap();
        rig.interrupt("delete_dir /a/old", "1 snapshot", "mv old/master .").unwrap();
        rig.sh("test -d master/.snapshots/s; test ! -e old");
    });
}

#[test]
fn a_walk_lets_go_of_a_directory_that_has_left_its_tree() {
    with_rig(|rig| {
        rig.sh("mkdir -p top/in/deep");
        let uid = |path: &str| {
            let path = StorePath::parse(path.as_bytes()).unwrap();
            paths::resolve(&rig.site.state(), Actor::system(&rig.site.owner), &path).unwrap().uid
        };
        let mut chain = Vec::from(["/a/top", "/a/top/in", "/a/top/in/deep"].map(uid));
        let mut tether = Tether::default();
        for (script, left) in [("mv top/in top/on; mkdir by; mv top by", 3), ("mv by/top/on .", 1)]
        {
            rig.sh(script);
            tether.pull(&rig.site.state(), &mut chain, |&dir| dir).unwrap();
            assert_eq!(chain.len(), left, "{script}");
        }
    });
}

#[test]
fn a_restore_deletes_nothing_that_its_own_snapshot_lacks() {
    with_rig(|rig| {
        rig.sh("mkdir d closed; echo then | tee edited replaced plain closed/f");
        rig.command("create_snapshot /a s").unwrap();
        rig.sh("echo later | tee edited plain surplus closed/f; ln plain twin; mkdir e");
        rig.sh("chmod 700 closed; mv closed e; mv e/closed .");
        let work = "echo work >>edited; echo work | tee d/new e/new saved; mv saved replaced";
        rig.interrupt("restore_snapshot /a s", "took snapshot", work).unwrap();
        rig.sh("for f in edited replaced plain closed/f; do echo then | cmp $f; done");
        rig.sh("for f in edited.kept replaced.kept d/new e/new; do grep -qx work $f; done");
        rig.sh("test ! -e surplus; test ! -e twin; test ! -e plain.kept");

        rig.sh("echo only >plain");
        let refusal = rig.command_heard_by("restore_snapshot /a s", |text| {
            if let Some(rest) = text.strip_prefix("took snapshot ") {
                let undo = rest.split(' ').next().unwrap();
                rig.command(&format!("delete_snapshot /a {undo}")).unwrap();
            }
        });
        assert_eq!(refusal.unwrap_err().cause, Cause::NotFound);
        rig.sh("grep -qx only plain");
        rig.command("salvage --read --check").unwrap();
    });
}

#[test]
fn an_adoption_merges_with_no_directory_that_it_has_not_surveyed() {
    with_rig(|rig| {
        let host = "../../host/private";
        rig.sh(&format!(
            "mkdir -p in trap {host}; echo 1 >{host}/f; chmod 700 {host}; chown 5 trap"
        ));
        rig.sh("mv trap in");
        for (path, script) in [
            ("in", "mv in/trap in/private"),
            ("new", "mkdir -p new/private"),
            ("in", "mv in out; mv new in"),
        ] {
            let refusal = rig.interrupt(&format!("adopt TOP/host /a/{path}"), "move", script);
            assert_eq!(refusal.unwrap_err().cause, Cause::Busy, "{script}");
            rig.sh(&format!("test -f {host}/f"));
        }
    });
}

#[test]
fn a_pv_takes_no_file_once_it_is_deregistered() {
    with_rig(|rig| {
        rig.command("add_volume_registration --pv pa2 --lv a").unwrap();
        rig.command("init_vol pa2 TOP/pa2").unwrap();
        let work = "for n in $(seq 20); do mkdir $n; cp $SOURCE $n/f; done";
        rig.interrupt("delete_volume_registration --pv pa2", "deregistered", work).unwrap();
        rig.command("salvage --read --check").unwrap();
    });
}

#[test]
fn a_file_that_is_opened_while_a_demount_waits_its_turn_stops_it() {
    with_rig(|rig| {
        rig.sh("echo 1 >file");
        let lv = rig.site.state().lv_named(&"a".parse().unwrap()).unwrap();
        let turn = rig.site.mounting.of(lv.key);
        std::thread::scope(|scope| {
            let demount = scope.spawn(|| rig.command("del_lv a"));
            // Whichever comes first, it must be refused.
            std::thread::sleep(Duration::from_millis(300));
            let _open = File::open(rig.top.join("mnt/a/file")).unwrap();
            drop(turn);
            assert_eq!(demount.join().unwrap().unwrap_err().cause, Cause::Busy);
        });
    });
}

#[test]
fn a_file_that_was_emptied_is_not_failed_by_a_write_that_lacks_room() {
    with_rig(|rig| {
        for line in ["del_lv a", "init_vol pa TOP/pa --size 20 --force", "add_lv a"] {
            rig.command(line).unwrap();
        }
        rig.sh("for n in 1 2 3 4 5; do
            echo 1 >f; : >f; if cp $SOURCE g; then false; fi; sync f; rm g
        done");
    });
}
