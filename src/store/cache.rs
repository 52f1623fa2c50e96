//! Decoded rows that were used lately. Each cache is bounded, and drops what is used least.

use std::any::Any;
use std::cell::RefCell;
use std::sync::Arc;

use foldhash::fast::RandomState;
use quick_cache::unsync::{Cache, DefaultLifecycle};
use quick_cache::{UnitWeighter, Weighter};

use super::snapshots::Snapshot;
use crate::model::Uid;
use crate::model::node::Node;

const NODE_BYTES: u64 = 16 << 20;
const ENTRIES: usize = 4096;

#[derive(Clone)]
struct Footprint;

impl Weighter<Uid, Arc<Node>> for Footprint {
    fn weight(&self, _: &Uid, node: &Arc<Node>) -> u64 {
        node.footprint()
    }
}

type Bounded<K, V, W = UnitWeighter> = RefCell<Cache<K, V, W, RandomState>>;

fn bounded<K: Eq + std::hash::Hash, V, W: Weighter<K, V>>(weight: u64, by: W) -> Bounded<K, V, W> {
    let lifecycle = DefaultLifecycle::default();
    RefCell::new(Cache::with(weight, by, RandomState::default(), lifecycle))
}

pub struct Caches {
    nodes: Bounded<Uid, Arc<Node>, Footprint>,
    /// By kind and key. Each value is an `Option<Arc<T>>`.
    records: Bounded<(&'static str, String), Box<dyn Any + Send>>,
    /// For a directory, the nearest at or above it that has a quota, and the nearest master
    /// directory. Without this a write would cost as much as its file is deep.
    payers: Bounded<Uid, (Uid, Uid)>,
    /// By master directory.
    snapshots: Bounded<Uid, Arc<[Snapshot]>>,
}

impl Default for Caches {
    fn default() -> Self {
        Self {
            nodes: bounded(NODE_BYTES, Footprint),
            records: bounded(ENTRIES as u64, UnitWeighter),
            payers: bounded(ENTRIES as u64, UnitWeighter),
            snapshots: bounded(ENTRIES as u64, UnitWeighter),
        }
    }
}

impl Caches {
    pub fn node(&self, uid: Uid) -> Option<Arc<Node>> {
        self.nodes.borrow().get(&uid).cloned()
    }

    pub fn keep_node(&self, node: &Arc<Node>) {
        self.nodes.borrow_mut().insert(node.uid, node.clone());
    }

    pub fn forget_node(&self, uid: Uid) {
        self.nodes.borrow_mut().remove(&uid);
        self.payers.borrow_mut().remove(&uid);
    }

    pub fn record<T: 'static>(&self, key: &(&'static str, String)) -> Option<Option<Arc<T>>> {
        self.records.borrow().get(key)?.downcast_ref().cloned()
    }

    pub fn keep_record<T: Send + Sync + 'static>(
        &self,
        key: (&'static str, String),
        record: Option<Arc<T>>,
    ) {
        self.records.borrow_mut().insert(key, Box::new(record));
    }

    pub fn forget_record(&self, key: &(&'static str, String)) {
        self.records.borrow_mut().remove(key);
    }

    pub fn payers(&self, dir: Uid) -> Option<(Uid, Uid)> {
        self.payers.borrow().get(&dir).copied()
    }

    pub fn keep_payers(&self, dir: Uid, payers: (Uid, Uid)) {
        self.payers.borrow_mut().insert(dir, payers);
    }

    pub fn snapshots(&self, master: Uid) -> Option<Arc<[Snapshot]>> {
        self.snapshots.borrow().get(&master).cloned()
    }

    pub fn keep_snapshots(&self, master: Uid, snapshots: Arc<[Snapshot]>) {
        self.snapshots.borrow_mut().insert(master, snapshots);
    }

    pub fn forget_payers(&self) {
        self.payers.borrow_mut().clear();
    }
}
