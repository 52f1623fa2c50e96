//! The feed of changes: whoever subscribes is told what changes, for as long as they listen.

use std::sync::{Arc, Weak};

use foldhash::HashSet;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::model::Uid;
use crate::model::node::Link;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Touched {
    pub nodes: HashSet<Uid>,
    /// Those of the nodes whose bytes or listings may have changed too.
    pub contents: HashSet<Uid>,
    pub names: Vec<Link>,
    /// The rules of a whole volume changed.
    pub everything: bool,
}

impl Touched {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && self.nodes.is_empty() && !self.everything
    }
}

#[derive(Default)]
pub struct Feed(Vec<Weak<Mutex<Touched>>>);

/// Dropping it ends the subscription.
pub struct Subscription(Arc<Mutex<Touched>>);

impl Feed {
    pub fn subscribe(&mut self) -> Subscription {
        let subscription = Subscription(Arc::default());
        self.0.retain(|subscriber| subscriber.strong_count() > 0);
        self.0.push(Arc::downgrade(&subscription.0));
        subscription
    }

    pub fn publish(&self, note: impl Fn(&mut Touched)) {
        self.0.iter().filter_map(Weak::upgrade).for_each(|touched| note(&mut touched.lock()));
    }
}

impl Subscription {
    /// What has changed since this was last asked.
    pub fn take(&self) -> Touched {
        std::mem::take(&mut self.0.lock())
    }
}
