//! A lock for each volume or master directory, so that waiting for one holds up no other.

use std::collections::BTreeSet;

use parking_lot::{Condvar, Mutex};

use crate::model::Key;

/// What is held: one of them, or with `None` all of them.
#[derive(Default)]
pub struct Turnstile {
    held: Mutex<BTreeSet<Option<Key>>>,
    released: Condvar,
}

pub struct Passage<'a>(&'a Turnstile, Option<Key>);

impl Turnstile {
    pub fn of(&self, lv: Key) -> Passage<'_> {
        self.enter(Some(lv))
    }

    pub fn all(&self) -> Passage<'_> {
        self.enter(None)
    }

    fn enter(&self, wanted: Option<Key>) -> Passage<'_> {
        let mut held = self.held.lock();
        self.released.wait_while(&mut held, |held| match wanted {
            Some(_) => held.contains(&wanted) || held.contains(&None),
            None => !held.is_empty(),
        });
        held.insert(wanted);
        Passage(self, wanted)
    }
}

impl Drop for Passage<'_> {
    fn drop(&mut self) {
        self.0.held.lock().remove(&self.1);
        self.0.released.notify_all();
    }
}
