//! What a unit builds on.

use std::collections::BTreeSet;

use crate::backup::folder::library::Library;
use crate::backup::format::catalog::Owed;
use crate::backup::format::unit::{Cursor, Reference, Summary, Unit};
use crate::model::{Key, Stamp, Uid};
use crate::registry::recovery::{KnownUnits, Moment};
use crate::store::tables::Counters;

/// What the earlier units have done. A complete dump starts from nothing.
#[derive(Default)]
pub struct Base {
    pub cursor: Cursor,
    pub owed: BTreeSet<Uid>,
    pub reload_list: Vec<Reference>,
}

impl Base {
    /// The last unit as a base, or why it cannot be one.
    pub fn of(library: &Library, counters: &Counters, known: &KnownUnits) -> Result<Self, String> {
        let last = library.at(Moment::default()).map_err(|_| "there is no earlier unit")?;
        let Summary { cursor, heading, stamp, .. } = &last.summary;
        if cursor.lineage != counters.lineage || *stamp > counters.stamp {
            return Err(format!("the hierarchy was rebuilt or took in a volume after {last}"));
        }
        for needed in &heading.reload_list {
            if let Some(flaw) = library.find(needed).map_or(Some("it is missing"), Unit::flaw) {
                return Err(format!("unit {} is needed, and {flaw}", needed.number));
            }
        }
        // An old copy of the site soon passes the unit's stamp, with other changes than it has.
        if !known.ids.contains(&heading.unit.id) {
            return Err(format!("the site has no record of writing {last}"));
        }
        let mut owed = BTreeSet::new();
        match last.each(|Owed(uid)| {
            owed.insert(uid);
            Ok(())
        }) {
            Ok(true) => {
                Ok(Self { cursor: cursor.clone(), owed, reload_list: heading.reload_list.clone() })
            }
            _ => Err(format!("the catalog of {last} is damaged")),
        }
    }

    /// The stamp up to which a volume's bytes are dumped.
    pub fn dumped_to(&self, lv: Key) -> Stamp {
        self.cursor.held.get(&lv).copied().unwrap_or(self.cursor.stamp)
    }
}
