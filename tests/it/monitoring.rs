//! What runs a site unattended: readiness, the nightly dump, metrics and the manual pages.

use std::collections::BTreeMap;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use crate::harness::{Output, Running, Shell, Site, column, needs_root, text};

fn metrics(site: &Site, arguments: &str) -> BTreeMap<String, u64> {
    let printed = site.command(&format!("metrics {arguments}")).output().unwrap();
    assert!(printed.status.success(), "{printed:?}");
    let printed = String::from_utf8(printed.stdout).unwrap();
    let samples = printed.lines().filter_map(|line| line.strip_prefix("ringvol_"));
    samples
        .map(|line| line.rsplit_once(' ').unwrap())
        .map(|(series, value)| (series.to_owned(), value.parse().unwrap()))
        .collect()
}

/// A site with the file `/lab/file`, of 3 records.
fn lab() -> Site {
    let site = Site::new();
    site.ok("avr -pv a -lv pool");
    site.ok("init_vol a a -size 8M");
    site.ok("add_lv pool");
    site.ok("svq pool 4M '*.*'");
    site.ok("create_dir /lab -lv pool -quota 1M");
    site.host_file("file", 3);
    site.ok("copy_in file /lab/file");
    site
}

fn lose_segment(site: &Site) {
    let status = site.json("status /lab/file");
    std::fs::remove_file(site.path("a").join(text(&status[0]["segment_file"]))).unwrap();
    site.run("salvage");
}

#[test]
fn metrics_follow_capacity_quota_damage_and_dumps() {
    let mut site = lab();
    site.ok(r#"create_dir '/a"b\c' -lv pool -quota 2M"#);
    let found = metrics(&site, "-directories");
    for (series, value) in [
        (r#"lv_size_bytes{lv="pool"}"#, 8 << 20),
        (r#"lv_used_bytes{lv="pool"}"#, 3 * 4096),
        (r#"pv_free_bytes{lv="pool",pv="a"}"#, (8 << 20) - 3 * 4096),
        (r#"pv_online{lv="pool",pv="a"}"#, 1),
        (r#"account_quota_bytes{lv="pool",account="*.*"}"#, 4 << 20),
        (r#"account_granted_bytes{lv="pool",account="*.*"}"#, 3 << 20),
        (r#"directory_used_bytes{lv="pool",account="*.*",path="/lab"}"#, 3 * 4096),
        (r#"directory_quota_bytes{lv="pool",account="*.*",path="/a\"b\\c"}"#, 2 << 20),
        ("damaged_segments", 0),
    ] {
        assert_eq!(found.get(series), Some(&value), "{series} in {found:#?}");
    }
    assert!(metrics(&site, "").keys().all(|s| !s.starts_with("dump") && !s.starts_with("dir")));

    site.set_clock(4_000_000_000);
    site.ok("dump dumps -complete");
    site.set_clock(4_000_000_090);
    lose_segment(&site);
    let found = metrics(&site, "");
    assert_eq!(found[r#"dump_age_seconds{kind="complete"}"#], 90);
    assert_eq!(found["damaged_segments"], 1);
    site.ok("delete /lab/file -yes");
    site.ok("del_lv pool -yes");
    let found = metrics(&site, "");
    assert_eq!((found["damaged_segments"], found[r#"lv_mounted{lv="pool"}"#]), (0, 0));
}

#[test]
fn names_that_are_written_alike_get_a_series_each() {
    let site = lab();
    site.sh(&format!(
        r#"for name in 'a\tb' "$(printf 'a\tb')" 'c\xff' "$(printf 'c\377')"; do
            '{}' create_dir "/$name" -lv pool -quota 4K
        done"#,
        site.binary().display()
    ));
    let found = metrics(&site, "-directories");
    let quotas = found.keys().filter(|series| series.starts_with("directory_quota_bytes"));
    assert_eq!(quotas.count(), 5, "{found:#?}");
}

#[test]
fn metrics_are_not_for_every_user() {
    needs_root!("to call as another user");
    let site = Site::served();
    site.user(61001, &[61001]).denied("metrics").says("mdc_priv_");
}

#[test]
fn the_supervisor_says_when_it_is_ready_and_when_it_stops() {
    let site = Site::new();
    let manager = UnixDatagram::bind(site.path("notify")).unwrap();
    manager.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let hear = || {
        let mut message = [0; 64];
        let length = manager.recv(&mut message).unwrap();
        String::from_utf8_lossy(&message[..length]).into_owned()
    };
    let mut serve = site.command("serve");
    let supervisor = Running::start(serve.env("NOTIFY_SOCKET", site.path("notify")), "");
    assert_eq!(hear(), "READY=1\n");
    std::os::unix::net::UnixStream::connect(site.path("site/gate.sock")).unwrap();
    site.ok("shutdown -yes");
    assert_eq!(hear(), "STOPPING=1\n");
    supervisor.finish().exits(0);
}

#[test]
fn the_nightly_dump_dumps_heals_and_prunes_and_only_on_its_own_disk() {
    let site = lab();
    site.sh("mkdir dumps; findmnt -no TARGET -T dumps | tail -n 1 >point");
    let point = std::fs::read_to_string(site.path("point")).unwrap();
    let night = |point: &std::ffi::OsStr| {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/nightly-dump.sh");
        let mut command = site.program(script.as_ref());
        command.env("RINGVOL", site.binary()).env("DUMP_DIR", site.path("dumps"));
        Output::of(command.env("DUMP_MOUNT", point).env("DUMP_KEEP", "1"))
    };
    night(site.path("dumps").as_os_str()).exits(1).says("not mounted");
    assert_eq!(std::fs::read_dir(site.path("dumps")).unwrap().count(), 0);

    night(point.trim().as_ref()).exits(0);
    lose_segment(&site);
    night(point.trim().as_ref()).exits(0);
    assert_eq!(column(&site.json("list_dumps dumps"), "kind"), ["complete", "incremental"]);
    site.ok("copy_out /lab/file back");
    site.sh("cmp file back; touch -d '7 days ago' dumps/*");
    night(point.trim().as_ref()).exits(0);
    let units = site.json("list_dumps dumps");
    assert_eq!((units.len(), &units[0]["unit"]), (1, &3.into()));
}

#[test]
fn each_command_has_a_manual_page() {
    let site = Site::vacant();
    site.ok("generate man pages");
    let page = |name: &str| std::fs::read_to_string(site.path("pages").join(name)).unwrap();
    let reference = include_str!("../../docs/reference/commands.md");
    for heading in reference.lines().filter_map(|line| line.strip_prefix("## ")) {
        let name = heading.split(',').next().unwrap();
        assert!(page(&format!("ringvol-{name}.1")).contains(&format!("Example: ringvol {name}")));
        assert!(page("ringvol.1").contains(&format!("ringvol\\-{name}(1)")), "{name}");
    }
    site.run("generate man").exits(2).says("DIR");
    site.run("generate bash pages").exits(2).says("only man");
}
