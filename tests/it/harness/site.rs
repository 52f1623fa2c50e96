//! A site in a temporary folder, its supervisor, and the users who call it.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::{Pid, Signal};
use serde_json::Value;
use tempfile::TempDir;

use super::{Output, RECORD, Running, Shell, array, find, number, wait_until};

const BINARY: &str = env!("CARGO_BIN_EXE_ringvol");

/// What the kernel says of a process that has not ended.
fn status(pid: Pid) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{}/status", pid.as_raw_nonzero())).ok();
    status.filter(|status| !status.contains("State:\tZ"))
}

/// A temporary folder with a site in `site/`. Its commands run as the site's owner.
pub struct Site {
    supervisor: Option<Running>,
    env: Vec<(&'static str, PathBuf)>,
    folder: TempDir,
}

impl Site {
    pub fn new() -> Self {
        let site = Self::vacant();
        site.ok("boot -cold");
        site
    }

    /// The folder alone, before `boot -cold`.
    pub fn vacant() -> Self {
        let folder = tempfile::Builder::new().prefix("ringvol-").tempdir().unwrap();
        fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        Self { supervisor: None, env: vec![("RINGVOL_SITE", folder.path().join("site"))], folder }
    }

    /// A new site with a supervisor running.
    pub fn served() -> Self {
        let mut site = Self::new();
        site.serve("");
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn serve(&mut self, arguments: &str) {
        self.serve_by(self.command(&format!("serve {arguments}")));
    }

    /// Starts the supervisor with a command that ends by executing it.
    pub fn serve_by(&mut self, mut command: Command) {
        assert!(self.supervisor.is_none(), "a supervisor is running");
        let mut supervisor = Running::start(&mut command, "");
        let socket = self.path("site/gate.sock");
        wait_until("the supervisor listens", || {
            supervisor.has_ended() || UnixStream::connect(&socket).is_ok()
        });
        assert!(!supervisor.has_ended(), "{:#?}", supervisor.finish());
        self.supervisor = Some(supervisor);
    }

    pub fn is_served(&self) -> bool {
        self.supervisor.is_some()
    }

    pub fn stop(&mut self) {
        self.supervisor.take().expect("a supervisor").signal(Signal::TERM).exits(0);
    }

    /// The process that `serve` began.
    pub fn warden(&self) -> Pid {
        self.supervisor.as_ref().expect("a supervisor").pid()
    }

    fn find_pid(&self) -> Option<Pid> {
        let parent = format!("PPid:\t{}\n", self.warden().as_raw_nonzero());
        let processes = fs::read_dir("/proc").unwrap().flatten();
        processes
            .filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?))
            .find(|&pid| status(pid).is_some_and(|status| status.contains(&parent)))
    }

    /// The present supervisor.
    pub fn pid(&self) -> Pid {
        let mut found = None;
        wait_until("there is a supervisor", || {
            found = self.find_pid();
            found.is_some()
        });
        found.unwrap()
    }

    /// Gives up the supervisor, so that another can be started.
    pub fn let_go(&mut self) -> Running {
        self.supervisor.take().expect("a supervisor")
    }

    /// `kill -9`.
    pub fn crash(&mut self) {
        let supervisor = self.find_pid();
        self.supervisor.take().expect("a supervisor").signal(Signal::KILL);
        wait_until("the supervisor follows its warden", || supervisor.and_then(status).is_none());
    }

    /// Another user, with the primary group first.
    pub fn user(&self, uid: u32, gids: &[u32]) -> User {
        // Other users may be unable to reach the build directory.
        let binary = self.path("ringvol");
        if !binary.exists() {
            // By a child, so that no thread's fork inherits a descriptor that writes to it.
            Output::of(Command::new("install").args(["-m", "755", BINARY]).arg(&binary)).exits(0);
        }
        User { uid, gids: gids.into(), folder: self.folder.path().into(), env: self.env.clone() }
    }

