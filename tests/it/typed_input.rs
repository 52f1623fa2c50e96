//! Dates, sizes, `config.toml` and command files, as people type and save them.

use crate::harness::{Shell, Site, column, find, text};
use crate::model::size::Records;
use crate::model::time::Time;

#[test]
fn sizes_are_read_or_the_cause_is_named() {
    for typed in
        ["1.5G", "1.5 GB", "1.5 gigabytes", "1.5 gigs", "1,536 MiB", "1'536M", "393216 recs"]
    {
        assert_eq!(typed.parse::<Records>().unwrap(), Records(393_216), "{typed}");
    }
    for (typed, cause) in [
        ("0,500G", "ambiguous"),
        ("1024,500M", "ambiguous"),
        ("1,5G", "ambiguous"),
        ("5 s", "not a unit"),
        ("5 gigabits", "not a unit"),
    ] {
        assert!(typed.parse::<Records>().unwrap_err().message.contains(cause), "{typed}");
    }
}

#[test]
fn times_are_read_or_the_cause_is_named() {
    for typed in [
        "2026-03-01T14:30Z",
        "2026-03-01 14:30 utc",
        "2026-03-01T14:30 UTC",
        "2026-03-01 15:30:00.000 +0100",
        "2026-03-01 09:30 -05:00",
        "Sun Mar  1 14:30:00 UTC 2026",
        "Sun, 01 Mar 2026 14:30:00 +0000",
        "March 1st, 2026 at 2:30 p.m. GMT",
        "2:30pm on the 1st of March 2026 UTC",
        "1.3.2026 14:30 UTC",
        "@1772375400",
    ] {
        let read = typed.parse::<Time>().map(|time| time.seconds).map_err(|error| error.message);
        assert_eq!(read, Ok(1_772_375_400), "{typed}");
    }
    for (typed, cause) in [
        ("03/04/2026", "ambiguous"),
        ("13/03/26", "four digits"),
        ("2026-02-30", "no such day"),
        ("Monday 1 March 2026", "day of the week"),
        ("2026-03-01 14:30 XYZT", "XYZT is not the local zone"),
        ("2026-03-01 25:00", "write a time as"),
        ("", "write a time as"),
    ] {
        let message = typed.parse::<Time>().unwrap_err().message;
        assert!(message.contains(cause), "{typed}: {message}");
    }
}

#[test]
fn relative_and_local_times_choose_the_unit() {
    let mut site = Site::new();
    // Friday 27 February 2026, at 16:00 and at 18:00 in a zone one hour east.
    for (second, content) in [(1_772_204_400, "early"), (1_772_211_600, "late")] {
        site.set_clock(second);
        std::fs::write(site.path("file"), content).unwrap();
        site.run("delete /file -yes");
        site.ok("copy_in file /file");
        site.ok("dump dumps -complete");
    }
    site.set_clock(1_772_211_600 + 86_400);
    for (n, (typed, content)) in [
        ("yesterday at 5pm", "early"),
        ("yesterday 18:30", "late"),
        ("last friday 17:00", "early"),
        ("27 Feb 2026 17:30 CET", "early"),
        ("27 Feb 2026 17:30 UTC", "late"),
        ("an hour ago", "late"),
        ("25 hours ago", "early"),
    ]
    .into_iter()
    .enumerate()
    {
        let mut retrieve =
            site.command(&format!("retrieve dumps /file -to '{typed}' -new_path /{n}"));
        crate::harness::Output::of(retrieve.env("TZ", "CET-1")).exits(0);
        site.ok(&format!("copy_out /{n} {n}"));
        assert_eq!(std::fs::read_to_string(site.path(&n.to_string())).unwrap(), content, "{typed}");
    }
}

#[test]
fn the_configuration_is_read_however_it_was_saved_or_the_cause_is_named() {
    let site = Site::new();
    let clean = "root = [\"rpv\"]\n[drives]\nspare = \"/srv/dé\"\n";
    let list = |bytes: &[u8]| {
        std::fs::write(site.path("site/config.toml"), bytes).unwrap();
        site.run("list_disks -json")
    };
    let windows = format!("\u{feff}{}", clean.replace('\n', " \r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [clean.as_bytes(), windows.as_bytes(), &utf16] {
        assert_eq!(text(&find(&list(bytes).exits(0).rows(), "state", "blank")["drive"]), "/srv/dé");
    }
    for (saved, cause) in [
        (clean.replace("/srv/dé", ""), "the path of spare is empty"),
        (clean.replace("/srv", " /srv"), "begins with a space"),
        (clean.replace("\"rpv\"", "“rpv”"), "curly quotes"),
        (format!("```toml\n{clean}```\n"), "Markdown fence"),
        (String::new(), "the file is empty"),
    ] {
        list(saved.as_bytes()).exits(1).says(cause);
    }
}

#[test]
fn a_command_file_joins_lines_and_refuses_typeset_quotes_before_it_runs() {
    let site = Site::new();
    let run = |text: &str| {
        std::fs::write(site.path("lab.ec"), text).unwrap();
        site.run("ec lab.ec")
    };
    run("avr -pv a -lv a\navr -pv b -lv b -model “x”\n").exits(2).says("line 2").says("curly");
    run("avr -pv a –lv a\n").exits(2).says("long dash");
    run("avr -pv a \\\n").exits(2).says("backslash");
    run("").exits(0).says("holds no commands");
    assert_eq!(column(&site.json("lvr"), "name"), ["root"]);
    run("# C:\\\navr -pv a \\ \r\n  -lv a -model '“x”'\n").exits(0);
    assert_eq!(site.json("lvr -lv a")[0]["pvs"][0]["model"], "“x”");
}
