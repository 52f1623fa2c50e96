//! What reports choose to show, and the words of messages.

use crate::harness::{Running, Shell, Site, array, column, find, needs_root, text, wait_until};

/// A site with the master directory `/lab`, which has 10 records of an account's 256.
fn lab() -> Site {
    let site = Site::new();
    site.volume("pool", &["pool1"], "");
    site.ok("svq pool 256 *.*");
    site.ok("create_dir /lab -lv pool -quota 10");
    site.host_file("file", 3);
    site.ok("copy_in file /lab/file");
    site
}

#[test]
fn a_registration_is_found_by_its_id() {
    let site = Site::new();
    site.ok("avr -pv a -lv pool");
    site.ok("avr -pv b -lv pool");
    let rows = site.json("lvr -lv pool");
    let lvid = text(&rows[0]["lvid"]);
    let pvid = text(&find(array(&rows[0]["pvs"]), "name", "b")["pvid"]);
    assert_eq!(site.json(&format!("lvr -lvid {lvid}")), rows);
    assert_eq!(site.json(&format!("lvr -pvid {pvid}")), site.json("lvr -pv b"));
    site.fails(&format!("lvr -lvid {pvid}")).says("no LV has the id");
    site.fails(&format!("lvr -pvid {lvid}")).says("no PV has the id");
    site.run(&format!("lvr -lv pool -pvid {pvid}")).exits(2);
    assert_eq!(site.ok("lvr -brief").stdout.lines().count(), 3);
}

#[test]
fn a_pending_mount_says_where_its_disks_are() {
    let site = Site::new();
    site.ok("avr -pv c -lv vault -public no -serial ZA1 -location safe");
    site.run("attach_lv vault -no_wait");
    site.ok("list_disks -mounts").says("c (location safe, serial number ZA1)");
    assert_eq!(site.json("list_disks -mounts")[0]["missing"], serde_json::json!(["c"]));
}

#[test]
fn list_mdir_tells_what_is_left_and_status_names_a_master_directory() {
    let site = lab();
    let me = text(&site.json("user")[0]["user"]).to_owned();
    let row = &site.json(&format!("list_mdir pool -acct *.* -ow {me}"))[0];
    assert_eq!(row["accounts"][0]["left"], 246);
    assert_eq!(row["directories"][0]["left"], 7);
    site.ok("status /lab").says("master directory");
    site.ok("create_dir /lab/plain");
    assert!(!site.ok("status /lab/plain").stdout.contains("master"));
}

#[test]
fn a_pv_is_not_listed_under_another_volume() {
    let site = lab();
    site.fails("list_vols root -pv pool1").says("PV pool1 is in LV pool");
    assert_eq!(column(&site.json("list_vols pool -pv pool1"), "pv"), ["pool1"]);
}

#[test]
fn list_marks_what_is_damaged_or_lost() {
    let site = lab();
    let file_of = |name: &str| {
        site.ok(&format!("copy_in file /lab/{name}"));
        text(&site.json(&format!("status /lab/{name}"))[0]["segment_file"]).to_owned()
    };
    std::fs::remove_file(file_of("gone")).unwrap();
    std::fs::write(file_of("rotten"), [7; 3 * 4096]).unwrap();
    site.run("salvage_vol pool1 -read");
    let (rows, table) = (site.json("list /lab"), site.ok("list /lab").stdout);
    for (name, condition) in [("file", None), ("gone", Some("lost")), ("rotten", Some("damaged"))] {
        let row = find(&rows, "name", name);
        assert_eq!(row["condition"].as_str(), condition);
        assert_eq!(row["damaged"], condition.is_some());
        let line = table.lines().find(|line| line.contains(&format!("Z  {name}"))).unwrap();
        assert!(line.ends_with(condition.unwrap_or(name)), "{table}");
    }
}

#[test]
fn list_disks_counts_errors_only_for_a_drive_in_service() {
    let mut site = lab();
    site.serve("");
    let counts = || {
        let rows = site.json("list_disks");
        ["io_errors", "checksum_errors"].map(|key| find(&rows, "pv", "pool1")[key].as_u64())
    };
    assert_eq!(counts(), [Some(0); 2]);
    let file = text(&site.json("status /lab/file")[0]["segment_file"]).to_owned();
    site.sh(&format!("head -c 16 /dev/zero | dd of='{file}' conv=notrunc"));
    site.run("copy_out /lab/file back");
    let [_, Some(bad @ 1..)] = counts() else { panic!("the bad block is not counted") };
    site.ok("list_disks").says("ERRORS").says(&format!("{bad} checksum"));
    site.ok("del_lv pool");
    assert_eq!(counts(), [None; 2]);
}

#[test]
fn following_the_log_from_its_end_shows_only_what_is_new() {
    let site = Site::served();
    site.ok("avr -pv old -lv old");
    let shown = site.path("shown");
    let mut command = site.program("sh".as_ref());
    command.args(["-c", r#"exec "$0" psl -follow -last 0 -match registered >shown"#]);
    let _follower = Running::start(command.arg(site.binary()), "");
    // When the follower has begun cannot be seen, so entries are made until it shows three.
    let (mut made, mut lines) = (0, String::new());
    wait_until("new entries are shown", || {
        made += 1;
        site.ok(&format!("avr -pv new{made} -lv old"));
        lines = std::fs::read_to_string(&shown).unwrap_or_default();
        lines.lines().count() >= 3
    });
    assert!(lines.lines().take(2).all(|line| line.contains("PV new")), "{lines}");
    assert!(lines.matches("PV new1 ").count() <= 1, "{lines}");
}

#[test]
fn a_small_bill_has_no_exponent_in_csv() {
    let site = lab();
    let csv = site.ok("bill_volume pool -price 0.0000001 -csv").stdout;
    let (heading, line) = csv.trim_end().split_once('\n').unwrap();
    assert_eq!(heading, "account,path,deleted,gib_days,granted_gib_days,cost");
    for number in line.split(',').skip(3) {
        assert!(number.chars().all(|c| c.is_ascii_digit() || c == '.'), "{csv}");
    }
    let empty = site.ok("bill_volume root -csv").stdout;
    assert_eq!(empty.lines().next(), Some(heading));
}

#[test]
fn messages_have_no_plural_of_one_and_no_empty_list() {
    let site = Site::new();
    let config = site.path("site/config.toml");
    let settings = std::fs::read_to_string(&config).unwrap();
    std::fs::write(config, format!("operator_minutes = 1\n{settings}")).unwrap();
    let me = rustix::process::geteuid().as_raw();
    site.feed(&format!("set_person {me} -password"), "word\n").exits(0);
    site.feed("sign_on", "word\n").exits(0).says("for 1 minute\n");
    site.ok("set_service /").says("it was not flagged");
    site.ok("boot -nodt").says("it had only the root volume");
    site.ok("create_dir /small -dir_quota 1");
    site.fails("create_dir /small/a /small/b").says("limited to 1 entry\n");
    assert!(!site.ok("check_mdcs -all -check").text().contains("mended"));
}

#[test]
fn a_refusal_names_a_permission_in_words() {
    needs_root!("to call as another user");
    let site = Site::served();
    site.ok("create_dir /closed");
    site.user(61001, &[61001]).denied("create_dir /closed/a").says("needs permission to ");
}
