//! Each table as a terminal of 80 columns shows it. `INSTA_UPDATE=always` accepts a change.

use crate::harness::{Output, Shell, Site, needs_root, text};

const WIDTH: usize = 80;

/// Runs a command under util-linux's `script`, and fails if a line is too long.
fn on_terminal(site: &Site, line: &str) -> String {
    let mut command = site.program("timeout".as_ref());
    command.env("RINGVOL", site.binary()).env("SHELL", "/bin/sh").env("NO_COLOR", "1");
    // A progress bar is not drawn on a dumb terminal.
    command.env("TERM", "dumb");
    let script = format!("stty cols {WIDTH} rows 24; \"$RINGVOL\" {line} 2>/dev/null");
    command.args(["60", "script", "-qec", &script, "/dev/null"]);
    let shown = Output::of(&mut command).stdout.replace("\r\n", "\n");
    assert!(!shown.is_empty(), "{line} shows nothing");
    assert!(shown.lines().all(|row| row.chars().count() <= WIDTH), "{line}:\n{shown}");
    shown
}

/// Leaves out the fields that differ from one site to the next.
fn steady(shown: &str) -> String {
    let varies = |row: &&str| row.starts_with("uid:") || row.starts_with("segment file:");
    shown.lines().filter(|row| !varies(row)).map(|row| format!("{row}\n")).collect()
}

fn furnish(site: &Site, drives: &str) {
    let id = |n: u8| format!("0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5{n}");
    site.host_file("file", 300);
    site.sh("touch -d 2026-03-01T12:00:00Z file");
    let script = format!(
        "boot -cold -root {drives}/rpv
        avr -pv shelf1 -lv pool -lvid {} -pvid {} -model 'WDC WD40EFRX-68N32N0' \
            -serial WD-WCC7K1234567 -location 'machine room 2, rack 14, bay 3'
        avr -pv shelf2 -lv pool -pvid {}
        avr -pv safe -lv vault -public no -serial ZA1B2C3D -location 'the fire safe'
        init_vol shelf1 {drives}/shelf1 -size 20M
        init_vol shelf2 {drives}/shelf2 -size 10M
        add_lv pool
        inhibit_pv shelf2
        set_auth_names -levels open,secret
        svq pool 16M *.*
        create_dir /lab -lv pool -quota 8M
        create_dir /lab/scans -quota 1M
        create_dir /lab/notes
        copy_in file /lab/results.csv
        copy_in file /lab/lost.csv
        dump dumps -complete
        err /lab/results.csv -new_path /lab/again.csv",
        id(0),
        id(1),
        id(2)
    );
    script.lines().for_each(|line| drop(site.ok(line)));
    site.run("attach_lv vault -no_wait");
    std::fs::remove_file(text(&site.json("status /lab/lost.csv")[0]["segment_file"])).unwrap();
}

#[test]
fn every_table_fits_80_columns_and_looks_as_it_did() {
    needs_root!("for the names in the tables to be the same everywhere");
    // Not in TMPDIR, since the length of a drive's path shapes a table.
    let folder = tempfile::Builder::new().prefix("ringvol-").tempdir_in("/tmp").unwrap();
    let (drives, mut site) = (folder.path().to_str().unwrap(), Site::vacant());
    site.set_clock(4_000_000_000);
    furnish(&site, drives);
    on_terminal(&site, "salvage_vol shelf1");
    on_terminal(&site, "list_gates");
    on_terminal(&site, "list_vols");
    for (name, line) in [
        ("list", "list /lab"),
        ("status", "status /lab /lab/results.csv"),
        ("get_quota", "get_quota /lab /lab/scans /lab/notes"),
        ("get_quota_long", "get_quota /lab /lab/scans /lab/notes -long"),
        ("list_vols", "list_vols pool"),
        ("list_mdir", "list_mdir pool -all"),
        ("lvr", "lvr -lv pool"),
        ("lvr_brief", "lvr -brief"),
        ("list_disks", "list_disks"),
        ("list_disks_mounts", "list_disks -mounts"),
        ("bill_volume", "bill_volume pool -price 0.02"),
        ("list_acl", "list_acl /lab"),
        ("print_auth_names", "print_auth_names"),
        ("list_dumps", "list_dumps dumps"),
        ("list_retrieval_requests", "list_retrieval_requests"),
    ] {
        let shown = steady(&on_terminal(&site, line)).replace(drives, "/tmp/ringvol-XXXXXX");
        insta::assert_snapshot!(name, shown, line);
    }
    // The caller's groups depend on how the tests were started.
    let user = on_terminal(&site, "user");
    let rest: Vec<_> = user.lines().filter(|row| !row.starts_with("projects:")).collect();
    insta::assert_snapshot!("user", rest.join("\n"), "user");
}
