//! Every JSON key that release 0.2.0 gave is still given, with the same type.
//!
//! With `RINGVOL_RECORD` set to that release's binary, the test writes the fixture from it.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::harness::{Shell, Site, text};

/// A site's commands, run by some version of ringvol.
struct Version {
    site: Site,
    binary: PathBuf,
    /// A line for each command, key and type.
    keys: BTreeSet<String>,
}

impl Shell for Version {
    fn program(&self, program: &OsStr) -> Command {
        self.site.program(program)
    }

    fn binary(&self) -> PathBuf {
        self.binary.clone()
    }
}

impl Version {
    fn note(&mut self, place: &str, value: &Value) {
        let kind = match value {
            Value::Null => "null",
            Value::Bool(_) => "boolean",
            Value::Number(number) if number.is_f64() => "decimal",
            Value::Number(_) => "integer",
            Value::String(_) => "string",
            Value::Array(items) => {
                items.iter().for_each(|item| self.note(&format!("{place}[]"), item));
                "array"
            }
            Value::Object(fields) => {
                return fields
                    .iter()
                    .for_each(|(key, it)| self.note(&format!("{place}.{key}"), it));
            }
        };
        self.keys.insert(format!("{place}: {kind}"));
    }

    fn prepare(&self, lines: &str) {
        lines.lines().for_each(|line| drop(self.ok(line)));
    }

    fn report(&mut self, lines: &str) {
        for line in lines.lines().map(str::trim) {
            let rows = self.run(&format!("{line} -json")).rows();
            assert!(!rows.is_empty(), "{line} reports nothing");
            rows.iter().for_each(|row| self.note(&format!("{line} | "), row));
        }
    }

    fn segment_file(&self, path: &str) -> PathBuf {
        text(&self.json(&format!("status {path}"))[0]["segment_file"]).into()
    }
}

fn keys_of(binary: Option<PathBuf>) -> BTreeSet<String> {
    let site = Site::vacant();
    let binary = binary.unwrap_or(site.binary());
    let mut version = Version { site, binary, keys: BTreeSet::new() };
    version.sh("mkdir tree; echo one >tree/file; ln -s file tree/link");
    version.prepare(
        "boot -cold
        avr -pv a -lv pool -model m -serial s -location l
        avr -pv b -lv pool
        avr -pv c -lv vault -public no
        init_vol a a -size 8M
        init_vol b b
        add_lv pool
        inhibit_pv b
        set_auth_names -levels open,secret
        svq pool 4M *.*
        set_mdir_paths pool -add /
        create_dir /lab -lv pool -quota 1M -dir_quota 50
        copy_in tree /lab/tree
        dump dumps -complete
        copy_in tree/file /lab/undumped
        err /lab/tree/file -new_path /lab/again",
    );
    version.run("attach_lv vault -no_wait");
    version.report(
        "list /lab/tree
        status /lab /lab/tree/file /lab/tree/link
        get_quota /lab /lab/tree
        get_quota /lab /lab/tree -long
        list_acl /lab
        list_acl -lv pool
        user
        print_auth_names
        list_gates
        lv_attached pool
        list_vols
        list_mdir pool -all -long
        bill_volume pool
        bill_volume pool -price 2
        lvr
        lvr -brief
        lvr -pv a
        metrics -directories
        print_sys_log
        sweep_pv a -list
        list_disks
        list_disks -mounts
        list_dumps dumps -verify
        list_retrieval_requests
        retrieve dumps -queued",
    );
    version.prepare("set_quota /lab 2M");
    let file = version.segment_file("/lab/undumped");
    std::fs::write(file.with_file_name("fff"), "stray").unwrap();
    version.report("sweep_pv a -gc");
    std::fs::remove_file(file).unwrap();
    version.report(
        "check_mdcs pool
        salvage_vol a
        list /lab
        lrr
        reload dumps -list
        reload dumps",
    );
    version.prepare("dump dumps -incremental");
    version.sh("rm dumps/*1-complete*; echo junk >dumps/000009-complete.tar");
    version.report("list_dumps dumps");
    version.keys
}

#[test]
fn every_key_of_release_0_2_0_is_kept_with_its_type() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/json-keys-0.2.0.txt");
    if let Some(release) = std::env::var_os("RINGVOL_RECORD") {
        let lines: String =
            keys_of(Some(release.into())).iter().map(|key| format!("{key}\n")).collect();
        std::fs::write(&fixture, lines).unwrap();
    }
    let (released, found) = (std::fs::read_to_string(fixture).unwrap(), keys_of(None));
    let gone: Vec<&str> = released.lines().filter(|&key| !found.contains(key)).collect();
    assert!(gone.is_empty(), "{gone:#?}");
}
