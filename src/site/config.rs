//! `config.toml`: the root drives, the named drives, and a few settings.

use std::collections::BTreeMap;
use std::fs::File;
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::disk::bay::DEFAULT_DEADLINE;
use crate::model::error::{About, Result, error, fail};

use crate::model::path::StorePath;
use crate::model::text::decode;
use crate::os::files;

// The names in a site's directory.
pub const FILE: &str = "config.toml";
pub const REGISTRY: &str = "registry.db";
pub const SOCKET: &str = "gate.sock";
pub const SCRATCH: &str = "scratch";
pub const DISKS: &str = "disks";

const COMMENTED_SETTINGS: &str = r#"
# How long sign_on keeps an operator in ring 1.
# operator_minutes = 60

# How long a drive may keep a call waiting before it counts as hung. Allow for spinning up.
# drive_deadline_seconds = 30

# How long a disk may be away before the copies on it are made again on the others.
# remake_after_minutes = 15

# A command that is run when a problem of `ringvol health` begins or ends, with the event as JSON on its input.
# notify = "/usr/libexec/ringvol/notify-mail root"

# Subtrees whose files a checkpoint dump holds, and that come back first.
# system_paths = ["/system"]

# Drives that operators may name. A change here needs no restart.
[drives]
# dska_01 = "/srv/disk1"
"#;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    /// Where to look for the RPV. A relative path starts at the site directory.
    pub root: Vec<PathBuf>,

    pub operator_minutes: Option<u32>,
    drive_deadline_seconds: Option<NonZeroU16>,
    remake_after_minutes: Option<u32>,
    pub notify: Option<Program>,
    #[serde(default)]
    pub drives: BTreeMap<String, PathBuf>,
    #[serde(default)]
    system_paths: Vec<String>,
    /// The file as it was read.
    #[serde(skip)]
    pub text: String,
}

/// A command for the shell, or a program and its arguments.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a command, or a list of words")]
pub enum Program {
    Line(String),
    Words(Vec<String>),
}

impl Program {
    pub fn words(&self) -> Vec<String> {
        match self {
            Self::Line(line) => vec!["/bin/sh".into(), "-c".into(), line.clone()],
            Self::Words(words) => words.clone(),
        }
    }
}

impl Config {
    pub fn read(site: &Path) -> Result<Self> {
        let path = site.join(FILE);
        let attempt = || Self::parse(&files::read_bounded(File::open(&path)?, 1 << 20)?, site);
        attempt().about(path.display())
    }

    pub fn parse(bytes: &[u8], site: &Path) -> Result<Self> {
        let text = decode(bytes)?;
        if text.trim().is_empty() {
            fail!(Refused, "the file is empty"; "write at least root = [\"DRIVE\"]");
        }
        let mut config: Self = toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let number = before.split('\n').count();
            let line = text.lines().nth(number - 1).unwrap_or_default();
            let hint = match line.contains(|c: char| "“”‘’\u{a0}".contains(c)) {
                true => "replace its curly quotes or no-break spaces with plain ones",
                false if line.starts_with("```") => "remove the Markdown fence around the settings",
                false => "correct the file; it is TOML",
            };
            error!(Refused, "line {number}: {}: {line}", error.message(); "{hint}")
        })?;
        if config.root.is_empty() {
            fail!(Refused, "root names no drive"; "write root = [\"DRIVE\"]");
        }

        let roots = config.root.iter_mut().map(|path| ("root", path));
        let named = config.drives.iter_mut().map(|(name, path)| (name.as_str(), path));
        for (name, path) in roots.chain(named) {
            let text = path.to_string_lossy();
            if text.trim().is_empty() {
                fail!(Refused, "the path of {name} is empty"; "give the drive's path");
            } else if text.starts_with(char::is_whitespace) || text.starts_with("~/") {
                fail!(Refused, "the path of {name}, {text:?}, begins with a space or ~"; "write it from /");
            }
            *path = site.join(&path);
        }
        config.system_paths()?;
        Ok(Self { text, ..config })
    }

    pub fn drive_deadline(&self) -> Duration {
        self.drive_deadline_seconds
            .map_or(DEFAULT_DEADLINE, |seconds| Duration::from_secs(seconds.get().into()))
    }

    pub fn remake_after_seconds(&self) -> i64 {
        i64::from(self.remake_after_minutes.unwrap_or(15)) * 60
    }

    pub fn system_paths(&self) -> Result<Vec<StorePath>> {
        let parse = |path: &String| {
            StorePath::parse(path.trim().as_bytes()).about(format!("system_paths: {path}"))
        };
        self.system_paths.iter().map(parse).collect()
    }

    pub fn write_new(site: &Path, root: &Path) -> Result<()> {
        #[derive(Serialize)]
        struct Root<'a> {
            root: [&'a Path; 1],
        }
        let root = toml::to_string(&Root { root: [root.strip_prefix(site).unwrap_or(root)] })
            .map_err(|_| error!(Usage, "a drive's path must be UTF-8"))?;
        let text = format!("# The drive of the root physical volume.\n{root}{COMMENTED_SETTINGS}");
        files::replace(&File::open(site)?, FILE, text.as_bytes()).about(site.join(FILE).display())
    }
}
