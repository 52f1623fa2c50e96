//! What every subject shares: a temporary site, the real binary, other users, and file systems.
//!
//! Everything made here lies in a temporary folder and goes when its guard is dropped.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use serde_json::Value;
use tempfile::TempDir;

pub const RECORD: usize = 4096;
const BINARY: &str = env!("CARGO_BIN_EXE_ringvol");

/// Says why a test cannot run here. Under CI that is a failure.
pub fn skip(why: &str) {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    assert!(std::env::var("CI").as_deref() != Ok("true"), "{test} cannot run: {why}");
    // Written directly, since the test runner hides `eprintln!` from a test that passes.
    let _ = writeln!(std::io::stderr(), "skipped {test}: {why}");
}

/// Leaves the test unless it runs as root.
macro_rules! needs_root {
    ($why:literal) => {
        if !rustix::process::geteuid().is_root() {
            return $crate::harness::skip(concat!("needs root ", $why));
        }
    };
}
pub(crate) use needs_root;

/// A test's size: a quick slice, unless `TEST_THOROUGH` is set.
pub fn sized<T>(quick: T, thorough: T) -> T {
    if std::env::var_os("TEST_THOROUGH").is_some() { thorough } else { quick }
}

/// Polls until `is_so`. The deadline only keeps a broken build from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let patience = std::env::var("TEST_PATIENCE").map_or(180, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(patience);
    while !is_so() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A command that has ended.
#[derive(Debug)]
pub struct Output {
    pub line: String,
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        Running::start(command, "").finish()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}\n{}", self.line, self.text());
        self
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.text().contains(text), "expected {text:?} in {self:#?}");
        self
    }

    #[track_caller]
    pub fn rows(self) -> Vec<Value> {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {self:#?}"))
    }
}

/// A command in progress. It is killed if dropped.
pub struct Running {
    line: String,
    child: Child,
    streams: [tempfile::NamedTempFile; 2],
}

