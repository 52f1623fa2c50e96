//! Several users and an operator at work, while the supervisor is killed, the power is cut and disks
//! fail. After each event the ledgers are checked. docs/internals/testing.md gives the variables.

mod client;
mod ledger;
mod power;

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use fastrand::Rng;
use rustix::mount::{UnmountFlags, unmount};

use self::client::{Client, FILES, Failure};
use self::power::Cached;
use crate::harness::{FileSystem, Running, Shell, array, find, number, text, wait_until};
use crate::mount::disks::Frozen;
use crate::store::Store;

/// The PVs of `pool`, each on a disk of its name. The site and its root drive are on another.
const PVS: [&str; 3] = ["pa", "pb", "pc"];
const DISKS: [&str; 4] = ["pa", "pb", "pc", "site"];
/// Each client and its volume. One has a single copy, and one is on a disk that never fails.
const CLIENTS: [(&str, &str); 4] = [
    ("one", "pool -copies 2"),
    ("two", "pool -copies 2"),
    ("single", "pool"),
    ("bystander", "other"),
];
const SINGLE: usize = 2;
const BYSTANDER: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Restart,
    KillSupervisor,
    KillBoth,
    PowerCut,
    /// A client, and one of its files.
    Rot(usize, usize),
    /// With whether it lasts past the deadline.
    Hang(&'static str, bool),
    Fill(&'static str),
    Vanish(&'static str),
}

impl Event {
    fn is_of_a_disk(&self) -> bool {
        matches!(self, Self::Rot(..) | Self::Hang(..) | Self::Fill(_) | Self::Vanish(_))
    }

    /// Whether a client may lose what was not acknowledged.
    fn may_cost(self, client: usize) -> bool {
        match self {
            Self::KillBoth | Self::PowerCut => true,
            Self::Hang(_, true) | Self::Vanish(_) => client == SINGLE,
            _ => false,
        }
    }

    fn excuses(self, client: usize, failure: &Failure) -> bool {
        match (self, failure) {
            _ if self.may_cost(client) => true,
            (Self::Restart | Self::KillSupervisor, Failure::Command(_)) => true,
            (Self::Rot(victim, _), _) => client == SINGLE && victim == SINGLE,
            (Self::Fill(_), Failure::OnMount(error)) => {
                client != BYSTANDER && error.raw_os_error() == Some(libc::ENOSPC)
            }
            (Self::Fill(_), Failure::Command(text)) => {
                client != BYSTANDER && (text.contains("full") || text.contains("room"))
            }
            _ => false,
        }
    }
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect(name))
}

fn schedule(rng: &mut Rng) -> Vec<Event> {
    let mut events = Vec::new();
    for n in 0..setting("SOAK_KILLS").unwrap_or(6) {
        events.push(if rng.bool() { Event::KillSupervisor } else { Event::KillBoth });
        events.extend((n % 10 == 0).then_some(Event::Restart));
    }
    events.extend((0..setting("SOAK_CUTS").unwrap_or(2)).map(|_| Event::PowerCut));
    for n in 0..setting("SOAK_FAULTS").unwrap_or(4) {
        let pv = rng.choice(PVS).unwrap();
        let hang = Event::Hang(pv, setting("SOAK_DEADLINE").is_some() && rng.u8(..8) == 0);
        events.push(
            [
                Event::Rot(rng.usize(..BYSTANDER), rng.usize(..FILES)),
                hang,
                Event::Fill(pv),
                Event::Vanish(pv),
            ][n as usize % 4],
        );
    }
    rng.shuffle(&mut events);
    events
}

/// Sets a flag when it is dropped, so that the clients end after a failure too.
struct Ending<'a>(&'a AtomicBool);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

struct Soak {
    disks: [FileSystem; 4],
    store: Store,
    rng: Rng,
    /// What the disks' caches had at a power cut.
    cached: Vec<Cached>,
    torn_sectors: u64,
}

impl Drop for Soak {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("{}", self.store.run("print_sys_log -last 60").text());
        }
    }
}

impl Soak {
    fn new(seed: u64) -> Self {
        let mut store = Store::vacant();
        let disks = DISKS
            .map(|disk| FileSystem::ext4(store.path(disk), if disk == "site" { 1024 } else { 96 }));
        store.ok("boot -cold");
        store.sh(&format!(
            "sed -i '1i drive_deadline_seconds = {}' site/config.toml; sync -f site",
            setting("SOAK_DEADLINE").unwrap_or(300)
        ));
        store.serve();
        for (lv, pvs) in [("pool", &PVS[..]), ("other", &["pd"])] {
            store.volume(lv, pvs, "");
            store.ok(&format!("svq {lv} 1G *.*"));
        }
        store.ok("create_dir /home -mode 1777");
        Self { disks, store, rng: Rng::with_seed(seed), cached: Vec::new(), torn_sectors: 0 }
    }

