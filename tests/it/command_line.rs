//! The command line itself: spellings, links, command files, and what is generated from it.

use std::path::Path;

use crate::harness::{Shell, Site, column, find, text};

#[test]
fn the_completions_and_the_reference_are_what_the_binary_generates() {
    let site = Site::vacant();
    for (what, file, shell) in [
        ("bash", "completions/ringvol.bash", Some("bash")),
        ("zsh", "completions/_ringvol", Some("zsh")),
        ("fish", "completions/ringvol.fish", Some("fish")),
        ("reference", "docs/reference/commands.md", None),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        let generated = site.command(&format!("generate {what}")).output().unwrap().stdout;
        assert!(
            generated == std::fs::read(&path).unwrap(),
            "run: ringvol generate {what} > {file}"
        );
        match shell.map(|shell| std::process::Command::new(shell).arg("-n").arg(&path).status()) {
            Some(Ok(status)) => assert!(status.success(), "{file} does not parse"),
            Some(Err(_)) => crate::harness::skip(&format!("{what} is not installed")),
            None => {}
        }
    }
}

#[test]
fn both_spellings_and_a_link_by_short_name_give_the_same_report() {
    let site = Site::new();
    site.ok("avr --pv=a --lv pool --access-class l1:l3");
    site.ok("add_volume_registration -pv b -lv other -access_class l1:l3");
    let rows = site.json("lvr");
    assert_eq!(text(&find(&rows, "name", "pool")["access_class"]), "l1:l3");
    assert_eq!(text(&find(&rows, "name", "other")["access_class"]), "l1:l3");
    std::os::unix::fs::symlink(site.binary(), site.path("lvr")).unwrap();
    assert_eq!(site.sh("./lvr -json").rows(), rows);
}

#[test]
fn a_command_file_runs_however_it_was_saved() {
    let clean = "# a new lab\navr -pv &1 -lv &1 -model &2\n\nsvq &1 100\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(unit).collect()
    };
    let saved: [Vec<u8>; 5] = [
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "  \n\t").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let site = Site::new();
    for (n, bytes) in saved.iter().enumerate() {
        std::fs::write(site.path("lab.ec"), bytes).unwrap();
        site.ok(&format!("ec lab.ec lab{n} 'two words; $(x)'"));
        let rows = site.json(&format!("lvr -lv lab{n}"));
        assert_eq!(rows[0]["pvs"][0]["model"], "two words; $(x)");
        assert_eq!(site.json(&format!("lmd lab{n}"))[0]["accounts"][0]["quota"], 100);
    }
}

#[test]
fn a_command_file_stops_at_the_first_error_and_names_the_line() {
    let site = Site::new();
    std::fs::write(site.path("bad.ec"), "avr -pv a -lv a\nsvq nowhere 1\navr -pv b -lv b\n")
        .unwrap();
    site.fails("ec bad.ec").says("line 2");
    assert_eq!(column(&site.json("lvr"), "name"), ["a", "root"]);
    std::fs::write(site.path("loop.ec"), "ec loop.ec\n").unwrap();
    site.run("ec loop.ec").exits(2).says("nested");
}

#[test]
fn the_sites_names_for_classes_are_read_and_shown() {
    let site = Site::new();
    site.ok("set_auth_names -levels open,secret -categories physics");
    site.ok("avr -pv a -lv a -access_class physics,secret");
    assert_eq!(site.json("lvr -lv a")[0]["access_class"], "secret,physics:secret,physics");
    site.run("set_auth_names -levels l3").exits(2).says("taken");
}

#[test]
fn the_log_can_be_filtered() {
    let site = Site::new();
    site.ok("avr -pv a -lv a");
    site.fails("svq nowhere 1");
    site.ok("svq a 1");
    let one = |filter: &str, words: &str| {
        let rows = site.json(&format!("psl {filter}"));
        assert!(rows.len() == 1 && text(&rows[0]["text"]).contains(words), "{filter}: {rows:?}");
    };
    one("-severity warning", "nowhere");
    one("-last 1", "set_volume_quota");
    one("-match 'registered PV' -from '2h ago'", "PV a");
    assert!(site.json("psl -to 2001-02-03").is_empty());
}