    /// Registers an LV and initialises each PV in a directory of the PV's name.
    pub fn register(&self, lv: &str, pvs: &[&str], arguments: &str) {
        for (index, pv) in pvs.iter().enumerate() {
            self.ok(&format!("avr -pv {pv} -lv {lv} {}", if index == 0 { arguments } else { "" }));
            self.ok(&format!("init_vol {pv} {pv}"));
        }
    }

    /// Registers an LV and mounts it.
    pub fn volume(&self, lv: &str, pvs: &[&str], arguments: &str) {
        self.register(lv, pvs, arguments);
        self.ok(&format!("add_lv {lv}"));
    }

    /// Makes a host file that is charged `records`.
    pub fn host_file(&self, name: &str, records: usize) {
        let bytes: Vec<u8> =
            std::iter::repeat_with(|| fastrand::u8(..)).take(records * RECORD).collect();
        fs::write(self.path(name), bytes).unwrap();
        fs::set_permissions(self.path(name), Permissions::from_mode(0o644)).unwrap();
    }

    pub fn lose_registry(&self) {
        fs::remove_file(self.path("site/registry.db")).unwrap();
    }

    /// A directory's quota and the records used.
    #[track_caller]
    pub fn quota(&self, path: &str) -> (u64, u64) {
        let row = &self.json(&format!("get_quota {path}"))[0];
        (number(&row["quota"]), number(&row["used"]))
    }

    /// An account's quota and what is drawn on it.
    #[track_caller]
    pub fn account(&self, lv: &str, name: &str) -> (u64, u64) {
        let listing = self.json(&format!("list_mdir {lv} -all"));
        let account = find(array(&listing[0]["accounts"]), "name", name);
        (number(&account["quota"]), number(&account["quota_used"]))
    }

    pub fn log(&self) -> Vec<Value> {
        self.json("print_sys_log -last 100000")
    }

    /// Stops the wall clock for the commands and supervisors that start from now on.
    pub fn set_clock(&mut self, seconds: u64) {
        const SHIM: &str = r#"
            #include <stdio.h>
            #include <stdlib.h>
            #include <sys/syscall.h>
            #include <time.h>
            #include <unistd.h>
            static long frozen;
            __attribute__((constructor)) static void load(void) {
                FILE *file = fopen(getenv("FROZEN_CLOCK"), "r");
                if (!file || fscanf(file, "%ld", &frozen) != 1) abort();
                fclose(file);
            }
            int clock_gettime(clockid_t clock, struct timespec *time) {
                if (clock != CLOCK_REALTIME) return syscall(SYS_clock_gettime, clock, time);
                *time = (struct timespec){frozen, 0};
                return 0;
            }"#;
        fs::write(self.path("clock"), seconds.to_string()).unwrap();
        if !self.path("clock.so").exists() {
            fs::write(self.path("clock.c"), SHIM).unwrap();
            self.sh("cc -shared -fPIC -o clock.so clock.c");
            self.env.extend([
                ("LD_PRELOAD", self.path("clock.so")),
                ("FROZEN_CLOCK", self.path("clock")),
            ]);
        }
    }
}

impl Shell for Site {
    fn program(&self, program: &OsStr) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).envs(self.env.clone());
        command
    }

    fn binary(&self) -> PathBuf {
        BINARY.into()
    }
}

/// A caller other than the site's owner. Ids that have no name go by their numbers.
pub struct User {
    pub uid: u32,
    gids: Vec<u32>,
    folder: PathBuf,
    env: Vec<(&'static str, PathBuf)>,
}

impl Shell for User {
    fn program(&self, program: &OsStr) -> Command {
        let groups: Vec<String> = self.gids.iter().map(u32::to_string).collect();
        let mut command = Command::new("setpriv");
        command.args([
            "--reuid",
            &self.uid.to_string(),
            "--regid",
            &groups[0],
            "--groups",
            &groups.join(","),
        ]);
        command.arg(program).current_dir(&self.folder).envs(self.env.clone());
        command
    }

    fn binary(&self) -> PathBuf {
        self.folder.join("ringvol")
    }
}
