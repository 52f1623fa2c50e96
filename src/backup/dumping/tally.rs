//! What a dump has done, and what it has had to leave.

use std::collections::BTreeMap;

use crate::backup::folder::library::Wanted;
use crate::model::error::Result;
use crate::model::text::{count, show_bytes};
use crate::model::{Key, Uid};
use crate::registry::log::Severity;
use crate::site::call::Call;

/// Past this many, segments that are skipped are counted and not named.
const NAMED: usize = 100;

#[derive(Default)]
pub struct Tally {
    pub entries: u64,
    pub segments: u64,
    pub damaged: u64,
    pub bytes: u64,
    /// To be dumped next time.
    pub owed: Vec<Uid>,
    /// Due, and not in this unit.
    pub lacking: Vec<Wanted>,
    /// How many segments were due on each volume that is not mounted.
    pub unmounted: BTreeMap<Key, u64>,
    remarks: Vec<String>,
    unnamed: u64,
}

impl Tally {
    pub fn remark(&mut self, name: &[u8], text: &str) {
        match self.remarks.len() {
            ..NAMED => self.remarks.push(format!("/{}: {text}", show_bytes(name))),
            _ => self.unnamed += 1,
        }
    }

    /// Tells the caller and the log what the unit lacks.
    pub fn report(&mut self, call: &Call) -> Result<()> {
        let mut lines = std::mem::take(&mut self.remarks);
        if self.unnamed > 0 {
            lines.push(format!("{} more were skipped", self.unnamed));
        }
        for (&lv, &due) in &self.unmounted {
            let name = call.site.state().lv(lv).map_or(lv.to_string(), |lv| lv.name.to_string());
            let due = if due > 0 { format!(" ({})", count(due, "segment")) } else { String::new() };
            lines.push(format!("LV {name} is not mounted, so its bytes are skipped{due}"));
        }
        for line in lines {
            call.site.state().log(Severity::Notice, call.caller.id(), format!("dump: {line}"));
            call.warn(line);
        }
        Ok(())
    }
}
