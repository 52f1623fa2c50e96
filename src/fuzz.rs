//! The parsers as fuzz targets. None may panic, and what one accepts must come back the same after
//! it is shown. `cargo test` gives them seeded mutations; `tests/fuzz/run.sh` gives them to libFuzzer.

use std::path::Path;

use crate::backup::fuzz as unit;
use crate::disk::label::Label;
use crate::gate::table::{ENTRIES, Entry, Request};
use crate::model::class::AuthNames;
use crate::model::names::SnapshotName;
use crate::model::node::{Body, Checks, Node, Segment};
use crate::model::past::Past;
use crate::model::path::{StorePath, check_name};
use crate::model::posix_acl::PosixAcl;
use crate::model::size::{Change, Records};
use crate::model::time::Time;
use crate::model::user::{Accounts, UserId};
use crate::site::config::Config;
use crate::store::redo;

pub struct Target {
    pub name: &'static str,
    /// Inputs that the parser accepts.
    pub seeds: Vec<Vec<u8>>,
    /// Tells whether the parser accepts the input.
    pub check: fn(&[u8]) -> bool,
}

pub fn targets() -> Vec<Target> {
    let target = |name, check, seeds: &[&str]| Target {
        name,
        seeds: seeds.iter().map(|seed| seed.as_bytes().into()).collect(),
        check,
    };
    let id = "0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d";
    let body = format!(
        "format = 1\ngeneration = 2\nsite = \"{id}\"\npv = \"a\"\npvid = \"{id}\"\nlv = \"A\"\n\
         lvid = \"{id}\"\naccess_class = \"l1:l2\"\nfirst_index = 17\nsize = 5\n"
    );
    vec![
        target("label", label, &[&body]),
        Target {
            name: "request",
            seeds: ENTRIES.iter().filter_map(example).collect(),
            check: request,
        },
        target("command_file", command_file, &["avr -pv &1 -model 'a && b' # c\r\n&- d\n"]),
        target("user_id", user_id, &["a.lab", "*.*", "first.last.a b", "x.y:z", "a.lab.*"]),
        target("class", class, &["system_low:system_high", "c18,l2:l7,c18,physics", "open"]),
        target("size", size, &["500", "+10G", "1.5TiB", "-200 mb", "1,000"]),
        target("time", time, &["2026-03-01 14:30", "2h ago", "1 March 2026", "@5"]),
        target("path", path, &["/udd/../lab", ">udd>lab"]),
        Target { name: "acl", seeds: vec![PosixAcl::from_mode(0o750).to_bytes()], check: acl },
        target("config", config, &["root = [\"rpv\"]\nnotify = [\"a\"]\n[drives]\na = \"/a\"\n"]),
        Target { name: "catalog", seeds: vec![unit::catalog_seed()], check: unit::catalog },
        target("slot", crate::segments::fuzz, &["some bytes"]),
        Target { name: "node", seeds: node_seeds(), check: node },
        target("snapshot_name", snapshot_name, &["2026-03-01T14-30-00Z.2", "before"]),
        Target {
            name: "adoption_plan",
            seeds: vec![b"\x09\x01\x02/a\x01b\x07\x01\x05\x00\x00\x00\x01\x00\x01f".into()],
            check: adoption_plan,
        },
        Target { name: "redo", seeds: vec![redo::seed()], check: redo::fuzz },
        Target {
            name: "rename_note",
            seeds: vec![vec![1, 2, 1, b'a', 2, 1, b'b', 0]],
            check: rename_note,
        },
        target("summary", unit::summary, &[unit::SUMMARY]),
        target("sparse_map", unit::sparse_map, &["3\n0\n4096\n8192\n100\n1048576\n0\n"]),
    ]
}

fn label(body: &[u8]) -> bool {
    let _ = Label::parse(body);
    // Each input is given its checksum, or none would get past it.
    let sum = format!("checksum = \"{:016x}\"\n", xxhash_rust::xxh3::xxh3_64(body));
    let again = |label: &Label| Label::parse(label.to_text().as_bytes()).unwrap();
    Label::parse(&[body, sum.as_bytes()].concat())
        .inspect(|label| assert_eq!(again(label), *label))
        .is_ok()
}

/// The request that a gate entry's example makes.
fn example(entry: &Entry) -> Option<Vec<u8>> {
    let words = [entry.name.to_owned()].into_iter().chain(shlex::split(entry.example)?);
    let words = words.map(|word| {
        if word.starts_with('-') { format!("-{}", word.replace('_', "-")) } else { word }
    });
    let matches =
        (entry.arguments)(clap::Command::new(entry.name)).try_get_matches_from(words).ok()?;
    postcard::to_stdvec(&(entry.parse)(&matches).ok()?).ok()
}

fn request(bytes: &[u8]) -> bool {
    postcard::from_bytes::<Request>(bytes).is_ok()
}

fn command_file(bytes: &[u8]) -> bool {
    crate::cli::parse_command_file(bytes, &["x".into()]).is_ok()
}