impl Running {
    pub fn start(command: &mut Command, input: &str) -> Self {
        let streams = [(); 2].map(|()| tempfile::NamedTempFile::new().unwrap());
        command
            .stdin(Stdio::piped())
            .stdout(streams[0].reopen().unwrap())
            .stderr(streams[1].reopen().unwrap());
        let line = format!("{command:?}").chars().take(600).collect();
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{line}: {error}"));
        // The command may end without reading.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        Self { line, child, streams }
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn finish(mut self) -> Output {
        let status = self.child.wait().unwrap().code().unwrap_or(-1);
        let read = |file| String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned();
        let [stdout, stderr] = self.streams.each_ref().map(read);
        Output { line: self.line.clone(), status, stdout, stderr }
    }

    pub fn signal(mut self, signal: Signal) -> Output {
        if !self.has_ended() {
            rustix::process::kill_process(Pid::from_child(&self.child), signal).unwrap();
        }
        self.finish()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// Someone who runs commands. A line is split as a shell would split it, in the test's folder.
pub trait Shell {
    /// Any program, as this user.
    fn program(&self, program: &OsStr) -> Command;
    fn binary(&self) -> PathBuf;

    fn command(&self, line: &str) -> Command {
        let mut command = self.program(self.binary().as_os_str());
        command.args(shlex::split(line).expect("balanced quotes"));
        command
    }

    fn start(&self, line: &str) -> Running {
        Running::start(&mut self.command(line), "")
    }

    fn run(&self, line: &str) -> Output {
        self.start(line).finish()
    }

    fn feed(&self, line: &str, input: &str) -> Output {
        Running::start(&mut self.command(line), input).finish()
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Output {
        self.run(line).exits(0)
    }

    #[track_caller]
    fn fails(&self, line: &str) -> Output {
        self.run(line).exits(1)
    }

    #[track_caller]
    fn denied(&self, line: &str) -> Output {
        self.run(line).exits(3)
    }

    #[track_caller]
    fn json(&self, line: &str) -> Vec<Value> {
        self.ok(&format!("{line} -json")).rows()
    }

    #[track_caller]
    fn sh(&self, script: &str) -> Output {
        Output::of(self.program("sh".as_ref()).args(["-ec", script])).exits(0)
    }
}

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

    pub fn stop(&mut self) {
        self.supervisor.take().expect("a supervisor").signal(Signal::TERM).exits(0);
    }

    /// The process that `serve` began.
    pub fn warden(&self) -> Pid {
        Pid::from_child(&self.supervisor.as_ref().expect("a supervisor").child)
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

/// A file system of the test's own. Declare it after the `Site`, so that it is dropped first.
pub struct FileSystem(PathBuf);

impl FileSystem {
    pub fn tmpfs(point: PathBuf, mebibytes: u64) -> Self {
        Self::mount(point, &["-t", "tmpfs", "-o", &format!("size={mebibytes}m")], "tmpfs".as_ref())
    }

    /// In an image file beside `point`. The loop device goes with the mount.
    pub fn ext4(point: PathBuf, mebibytes: u64) -> Self {
        let image = point.with_extension("img");
        File::create_new(&image).unwrap().set_len(mebibytes << 20).unwrap();
        Output::of(Command::new("mkfs.ext4").args(["-q", "-m", "0", "-b", "4096"]).arg(&image))
            .exits(0);
        Self::mount(point, &["-t", "ext4", "-o", "loop"], &image)
    }

    fn mount(point: PathBuf, arguments: &[&str], source: &Path) -> Self {
        fs::create_dir_all(&point).unwrap();
        Output::of(Command::new("mount").args(arguments).arg(source).arg(&point)).exits(0);
        Self(point)
    }

    /// Takes all of the free space.
    pub fn fill(&self) {
        let mut file =
            File::options().create(true).append(true).open(self.0.join("filler")).unwrap();
        let room = rustix::fs::fstatvfs(&file).map(|it| it.f_bavail * it.f_frsize).unwrap();
        let _ = rustix::fs::fallocate(
            &file,
            rustix::fs::FallocateFlags::empty(),
            0,
            room.saturating_sub(1 << 20),
        );
        for size in [1 << 20, RECORD] {
            while file.write_all(&vec![1; size]).is_ok() {}
            let _ = file.sync_all();
        }
    }
}

impl Drop for FileSystem {
    fn drop(&mut self) {
        let _ = rustix::mount::unmount(&self.0, rustix::mount::UnmountFlags::DETACH);
    }
}

/// Each name in a host tree, with its type, mode, time, link count and a digest of its content.
pub fn tree(top: &Path) -> BTreeMap<PathBuf, String> {
    let (mut entries, mut pending) = (BTreeMap::new(), vec![top.to_owned()]);
    while let Some(path) = pending.pop() {
        let found = path.symlink_metadata().unwrap();
        let content = if found.is_dir() {
            pending.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
            String::new()
        } else if found.is_file() {
            let digest = xxhash_rust::xxh3::xxh3_64(&fs::read(&path).unwrap());
            format!("{} bytes, {} links, {digest:x}", found.len(), found.nlink())
        } else {
            format!("{:?}", fs::read_link(&path).ok())
        };
        let facts =
            format!("{:o} {}.{} {content}", found.mode(), found.mtime(), found.mtime_nsec());
        entries.insert(path.strip_prefix(top).unwrap().into(), facts);
    }
    entries
}

#[track_caller]
pub fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| panic!("{value} is not a count"))
}

#[track_caller]
pub fn array(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("{value} is not an array"))
}

#[track_caller]
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a string"))
}

/// The row whose `key` is `value`.
#[track_caller]
pub fn find<'a>(rows: &'a [Value], key: &str, value: &str) -> &'a Value {
    rows.iter()
        .find(|row| row[key] == value)
        .unwrap_or_else(|| panic!("no {key} is {value} in {rows:#?}"))
}

/// One string column of some rows, sorted.
pub fn column(rows: &[Value], key: &str) -> Vec<String> {
    let mut values: Vec<String> = rows.iter().map(|row| text(&row[key]).into()).collect();
    values.sort();
    values
}
