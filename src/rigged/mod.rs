//! Tests under a real mount. They are here because only the crate itself can put a faulty drive under
//! a supervisor, or hold a command at a chosen point.

mod failing_drives;
mod meanwhile;

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::disk::faulty::Faults;
use crate::fuse::Mounted;
use crate::gate::supervisor::{Home, Supervisor};
use crate::gate::table::ENTRIES;
use crate::model::error::Result;
use crate::site::Site;
use crate::site::call::Call;
use crate::site::conversation::{Answer, Ask, Console, Event};
use crate::volumes::boot::{self, Start};

/// Agrees to everything, once a function has been given what was said.
struct Yes<F>(F);

impl<F: Fn(&str) + Send + Sync> Console for Yes<F> {
    fn tell(&self, event: &Event) -> Result<()> {
        if let Event::Note(text) | Event::Warning(text) = event {
            self.0(text);
        }
        Ok(())
    }

    fn ask(&self, ask: Ask, _: Option<&File>) -> Result<(Answer, Option<File>)> {
        if let Ask::Confirm(text) | Ask::Announce(text) = &ask {
            self.0(text);
        }
        Ok((Answer::Done, None))
    }
}

struct Rig<'a> {
    site: Arc<Site>,
    top: &'a Path,
    faults: Arc<Faults>,
}

fn wait_until(what: &str, is_so: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !is_so() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

impl Rig<'_> {
    fn command(&self, line: &str) -> Result<()> {
        self.command_heard_by(line, |_| {})
    }

    fn command_heard_by(&self, line: &str, hear: impl Fn(&str) + Send + Sync) -> Result<()> {
        let words: Vec<String> =
            line.split(' ').map(|word| word.replace("TOP", self.top.to_str().unwrap())).collect();
        let (entry, console) = (ENTRIES.iter().find(|it| it.name == words[0]).unwrap(), Yes(hear));
        let matches = (entry.arguments)(clap::Command::new(entry.name)).get_matches_from(words);
        let call = Call::new(&self.site, self.site.owner.clone(), entry.name, &console);
        (entry.parse)(&matches).unwrap().run(&call, || Ok(())).map(drop)
    }

    fn script(&self, lv: &str, script: &str) -> bool {
        let script = format!("keep() {{ echo $F >>$KEPT; }}; cd mnt/{lv}; {script}");
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", &script])
            .current_dir(self.top)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        shell.env("SOURCE", self.top.join("source")).env("KEPT", self.top.join("kept"));
        shell.env("F", uuid::Uuid::new_v4().to_string()).status().unwrap().success()
    }
}

fn with_rig(test: impl FnOnce(&Rig)) {
    if !rustix::process::geteuid().is_root() || File::open("/dev/fuse").is_err() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "it needs root and FUSE");
        return drop(writeln!(std::io::stderr(), "skipped a test of rigged: needs root and FUSE"));
    }
    let folder = tempfile::tempdir().unwrap();
    let (top, faults) = (folder.path(), Arc::new(Faults::default()));
    let (mut source, dir) = (vec![0; 250_000], top.join("site"));
    fastrand::Rng::with_seed(1).fill(&mut source);
    std::fs::write(top.join("source"), source).unwrap();
    std::fs::create_dir(&dir).unwrap();
    boot::cold(&dir, &dir.join("rpv")).unwrap();
    std::fs::write(dir.join("config.toml"), "root = ['rpv']\ndrive_deadline_seconds = 600")
        .unwrap();

    let controls = faults.clone();
    let shim =
        Arc::new(move |path: &Path, disk| match path.ends_with("pa") || path.ends_with("px") {
            true => controls.wrap(path, disk),
            false => disk,
        });
    let (supervisor, _) =
        Supervisor::start(&Home::open(&dir).unwrap(), Start::Boot, Some(shim), None).unwrap();
    let rig = Rig { site: supervisor.site.clone(), top, faults };
    for lv in ["a", "b", "c", "x"] {
        rig.command(&format!("add_volume_registration --pv p{lv} --lv {lv}")).unwrap();
        rig.command(&format!("init_vol p{lv} TOP/p{lv}")).unwrap();
    }
    for lv in ["a", "b", "c"] {
        rig.command(&format!("add_lv {lv}")).unwrap();
        rig.command(&format!("set_volume_quota {lv} 1G")).unwrap();
        rig.command(&format!("create_dir /{lv} --lv {lv} --quota 1G")).unwrap();
    }
    let mounted = Mounted::new(&rig.site, &top.join("mnt")).unwrap();
    test(&rig);
    drop(mounted);
    supervisor.stop().0.unwrap();
}