    /// Starts some of an operator's work. The ledgers judge it by what it leaves.
    fn operate(&mut self) -> Option<Running> {
        let pv = self.rng.choice(PVS).unwrap();
        let lines = [
            format!("sweep_pv {pv} -move"),
            "dump dumps -incremental".into(),
            "balance_lv pool".into(),
            "salvage -read".into(),
        ];
        lines.get(self.rng.usize(..6)).map(|line| {
            println!("beside {line}");
            self.store.start(&format!("{line} -yes"))
        })
    }

    /// Makes an event happen while the clients work. `await_steps` returns when these have gone on.
    fn strike(
        &mut self,
        event: Event,
        operator: &mut Option<Running>,
        await_steps: impl Fn(&[usize]),
    ) {
        let store = &mut self.store;
        match event {
            Event::Restart => drop(store.ok("restart")),
            Event::KillSupervisor => store.kill_supervisor(),
            Event::KillBoth | Event::PowerCut => {
                // With no supervisor, it would open the site itself.
                *operator = None;
                store.crash();
                File::open(store.path("site/lock")).unwrap().lock().unwrap();
                if event == Event::PowerCut {
                    self.cached = DISKS.map(|disk| Cached::of(&store.path(disk))).into();
                    DISKS.iter().for_each(|disk| store.kill_disk(disk));
                }
            }
            Event::Rot(client, file) => {
                let status = store.run(&format!("status /home/{}/{file} -json", CLIENTS[client].0));
                let rows = if status.status == 0 { status.rows() } else { Vec::new() };
                let copy = rows.first().and_then(|row| self.rng.choice(array(&row["copies"])));
                let host = copy.and_then(|copy| {
                    File::options().write(true).open(copy["segment_file"].as_str()?).ok()
                });
                if let Some(host) = host {
                    let length = host.metadata().unwrap().len();
                    host.write_all_at(
                        &b"rotten"[..length.min(6) as usize],
                        self.rng.u64(..=length.saturating_sub(6)),
                    )
                    .unwrap();
                }
                await_steps(&[0, 1, BYSTANDER]);
            }
            Event::Hang(pv, is_long) => {
                let _frozen = Frozen::new(store.path(pv));
                await_steps(&[BYSTANDER]);
                if is_long {
                    await_steps(&[0, 1]);
                    await_steps(&[0, 1]);
                }
            }
            Event::Fill(pv) => {
                self.disks[PVS.iter().position(|it| *it == pv).unwrap()].fill();
                await_steps(&[0, 1, SINGLE, BYSTANDER]);
            }
            Event::Vanish(pv) => {
                store.kill_disk(pv);
                await_steps(&[0, 1, BYSTANDER]);
            }
        }
    }

    /// Gives each client's failure, if it had one.
    fn round(&mut self, clients: &mut [Client], event: Event) -> Vec<Option<Failure>> {
        let (is_over, steps) = (AtomicBool::new(false), CLIENTS.map(|_| AtomicU64::new(0)));
        let work = |client: &mut Client, steps: &AtomicU64| {
            client.assume_identity();
            while !is_over.load(SeqCst) {
                client.step()?;
                steps.fetch_add(1, SeqCst);
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let ending = Ending(&is_over);
            let threads: Vec<_> = clients
                .iter_mut()
                .zip(&steps)
                .map(|(client, steps)| scope.spawn(|| work(client, steps)))
                .collect();
            let mut operator = self.operate();
            // Some rounds last long enough for the work in the background.
            let longest = if self.rng.u8(..50) == 0 { 1_000_000 } else { 30_000 };
            std::thread::sleep(Duration::from_micros(self.rng.u64(..longest)));
            self.strike(event, &mut operator, |which| {
                let goals = steps.each_ref().map(|it| it.load(SeqCst) + 6);
                wait_until("the clients go on", || {
                    which
                        .iter()
                        .all(|&n| threads[n].is_finished() || steps[n].load(SeqCst) >= goals[n])
                });
            });
            drop(ending);
            operator.map(Running::finish);
            threads.into_iter().map(|thread| thread.join().unwrap().err()).collect()
        })
    }

