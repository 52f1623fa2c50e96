//! An error, and a hang, at each kind of drive call in turn, and false figures.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::{Rig, wait_until, with_rig};
use crate::disk::faulty::{Fault, Faults, Kind};
use crate::volumes::keeper;

#[derive(Clone, Copy, Debug)]
enum Step {
    /// In the LV that fails. `$F` is a new name, and `keep` notes that it was acknowledged.
    Script(&'static str),
    Commands(&'static [&'static str]),
}

const STEPS: [Step; 8] = [
    Step::Script("cp $SOURCE $F; sync $F; keep"),
    Step::Script("cp $SOURCE $F.new; mv $F.new $F; sync . $F; keep"),
    Step::Script(
        "cp $SOURCE $F; sync $F; dd if=$SOURCE of=$F bs=5000 count=3 conv=notrunc,fsync; rm $F",
    ),
    Step::Script(
        "cp $SOURCE $F; fallocate -p -o 5000 -l 90000 $F; truncate -s 1M $F; cp --sparse=always $F $F.copy",
    ),
    Step::Script("for n in $(seq 20); do echo $n >$F.$n; done; head -c 9M /dev/zero >$F; rm $F"),
    Step::Commands(&["salvage_vol pa --read"]),
    Step::Commands(&["del_lv a", "add_lv a"]),
    Step::Commands(&["init_vol px TOP/px --force"]),
];

/// On a busy machine a step may go without a call, such as the one sync for many files.
const ROUNDS: usize = 20;

const SOUND_WORK: &str =
    "mkdir $F; cp $SOURCE $F/new; sync $F/new; mv $F/new .; cmp new $SOURCE; rmdir $F";

/// Lets every call go when a test fails, or its threads could not be joined.
struct Healing<'a>(&'a Faults);

impl Drop for Healing<'_> {
    fn drop(&mut self) {
        self.0.heal();
    }
}

impl Rig<'_> {
    fn failing_pv(&self) -> Option<Arc<crate::site::online::Online>> {
        let state = self.site.state();
        state.find_online(state.pv_named(&"pa".parse().unwrap()).unwrap().key)
    }

    /// Takes a step, with the background work that follows it. Tells whether all of it succeeded.
    fn take(&self, step: Step) -> bool {
        let succeeded = match step {
            Step::Script(script) => self.script("a", script),
            Step::Commands(lines) => lines.iter().all(|line| self.command(line).is_ok()),
        };
        self.failing_pv().is_some_and(|pv| keeper::finish(&self.site, &pv).is_ok()) && succeeded
    }

    fn assert_others_are_served(&self) {
        std::thread::scope(|scope| {
            let _healing = Healing(&self.faults);
            let work = scope.spawn(|| {
                assert!(self.script("b", SOUND_WORK));
                for line in
                    ["list_disks", "metrics", "set_volume_quota b +1", "del_lv c", "add_lv c"]
                {
                    self.command(line).unwrap();
                }
            });
            wait_until("the sound LV has served", || work.is_finished());
            std::mem::forget(_healing);
        });
    }

    /// Tells whether the step met the fault.
    fn take_with(&self, step: Step, kind: Kind, fault: Fault) -> bool {
        self.faults.arm(kind, fault);
        let was_met = std::thread::scope(|scope| {
            let _healing = Healing(&self.faults);
            let taking = scope.spawn(|| self.take(step));
            wait_until("the fault is met", || self.faults.was_met() || taking.is_finished());
            if !self.faults.was_met() {
                return false;
            }
            self.assert_others_are_served();
            if let (Fault::Hang, Step::Script(_), Some(pv)) = (fault, step, self.failing_pv()) {
                pv.drive.hurry(Duration::ZERO);
                wait_until("the PV has left service", || self.failing_pv().is_none());
                wait_until("its waiters are answered", || taking.is_finished());
                assert!(self.site.state().trouble(pv.key).unwrap().contains("hung"));
            }
            true
        });
        wait_until("the PV is back", || {
            self.command("add_vol pa TOP/pa").is_ok() && self.command("add_lv a").is_ok()
        });
        assert!(self.script("a", "for name in $(cat $KEPT); do cmp $name $SOURCE; done"));
        was_met
    }

    fn try_every_fault(&self) {
        let mut makers: BTreeMap<Kind, Vec<Step>> = BTreeMap::new();
        for (n, step) in STEPS.repeat(ROUNDS).into_iter().enumerate() {
            if n >= STEPS.len() && makers.len() == Kind::COUNT {
                break;
            }
            self.faults.take_kinds();
            assert!(self.take(step), "{step:?} fails on a sound drive");
            self.faults
                .take_kinds()
                .into_iter()
                .for_each(|kind| makers.entry(kind).or_default().push(step));
        }
        assert_eq!(makers.len(), Kind::COUNT, "no step makes some kind of call: {makers:?}");
        let seed = std::env::var("RINGVOL_SEED").map_or(1, |seed| seed.parse().unwrap());
        let mut random = fastrand::Rng::with_seed(seed);
        for (kind, mut steps) in makers {
            for fault in [Fault::Fail, Fault::Hang] {
                random.shuffle(&mut steps);
                let meets = |step: &Step| {
                    println!("{fault:?} at {kind:?} in {step:?}");
                    self.take_with(*step, kind, fault)
                };
                assert!(steps.repeat(ROUNDS).iter().any(meets));
            }
        }
        self.command("salvage --read").unwrap();
        self.command("salvage --read --check").unwrap();
    }
}

#[test]
fn an_error_or_a_hang_at_any_drive_call_hurts_no_other_volume_and_nothing_synced() {
    with_rig(|rig| rig.try_every_fault());
}

#[test]
fn nothing_is_refused_for_room_that_a_host_lacks_only_until_its_next_sync() {
    with_rig(|rig| {
        assert!(rig.script("a", "cp $SOURCE cut"));
        rig.command("create_snapshot /a s").unwrap();
        rig.faults.expect_power_cuts();
        rig.faults.arm(Kind::Capacity, Fault::Lie);
        for script in [
            "cp $SOURCE new; cmp new $SOURCE",
            "cat $SOURCE >>new; cat $SOURCE $SOURCE | cmp new",
            "truncate -s 100 cut; cmp .snapshots/s/cut $SOURCE",
        ] {
            // The keeper may sync it first.
            wait_until("the drive shows no room", || {
                let pv = rig.failing_pv().unwrap();
                assert!(rig.script("a", "echo >>unsynced"));
                pv.refresh().is_ok() && pv.space.free().0 == 0
            });
            assert!(rig.script("a", script), "{script}");
        }
    });
}
