//! The parsers of a unit as fuzz targets.

use std::fs::File;
use std::sync::Arc;

use super::catalog::{self, Data, Owed};
use super::pax;
use super::unit::Summary;
use crate::model::node::{Body, Node};
use crate::store::rows::{NodeRow, RecordRow};

pub const SUMMARY: &str = r#"{"format":1,"site":"0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d","kind":"complete",
"unit":{"number":1,"id":"0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d","whole":true},"time":{"seconds":9,"nanos":9},
"reload_list":[{"number":1,"id":"0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d","whole":true}],
"cursor":{"lineage":"0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d","stamp":9,"held":{"16":5}},"stamp":9,"next_id":20,
"config":"","compressed":false,"archive_length":9,"archive_checksum":9,"entries":1,"segments":1,"skipped":0}"#;

pub fn summary(bytes: &[u8]) -> bool {
    Summary::parse(bytes).inspect(|summary| drop(summary.heading.time.to_string())).is_ok()
}

pub fn sparse_map(bytes: &[u8]) -> bool {
    let mut blocks = bytes.to_vec();
    blocks.resize(bytes.len().next_multiple_of(512), 0);
    [1 << 20, i64::MAX as u64].map(|length| {
        let extents = pax::read_map(&mut &blocks[..], length);
        extents.inspect(|extents| assert!(pax::total(extents) <= length)).is_ok()
    }) != [false; 2]
}

pub fn catalog_seed() -> Vec<u8> {
    let row = NodeRow::new(&Node::new(17, 1, Body::Symlink(b"target".into())), 5);
    postcard::to_stdvec(&row).expect("a row holds only plain data")
}

/// The input is each kind of block in turn, with good checksums, or none would get past them.
pub fn catalog(items: &[u8]) -> bool {
    let file = rustix::fs::memfd_create("catalog", rustix::fs::MemfdFlags::CLOEXEC).unwrap();
    let file = Arc::new(File::from(file));
    let mut writer = catalog::Writer::new(&file);
    b"NRDO".iter().for_each(|&kind| writer.packed_block(kind, items).unwrap());
    writer.finish(b"").unwrap();
    let copies = [catalog::Copy::find(file).unwrap()];
    copies[0].verify().unwrap();
    let guess = |row: NodeRow| {
        row.guess();
        Ok(())
    };
    [
        catalog::each(&copies, guess),
        catalog::each(&copies, |_: RecordRow| Ok(())),
        catalog::each(&copies, |_: Data| Ok(())),
        catalog::each(&copies, |Owed(_)| Ok(())),
    ]
    .into_iter()
    .any(Result::unwrap)
}