    fn recover(&mut self, event: Event) {
        let store = &mut self.store;
        match event {
            Event::KillBoth | Event::PowerCut => {
                unmount(store.path("mnt"), UnmountFlags::DETACH).unwrap();
                if event == Event::PowerCut {
                    power::remount(store, &DISKS, || {});
                    self.torn_sectors +=
                        self.cached.drain(..).map(|it| it.write_some(&mut self.rng)).sum::<u64>();
                }
                store.serve();
            }
            Event::Fill(pv) => drop(store.sh(&format!("rm {pv}/filler; sync {pv}"))),
            Event::Vanish(pv) => power::remount(store, &[pv], || {
                drop(store.run(&format!("salvage_vol {pv} -check")))
            }),
            _ => {}
        }
        if let Event::Hang(pv, _) | Event::Vanish(pv) = event {
            wait_until("it is back", || store.run(&format!("add_vol {pv} {pv}")).status == 0);
        }
    }

    /// Waits until a command exits with 0, and shows what it says meanwhile.
    fn insist(&self, line: &str) {
        let mut said = String::new();
        wait_until(line, || {
            let output = self.store.run(line);
            if output.status != 0 && std::mem::replace(&mut said, output.text()) != said {
                println!("{line}: {said}");
            }
            output.status == 0
        });
    }

    /// Gives every file its copies again, so that the next event may take any disk.
    fn check_site(&self, event: Event) {
        if matches!(event, Event::Rot(..)) {
            self.insist("salvage -read");
        }
        for row in self.store.json("list_vols pool").iter().filter(|row| row["inhibited"] == true) {
            self.store.ok(&format!("inhibit_pv {} -off", text(&row["pv"])));
        }
        self.insist("balance_lv pool");
        self.insist("salvage -check -read");
    }

    fn check_charges(&self, clients: &[Client]) {
        let paths = CLIENTS.map(|(name, _)| format!("/home/{name}"));
        wait_until("the charges are exact", || {
            let rows = self.store.json(&format!("get_quota {}", paths.join(" ")));
            clients.iter().zip(&paths).all(|(client, path)| {
                let row = find(&rows, "path", path);
                number(&row["used"]) == client.records() + number(&row["snapshots"])
            })
        });
    }

    fn check_dump(&self, clients: &[Client]) {
        self.store.sh("rm -rf dumps out; mkdir out");
        self.insist("dump dumps -complete");
        self.store.sh("tar -xf dumps/*.tar -C out");
        assert!(clients.iter().all(|client| client.is_as_in(&self.store.path("out"))));
        self.store.ok("trim_sys_log -before 1s -yes");
    }
}

#[test]
fn nothing_acknowledged_is_lost_and_no_wrong_byte_is_given() {
    needs!("losetup", "mkfs.ext4", "fsfreeze");
    let seed = setting("SOAK_SEED").unwrap_or(1);
    let mut soak = Soak::new(seed);
    let client = |(uid, (name, volume))| Client::new(&soak.store, name, uid, volume, seed);
    let mut clients: Vec<Client> = (61001..).zip(CLIENTS).map(client).collect();
    let events = schedule(&mut soak.rng);
    for (count, &event) in (1..).zip(&events) {
        println!("seed {seed}, event {count}: {event:?}");
        let failures = soak.round(&mut clients, event);
        soak.recover(event);
        for (n, (client, failure)) in clients.iter_mut().zip(failures).enumerate() {
            assert!(
                failure.as_ref().is_none_or(|it| event.excuses(n, it)),
                "{}: {failure:?}, after {:#?}",
                client.name,
                client.diary
            );
            let doomed =
                if let (Event::Rot(SINGLE, file), SINGLE) = (event, n) { Some(file) } else { None };
            client.check(event.may_cost(n) || failure.is_some(), doomed);
            if event.is_of_a_disk() && (event.may_cost(n) || failure.is_some()) {
                client.hear_of_failures();
            }
        }
        if count % 10 == 0
            || event.is_of_a_disk()
            || events.get(count).is_none_or(Event::is_of_a_disk)
        {
            soak.check_site(event);
        }
        soak.check_charges(&clients);
        if count % 50 == 0 || count == events.len() {
            soak.check_dump(&clients);
        }
    }
    // Written directly, since the test runner hides `eprintln!` from a test that passes.
    let _ = writeln!(
        std::io::stderr(),
        "survived {} events, with {} unsynced sectors kept",
        events.len(),
        soak.torn_sectors
    );
}
