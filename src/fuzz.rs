//! Seeded mutation fuzzing of the parsers. `RINGVOL_FUZZ` sets the inputs for each.
//!
//! None may panic, and what one accepts must come back the same after it is shown.

use std::path::Path;

use crate::disk::label::Label;
use crate::gate::table::{ENTRIES, Request};
use crate::model::class::AuthNames;
use crate::model::path::StorePath;
use crate::model::posix_acl::PosixAcl;
use crate::model::size::{Change, Records};
use crate::model::time::Time;
use crate::model::user::{Accounts, UserId};
use crate::site::config::Config;

fn fuzz<S: AsRef<[u8]>>(seeds: &[S], check: impl Fn(&[u8]) -> bool) {
    let rounds = std::env::var("RINGVOL_FUZZ").map_or(3000, |text| text.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(1965);
    let mut corpus: Vec<Vec<u8>> = seeds.iter().map(|seed| seed.as_ref().into()).collect();
    assert!(corpus.iter().all(|seed| check(seed)), "a seed is refused");
    let tokens =
        ["*", ".", ":", ",", "-", "&", "\"", " ", "\n", "é", "\u{feff}", "99999999999999999999"];
    for _ in 0..rounds {
        let mut input = corpus[random.usize(..corpus.len())].clone();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..=input.len());
            let end = (at + random.usize(..4)).min(input.len());
            let other = &corpus[random.usize(..corpus.len())];
            let patch = match random.u8(..4) {
                0 => vec![random.u8(..)],
                1 => tokens[random.usize(..tokens.len())].into(),
                2 => other.iter().skip(random.usize(..=other.len())).take(8).copied().collect(),
                _ => Vec::new(),
            };
            input.splice(at..end, patch);
        }
        if check(&input) && corpus.len() < 4096 {
            corpus.push(input);
        }
    }
}

fn fuzz_text(seeds: &[&str], check: impl Fn(&str) -> bool) {
    fuzz(seeds, |bytes| check(&String::from_utf8_lossy(bytes)));
}

#[test]
fn sizes_and_times() {
    fuzz_text(&["500", "+10G", "1.5TiB", "-200 mb", "1,000"], |text| {
        let size = text.parse::<Change>().and_then(|change| change.apply(Records::ZERO));
        size.inspect(|size| assert_eq!(size.0.to_string().parse::<Records>().unwrap(), *size))
            .is_ok()
    });
    fuzz_text(&["2026-03-01 14:30", "2h ago", "1 March 2026", "@5"], |text| {
        text.parse::<Time>().is_ok()
    });
}

#[test]
fn classes() {
    let names = AuthNames { levels: vec!["open".into()], categories: vec!["physics".into()] };
    fuzz_text(&["system_low:system_high", "c18,l2:l7,c18,physics", "open"], |text| {
        let again = |range| names.range(&names.show_range(range)).unwrap();
        names.range(text).inspect(|&range| assert_eq!(again(range), range)).is_ok()
    });
}

#[test]
fn user_ids() {
    struct Few;
    impl Accounts for Few {
        fn person(&self, text: &str) -> Option<String> {
            ["a", "first.last"].contains(&text).then(|| text.into())
        }
        fn project(&self, text: &str) -> Option<String> {
            ["lab", "a b"].contains(&text).then(|| text.into())
        }
    }
    fuzz_text(&["a.lab", "*.*", "first.last.a b", "x.y:z", "a.lab.*"], |text| {
        let again = |id: &UserId| UserId::parse(&id.to_string(), &Few).unwrap().0;
        UserId::parse(text, &Few).inspect(|(id, _)| assert_eq!(again(id), *id, "{text:?}")).is_ok()
    });
}

#[test]
fn paths_and_acls() {
    fuzz(&["/udd/../lab", ">udd>lab"], |bytes| {
        let again = |path: &StorePath| StorePath::parse(path.as_bytes()).unwrap();
        StorePath::parse(bytes).inspect(|path| assert_eq!(again(path), *path)).is_ok()
    });
    fuzz(&[PosixAcl::from_mode(0o750).to_bytes()], |bytes| {
        PosixAcl::parse(bytes).inspect(|acl| assert!(acl.mode() <= 0o777)).is_ok()
    });
}

#[test]
fn labels() {
    let id = "0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d";
    let body = format!(
        "format = 1\ngeneration = 2\nsite = \"{id}\"\npv = \"a\"\npvid = \"{id}\"\nlv = \"A\"\n\
         lvid = \"{id}\"\naccess_class = \"l1:l2\"\nfirst_index = 17\nsize = 5\n"
    );
    // Each input is given its checksum, or none would get past it.
    fuzz(&[body], |body| {
        let sum = format!("checksum = \"{:016x}\"\n", xxhash_rust::xxh3::xxh3_64(body));
        let again = |label: &Label| Label::parse(label.to_text().as_bytes()).unwrap();
        Label::parse(&[body, sum.as_bytes()].concat())
            .inspect(|label| assert_eq!(again(label), *label))
            .is_ok()
    });
}

#[test]
fn command_files_and_configuration() {
    fuzz(&["avr -pv &1 -model 'a && b' # c\r\n&- d\n"], |bytes| {
        crate::cli::parse_command_file(bytes, &["x".into()]).is_ok()
    });
    fuzz(&["root = [\"rpv\"]\n[drives]\na = \"/a\"\n"], |bytes| {
        Config::parse(bytes, Path::new("/site")).is_ok()
    });
}

#[test]
fn requests() {
    let encode = |entry: &crate::gate::table::Entry| {
        let words = [entry.name.to_owned()].into_iter().chain(shlex::split(entry.example)?);
        let words = words.map(|word| {
            if word.starts_with('-') { format!("-{}", word.replace('_', "-")) } else { word }
        });
        let matches =
            (entry.arguments)(clap::Command::new(entry.name)).try_get_matches_from(words).ok()?;
        postcard::to_stdvec(&(entry.parse)(&matches).ok()?).ok()
    };
    let seeds: Vec<Vec<u8>> = ENTRIES.iter().filter_map(encode).collect();
    assert!(seeds.len() > 40);
    fuzz(&seeds, |bytes| postcard::from_bytes::<Request>(bytes).is_ok());
}