fn user_id(bytes: &[u8]) -> bool {
    struct Few;
    impl Accounts for Few {
        fn person(&self, text: &str) -> Option<String> {
            ["a", "first.last"].contains(&text).then(|| text.into())
        }
        fn project(&self, text: &str) -> Option<String> {
            ["lab", "a b"].contains(&text).then(|| text.into())
        }
    }
    let text = String::from_utf8_lossy(bytes);
    let again = |id: &UserId| UserId::parse(&id.to_string(), &Few).unwrap().0;
    UserId::parse(&text, &Few).inspect(|(id, _)| assert_eq!(again(id), *id, "{text:?}")).is_ok()
}

fn class(bytes: &[u8]) -> bool {
    let names = AuthNames { levels: vec!["open".into()], categories: vec!["physics".into()] };
    let again = |range| names.range(&names.show_range(range)).unwrap();
    let range = names.range(&String::from_utf8_lossy(bytes));
    range.inspect(|&range| assert_eq!(again(range), range)).is_ok()
}

fn size(bytes: &[u8]) -> bool {
    let change = String::from_utf8_lossy(bytes).parse::<Change>();
    let size = change.and_then(|change| change.apply(Records::ZERO));
    size.inspect(|size| assert_eq!(size.0.to_string().parse::<Records>().unwrap(), *size)).is_ok()
}

fn time(bytes: &[u8]) -> bool {
    String::from_utf8_lossy(bytes).parse::<Time>().is_ok()
}

fn path(bytes: &[u8]) -> bool {
    let again = |path: &StorePath| StorePath::parse(path.as_bytes()).unwrap();
    StorePath::parse(bytes).inspect(|path| assert_eq!(again(path), *path)).is_ok()
}

fn acl(bytes: &[u8]) -> bool {
    PosixAcl::parse(bytes).inspect(|acl| assert!(acl.mode() <= 0o777)).is_ok()
}

fn node_seeds() -> Vec<Vec<u8>> {
    let segment = Segment { length: 5, checks: Checks::Total(7), holes: 1, ..Segment::default() };
    let live = Node::new(9, 1, Body::Segment(segment));
    let past = Past {
        was: live.clone().into(),
        master: 3,
        until: 20,
        base: 9,
        held: (0..1).into(),
        handed: 4,
    };
    vec![live.encode(), past.into_carrier(10, 3).encode()]
}

fn snapshot_name(bytes: &[u8]) -> bool {
    let name = String::from_utf8_lossy(bytes).parse::<SnapshotName>();
    name.inspect(|name| check_name(name.to_string().as_bytes()).unwrap()).is_ok()
}

fn adoption_plan(bytes: &[u8]) -> bool {
    crate::files::intake::parse_plan(bytes).is_some()
}

fn node(bytes: &[u8]) -> bool {
    let again = |node: &Node| Node::decode(&node.encode()).unwrap();
    Node::decode(bytes).inspect(|node| assert_eq!(again(node), *node)).is_some()
}

fn rename_note(bytes: &[u8]) -> bool {
    crate::files::renames::Note::parse(bytes).is_some()
}

fn config(bytes: &[u8]) -> bool {
    Config::parse(bytes, Path::new("/site")).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOKENS: [&str; 12] =
        ["*", ".", ":", ",", "-", "&", "\"", " ", "\n", "é", "\u{feff}", "99999999999999999999"];

    fn mutate(random: &mut fastrand::Rng, corpus: &[Vec<u8>]) -> Vec<u8> {
        let mut input = corpus[random.usize(..corpus.len())].clone();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..=input.len());
            let end = (at + random.usize(..4)).min(input.len());
            let other = &corpus[random.usize(..corpus.len())];
            let patch = match random.u8(..4) {
                0 => vec![random.u8(..)],
                1 => TOKENS[random.usize(..TOKENS.len())].into(),
                2 => other.iter().skip(random.usize(..=other.len())).take(8).copied().collect(),
                _ => Vec::new(),
            };
            input.splice(at..end, patch);
        }
        input
    }

    /// `RINGVOL_FUZZ` sets the inputs for each.
    #[test]
    fn every_parser_survives_mutations_of_what_it_accepts() {
        let rounds = std::env::var("RINGVOL_FUZZ").map_or(3000, |text| text.parse().unwrap());
        for Target { name, seeds: mut corpus, check } in targets() {
            println!("{name}");
            assert!(corpus.iter().all(|seed| check(seed)), "a seed is refused");
            let mut random = fastrand::Rng::with_seed(1965);
            for _ in 0..rounds {
                let input = mutate(&mut random, &corpus);
                if check(&input) && corpus.len() < 4096 {
                    corpus.push(input);
                }
            }
        }
    }

    #[test]
    fn the_longest_bare_name_is_accepted_again_as_it_is_shown() {
        assert!(user_id(&[b'x'; 512]) && !user_id(&[b'x'; 513]));
    }

    #[test]
    fn a_space_before_the_tag_is_no_part_of_the_project() {
        assert!(user_id(b"x.y .*") && user_id(b"x:y :*"));
    }

    #[test]
    fn most_gate_entries_give_a_seed() {
        assert!(ENTRIES.iter().filter_map(example).count() > 40);
    }
}
