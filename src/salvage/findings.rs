//! What the salvagers find, and the run that reports it and mends it or only checks.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt::Display;

use parking_lot::MutexGuard;
use serde::Serialize;

use crate::hierarchy::loss;
use crate::hierarchy::paths::path_of;
use crate::model::Uid;
use crate::model::error::{Result, fail};
use crate::model::node::Node;
use crate::model::size::Records;
use crate::model::text::count;
use crate::registry::log::Severity;
use crate::site::call::Call;
use crate::site::gates::{Initializer, Pass};
use crate::site::report::{self, View};
use crate::site::state::State;

/// The numbers are fixed: the manual explains each, and `-suppress` takes them.
#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    LabelCopy = 1,
    BothLabels = 2,
    VtocLost = 3,
    VtocEntry = 4,
    Unprotected = 5,
    Map = 6,
    ReusedAddress = 7,
    SecondCopy = 8,
    Connection = 9,
    EntryWithoutBranch = 10,
    FileWithoutBranch = 11,
    Length = 12,
    Content = 13,
    Reconnected = 14,
    Checksums = 15,
    StillFlagged = 16,
    Copy = 17,
    Object = 20,
    NoGoodCopy = 21,
    Branch = 22,
    DuplicateName = 23,
    Count = 24,
    Unreachable = 25,
    Class = 26,
    Pasts = 27,
    QuotaUsed = 30,
    OverQuota = 31,
    Usage = 32,
    Accounts = 33,
    Record = 34,
    HierarchyLost = 40,
}

pub struct Finding {
    fault: Fault,
    object: String,
    wrong: String,
    done: String,
}

impl Finding {
    pub fn new(
        fault: Fault,
        object: impl Display,
        wrong: impl Into<String>,
        done: impl Into<String>,
    ) -> Self {
        Self { fault, object: object.to_string(), wrong: wrong.into(), done: done.into() }
    }

    pub fn log(&self, state: &mut State) {
        state.report(
            Severity::Error,
            format!("salvage {}: {}: {}; {}", self.fault as u8, self.object, self.wrong, self.done),
        );
    }
}

#[derive(Serialize)]
struct FindingRow {
    number: u8,
    path: String,
    finding: String,
    action: String,
    repaired: bool,
}

impl FindingRow {
    const TABLE: View<Self> = View::table(&[
        ("number", |row| report::Cell::Number(row.number.into())),
        ("path", |row| report::Cell::text(&row.path)),
        ("finding", |row| report::Cell::text(&row.finding)),
        ("action", |row| report::Cell::text(&row.action)),
    ]);
}

/// One run of a salvager. There is one at a time.
pub struct Run<'a> {
    pub call: &'a Call<'a>,
    pub check: bool,
    suppress: &'a [u8],
    /// How much may be read in a second.
    pub rate: Option<Records>,
    pub found: Cell<u64>,
    /// The entries that were flagged when they were met.
    flagged: RefCell<BTreeSet<Uid>>,
    _alone: MutexGuard<'a, ()>,
}

impl<'a> Run<'a> {
    pub fn new(_: &Pass<Initializer>, call: &'a Call<'a>, check: bool, suppress: &'a [u8]) -> Self {
        Self { check, suppress, ..Self::own(call) }
    }

    pub(super) fn own(call: &'a Call<'a>) -> Self {
        Self {
            call,
            check: false,
            suppress: &[],
            rate: None,
            found: Cell::new(0),
            flagged: RefCell::default(),
            _alone: call.site.salvaging.lock(),
        }
    }

    pub fn report(&self, mut finding: Finding) -> Result<()> {
        // Being over quota is allowed, and is told as news.
        if finding.fault != Fault::OverQuota {
            self.found.set(self.found.get() + 1);
        }
        if self.check {
            finding.done = "not repaired".into();
        }
        finding.log(&mut self.call.site.state());
        let Finding { fault, object: path, wrong: finding, done: action } = finding;
        let row = FindingRow { number: fault as u8, path, finding, action, repaired: !self.check };
        match self.suppress.contains(&row.number) {
            true => Ok(()),
            false => self.call.row(&FindingRow::TABLE, row),
        }
    }

    /// Reports something outside the hierarchy, and unless checking, repairs it first.
    pub fn repair(&self, finding: Finding, work: impl FnOnce() -> Result<()>) -> Result<()> {
        if !self.check {
            work()?;
        }
        self.report(finding)
    }

    /// Runs `work`, which looks again and mends. A check takes its changes back.
    pub fn transact(&self, work: impl FnOnce(&mut State) -> Result<Vec<Finding>>) -> Result<()> {
        let site = self.call.site;
        let findings = if self.check { site.rehearse(work)? } else { site.stage(work)? };
        findings.into_iter().try_for_each(|finding| self.report(finding))
    }

    /// Notes entries that may be flagged, for the verdict.
    pub fn suspect(&self, uids: impl IntoIterator<Item = Uid>) {
        self.flagged.borrow_mut().extend(uids);
    }

    /// A check fails for each entry that is still flagged. A repair, which can do no more, counts them.
    fn review_flagged(&self) -> Result<u64> {
        let mut left = 0;
        for uid in self.flagged.take() {
            let state = self.call.site.state();
            let Some(wrong) = state.node(uid).ok().and_then(|node| standing_fault(&state, &node))
            else {
                continue;
            };
            let finding = Finding::new(Fault::StillFlagged, path_of(&state, uid), wrong, "left");
            drop(state);
            left += 1;
            if self.check {
                self.report(finding)?;
            }
        }
        Ok(left)
    }

    pub fn finish(self) -> Result<()> {
        let (repairable, flagged) = (self.found.get(), self.review_flagged()?);
        let committed = self.call.site.commit();
        // A hierarchy too damaged to take the log must not hide a check's verdict.
        if !self.check || self.found.get() == 0 {
            committed?;
        }
        match (self.found.get(), self.check) {
            (0, _) if flagged > 0 => self.call.note("no new damage was found".into()),
            (0, _) => self.call.note("no damage was found".into()),
            (found, true) if repairable == 0 => {
                fail!(DamageFound, "found {}", count(found, "fault"); "{CURE}")
            }
            (found, true) => {
                fail!(DamageFound, "found {}", count(found, "fault"); "run it again without -check to repair")
            }
            (found, false) => self.call.note(format!("dealt with {}", count(found, "fault"))),
        }
        if flagged > 0 {
            self.call.warn(format!(
                "still flagged: {}, which -check names; {CURE}",
                count(flagged, "entry")
            ));
        }
        Ok(())
    }
}

const CURE: &str = "`ringvol retrieve DIR -queued` or `ringvol reload DIR` brings bytes back from a dump, and `ringvol set_service PATH` accepts an entry as it is";

fn standing_fault(state: &State, node: &Node) -> Option<String> {
    match node.flags.names()[..] {
        _ if node.past.is_some() && loss::is_lost(state, node) => {
            Some("what only snapshots held of it is lost; deleting them clears this".into())
        }
        [] => loss::is_absent(state, node).then(|| "it is not loaded: its drive was lost".into()),
        ref names => Some(format!("it is flagged {}", names.join(", "))),
    }
}
