//! What a person sees: questions and passwords on a pseudo-terminal, headings and empty reports.

use crate::harness::{Output, Running, Shell, Site};

/// Runs a command under util-linux's `script`, which gives it a terminal and types `keys` there.
fn typing(site: &Site, line: &str, keys: &str) -> Output {
    let mut command = site.program("timeout".as_ref());
    command.env("RINGVOL", site.binary()).env("SHELL", "/bin/sh");
    command.args(["60", "script", "-qec", &format!("\"$RINGVOL\" {line}"), "/dev/null"]);
    Running::start(&mut command, keys).finish()
}

#[test]
fn only_a_yes_lets_a_command_destroy() {
    let site = Site::new();
    site.ok("create_dir /a /a/b");
    for keys in ["n\n", "\n", "yesterday\n", "\x04"] {
        typing(&site, "delete_dir /a", keys).exits(1).says("[y/N]").says("nothing was done");
        site.ok("status /a/b");
    }
    typing(&site, "delete_dir /a", "Y\n").exits(0).says("Really delete /a");
    site.fails("status /a");
}

#[test]
fn a_new_password_is_typed_twice() {
    let site = Site::new();
    let set = format!("set_person {} -password", rustix::process::geteuid().as_raw());
    typing(&site, &set, "one\ntwo\n").exits(1).says("the two passwords differ");
    typing(&site, &set, "three\nthree\n").exits(0).says("Again: ");
    typing(&site, "sign_on", "three\n").exits(0).says("Password: ");
    typing(&site, "sign_on", "one\n").exits(3);
}

#[test]
fn an_empty_report_says_so_on_standard_error() {
    let site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.sh("mkdir dumps");
    for (line, words) in [
        ("bill_volume vol", "nothing to bill"),
        ("list_disks -mounts", "no mount"),
        ("list_dumps dumps", "no unit"),
        ("list_retrieval_requests", "no request"),
        ("list_acl -lv vol 61001.61001", "no entry"),
    ] {
        assert_eq!(site.ok(line).says(words).stdout, "");
        assert_eq!(site.ok(&format!("{line} -json")).text(), "[]\n");
    }
}

#[test]
fn a_heading_may_differ_from_its_json_key() {
    let site = Site::new();
    site.volume("vol", &["pv1"], "");
    site.ok("svq vol 1M *.*");
    site.ok("create_dir /a -lv vol -quota 8K");
    site.ok("list_vols vol").says(" SIZE ");
    site.ok("list_mdir vol").says("ACCOUNT  QUOTA  DRAWN").says("*.*      1 MiB  8 KiB");
    assert_eq!(site.account("vol", "*.*"), (256, 2));
}

#[test]
fn a_dump_makes_its_folder_but_not_the_parent() {
    let site = Site::new();
    site.fails("dump disk/dumps -complete").says("mount the backup disk");
    site.sh("mkdir disk");
    site.ok("dump disk/dumps -complete");
}
