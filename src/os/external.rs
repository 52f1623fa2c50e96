//! The only place that runs other programs. No user's text passes through a shell.

use std::ffi::OsStr;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use uuid::Uuid;

use crate::model::error::{Result, error, fail};

const PATH: &str = "/usr/sbin:/usr/bin:/sbin:/bin";

fn run(program: &str, package: &str, options: &[&str], paths: &[&Path]) -> Result<Output> {
    let paths = paths.iter().map(|path| path.as_os_str());
    Command::new(program)
        .args(options.iter().map(OsStr::new).chain(paths))
        .env_clear()
        .env("PATH", PATH)
        .stdin(Stdio::null())
        .output()
        .map_err(|cause| error!(Refused, "{program} cannot be run: {cause}"; "install {package}"))
}

fn succeed(output: Output) -> Result<()> {
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        fail!(Offline, "{}", complaint.split_whitespace().collect::<Vec<_>>().join(" "));
    }
    Ok(())
}

/// What is already written on a device or image, as blkid's `KEY=value` pairs.
pub fn probe(device: &Path) -> Result<Vec<(String, String)>> {
    let output = run("blkid", "util-linux", &["--probe", "--output", "export"], &[device])?;
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    match output.status.code() {
        // 2 means that nothing was recognised, 8 that several things were.
        Some(2) if output.stderr.is_empty() => return Ok(Vec::new()),
        Some(8) => return Ok(vec![("TYPE".into(), "several signatures".into())]),
        _ => succeed(output)?,
    }
    let pairs = text.lines().filter_map(|line| line.split_once('='));
    Ok(pairs.map(|(key, value)| (key.into(), value.into())).collect())
}

/// Whether a loop device is attached to this image.
pub fn is_looped(image: &Path) -> Result<bool> {
    Ok(!run("losetup", "mount", &["--associated"], &[image])?.stdout.is_empty())
}

pub fn make_ext4(device: &Path, uuid: Uuid) -> Result<()> {
    succeed(run("wipefs", "util-linux", &["--all", "--quiet"], &[device])?)?;
    // Discarding would give back the room that was reserved for an image.
    let extended = if device.is_file() { "nodiscard" } else { "discard" };
    let options = ["-q", "-F", "-m", "0", "-E", extended, "-L", "ringvol", "-U", &uuid.to_string()];
    succeed(run("mkfs.ext4", "e2fsprogs", &options, &[device])?)
}

/// Mounts a device, or an image through a loop device that goes away with the mount.
pub fn mount_ext4(device: &Path, at: &Path, options: &str) -> Result<()> {
    let options = format!("noatime,nosuid,nodev,{options}");
    succeed(run("mount", "mount", &["-t", "ext4", "-o", &options], &[device, at])?)
}

/// Detaches a FUSE mount for a user who is not root.
pub fn fusermount_detach(at: &Path) -> Result<()> {
    succeed(run("fusermount3", "fuse3", &["-u", "-z", "--"], &[at])?)
}

/// Runs the administrator's own command, with `input`, and kills it if it takes too long.
pub fn notify(
    words: &[String],
    input: &[u8],
    summary: &str,
    is_over: impl Fn() -> bool,
) -> Result<()> {
    let Some((program, arguments)) = words.split_first() else { fail!(Usage, "it is empty") };
    let file = super::files::in_memory("event")?;
    file.write_all_at(input, 0)?;
    let mut command = Command::new(program);
    command
        .args(arguments)
        .env("RINGVOL_SUMMARY", summary)
        .stdin(file)
        .stdout(Stdio::null())
        .process_group(0);
    let mut child = command.spawn()?;
    loop {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => fail!(Refused, "it ended with {status}"),
            None if is_over() => {
                let _ = rustix::process::kill_process_group(
                    rustix::process::Pid::from_child(&child),
                    rustix::process::Signal::KILL,
                );
                fail!(Refused, "it took too long, and ended with {}", child.wait()?);
            }
            None => std::thread::sleep(std::time::Duration::from_millis(10)),
        }
    }
}
