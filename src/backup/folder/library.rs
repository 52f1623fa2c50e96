//! The units in a dump folder. The command opens the files, and a unit is known by what it says
//! of itself, so their names do not matter.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use uuid::Uuid;

use crate::backup::format::catalog::{self, Data};
use crate::backup::format::unit::{Reference, Summary, Unit};
use crate::model::error::{About, Cause, Result, error, fail};
use crate::model::{Stamp, Uid};
use crate::registry::recovery::Moment;
use crate::site::call::Call;
use crate::site::conversation::{Answer, Ask, Folder, unexpected_answer};

pub const SIDECAR: &str = ".catalog";
pub const PLAIN: &str = ".tar";
pub const COMPRESSED: &str = ".tar.zst";

pub struct Library {
    /// Newest first.
    pub units: Vec<Unit>,
    /// The archives that are not units that can be read, each with the reason.
    pub strays: Vec<(String, String)>,
    /// The highest number that a unit or a file's name has.
    pub last_number: u64,
}

/// A version of a segment that is sought, in the units numbered below `below`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wanted {
    pub uid: Uid,
    pub version: Stamp,
    pub below: u64,
}

/// Where one was found.
#[derive(Clone, Copy)]
pub struct Holding {
    /// An index into [`Library::units`].
    pub unit: usize,
    pub data: Data,
}

impl Wanted {
    pub fn new(uid: Uid, version: Stamp) -> Self {
        Self { uid, version, below: u64::MAX }
    }
}

/// Has the command open or create a file in the folder.
pub fn file(call: &Call, request: Folder) -> Result<File> {
    let file = call.ask(Ask::Folder(request), None)?.1.ok_or_else(unexpected_answer)?;
    if file.metadata()?.is_file() { Ok(file) } else { Err(unexpected_answer()) }
}

impl Library {
    /// Every unit in the folder, of whatever site.
    pub fn read(call: &Call) -> Result<Self> {
        let (Answer::Names(mut names), _) = call.ask(Ask::Folder(Folder::List), None)? else {
            return Err(unexpected_answer());
        };
        names.retain(|name| [SIDECAR, PLAIN, COMPRESSED].iter().any(|end| name.ends_with(end)));
        // Each is held open, and the site's users need descriptors too.
        let limit = crate::os::files::descriptor_limit();
        if names.len() as u64 > limit / 2 {
            fail!(Refused, "the folder has {} archives and catalogs, too many for a limit of {limit} open files", names.len();
                "raise the hard limit (`ulimit -Hn`, or LimitNOFILE for the supervisor), then run `ringvol prune_dumps`");
        }
        // Sidecars first: one speaks for an archive that has lost its own catalog.
        names.sort_by_key(|name| (!name.ends_with(SIDECAR), name.clone()));
        let digits = |name: &str| name.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
        let last_named = names.iter().filter_map(|name| digits(name)).max().unwrap_or(0u32);
        let mut library =
            Self { units: Vec::new(), strays: Vec::new(), last_number: last_named.into() };
        for name in names {
            let file = file(call, Folder::Open(name.clone()))?;
            match library.shelve(&name, Arc::new(file)) {
                Err(error) if error.cause == Cause::Refused => return Err(error).about(name),
                Err(error) => library.strays.push((name, error.message)),
                Ok(()) => {}
            }
        }
        library.units.sort_by_key(|unit| std::cmp::Reverse(unit.number()));
        Ok(library)
    }

    fn shelve(&mut self, name: &str, file: Arc<File>) -> Result<()> {
        let found = catalog::Copy::find(file.clone())
            .and_then(|copy| Ok((Summary::parse(&copy.summary()?)?, copy)));
        let (summary, copy) = match found {
            Err(error) if error.cause == Cause::Corrupt => {
                let stem = name.strip_suffix(PLAIN).or(name.strip_suffix(COMPRESSED));
                let sidecar = stem.map(|stem| format!("{stem}{SIDECAR}"));
                let is_its = |unit: &&mut Unit| unit.archive.is_none() && unit.sidecar == sidecar;
                self.units.iter_mut().find(is_its).ok_or(error)?.archive =
                    Some((name.into(), file));
                return Ok(());
            }
            other => other?,
        };
        let reference = summary.heading.unit;
        self.last_number = self.last_number.max(reference.number);
        let at = self.units.iter().position(|unit| unit.heading().unit == reference);
        let at = at.unwrap_or_else(|| {
            self.units.push(Unit { summary, archive: None, sidecar: None, catalogs: Vec::new() });
            self.units.len() - 1
        });
        let unit = &mut self.units[at];
        match name.ends_with(SIDECAR) {
            true if unit.sidecar.is_none() => unit.sidecar = Some(name.into()),
            false if unit.archive.is_none() => unit.archive = Some((name.into(), file)),
            _ => fail!(Corrupt, "it is a second copy of {unit}"),
        }
        unit.catalogs.push(copy);
        Ok(())
    }

    /// The units of the calling site.
    pub fn own(call: &Call) -> Result<Self> {
        let site = call.site.state().counters().site;
        Self::read(call)?.of_site(call, site)
    }

    /// Keeps one site's units, and warns of all else in the folder.
    pub fn of_site(mut self, call: &Call, site: Uuid) -> Result<Self> {
        let foreign: Vec<Unit> =
            self.units.extract_if(.., |unit| unit.heading().site != site).collect();
        if let (Some(unit), []) = (foreign.first(), &self.units[..]) {
            fail!(Refused, "the folder holds the dumps of another site ({})", unit.heading().site;
                "give this site's folder; `ringvol reconstruct` brings the other back on a new site");
        }
        for unit in foreign {
            call.warn(format!("{unit} of another site ({}) is left alone", unit.heading().site));
        }
        self.strays
            .iter()
            .for_each(|(name, why)| call.warn(format!("{name} is left alone: {why}")));
        Ok(self)
    }

    /// The site that has most of the units.
    pub fn main_site(&self) -> Result<Uuid> {
        let mut counts: BTreeMap<Uuid, usize> = BTreeMap::new();
        self.units.iter().for_each(|unit| *counts.entry(unit.heading().site).or_default() += 1);
        let most = counts.values().copied().max().ok_or_else(|| self.is_empty())?;
        counts.retain(|_, count| *count == most);
        match counts.into_keys().collect::<Vec<_>>()[..] {
            [site] => Ok(site),
            _ => fail!(Refused, "the folder holds the dumps of several sites";
                "`ringvol list_dumps` tells them apart; move the others away"),
        }
    }

    fn is_empty(&self) -> crate::model::error::Error {
        match self.strays.first() {
            Some((name, why)) => {
                error!(Corrupt, "no unit in the folder can be read ({name}: {why})")
            }
            None => {
                error!(NotFound, "the folder holds no dump"; "give the folder that `ringvol dump` wrote to")
            }
        }
    }

    /// Units go by their numbers, so a clock that went back misleads only a choice by time.
    pub fn at(&self, moment: Moment) -> Result<&Unit> {
        let fits = |unit: &&Unit| {
            moment.to.is_none_or(|to| unit.heading().time.seconds <= to.seconds)
                && moment.unit.is_none_or(|number| unit.number() == number)
        };
        self.units.iter().find(fits).ok_or_else(|| match self.units.is_empty() {
            true => self.is_empty(),
            false => error!(NotFound, "no unit has that number, or is as old as that"; "see `ringvol list_dumps`"),
        })
    }

    pub fn find(&self, reference: &Reference) -> Option<&Unit> {
        self.units.iter().find(|unit| unit.heading().unit == *reference)
    }

    /// The units whose rows make up the site as `last` saw it, and the numbers of any that are
    /// missing. Where the last whole one is missing, those before it stand in.
    pub fn skeleton(&self, last: &Unit) -> (Vec<&Unit>, Vec<u64>) {
        let list = &last.heading().reload_list;
        let first = list.iter().rposition(|unit| unit.whole && self.find(unit).is_some());
        let needed = &list[first.unwrap_or(0)..];
        let missing =
            needed.iter().filter(|unit| self.find(unit).is_none()).map(|unit| unit.number);
        let units = self.units.iter().filter(|unit| needed.contains(&unit.heading().unit));
        (units.collect(), missing.collect())
    }

    /// The best copy of each of `wanted`, which is in order. The result is in order of uid.
    ///
    /// That is the newest, but one that was written to while it was read is a last resort.
    pub fn holdings(&self, wanted: &[Wanted]) -> Result<Vec<Holding>> {
        self.search(wanted, |wanted, data| wanted.version == data.version, |_, data| !data.torn)
    }

    /// The same, but a copy in a unit whose archive is missing or cut short is a last resort too.
    pub fn safe_holdings(&self, wanted: &[Wanted]) -> Result<Vec<Holding>> {
        self.search(
            wanted,
            |wanted, data| wanted.version == data.version,
            |is_whole, data| is_whole && !data.torn,
        )
    }

    /// The newest copy of any version at all.
    pub fn any_version(&self, wanted: &[Wanted]) -> Result<Vec<Holding>> {
        self.search(wanted, |_, _| true, |is_whole, _| is_whole)
    }

    /// The newest copy of a version before the one that is wanted.
    pub fn older_version(&self, wanted: &[Wanted]) -> Result<Vec<Holding>> {
        self.search(wanted, |wanted, data| data.version < wanted.version, |is_whole, _| is_whole)
    }

    /// Gives `load` each copy of one version in turn, until one is not `Corrupt`.
    /// `known` may have the first.
    pub fn try_copies(
        &self,
        mut wanted: Wanted,
        known: &[Holding],
        mut load: impl FnMut(&Holding) -> Result<()>,
    ) -> Result<()> {
        let mut known = holding_of(known, wanted.uid)
            .filter(|held| held.data.version == wanted.version)
            .copied();
        let mut failure = error!(Corrupt, "no unit has this version of it");
        while let Some(holding) = known.take().or_else(|| self.holdings(&[wanted]).ok()?.pop()) {
            let unit = &self.units[holding.unit];
            match load(&holding) {
                Err(error) if error.cause == Cause::Corrupt => {
                    failure = error!(Corrupt, "its copy in {unit} is bad: {error}")
                }
                other => return other,
            }
            wanted.below = unit.number();
        }
        let older = self.older_version(&[Wanted::new(wanted.uid, wanted.version)])?.pop();
        failure.hint = older.map(|older| self.units[older.unit].offer());
        Err(failure)
    }

    fn search(
        &self,
        wanted: &[Wanted],
        fits: fn(&Wanted, &Data) -> bool,
        is_good: fn(bool, &Data) -> bool,
    ) -> Result<Vec<Holding>> {
        let (mut is_found, mut found) =
            (vec![false; wanted.len()], Vec::with_capacity(wanted.len()));
        let mut last_resorts = BTreeMap::new();
        for (index, unit) in self.units.iter().enumerate() {
            if found.len() == wanted.len() {
                break;
            }
            let is_whole = unit.flaw().is_none();
            unit.each(|data: Data| {
                if let Ok(at) = wanted.binary_search_by_key(&data.uid, |wanted| wanted.uid)
                    && unit.number() < wanted[at].below
                    && fits(&wanted[at], &data)
                    && !is_found[at]
                {
                    let holding = Holding { unit: index, data };
                    if is_good(is_whole, &data) {
                        is_found[at] = true;
                        last_resorts.remove(&at);
                        found.push(holding);
                    } else {
                        last_resorts.entry(at).or_insert(holding);
                    }
                }
                Ok(())
            })?;
        }
        found.extend(last_resorts.into_values());
        found.sort_unstable_by_key(|holding| holding.data.uid);
        Ok(found)
    }
}

/// Looks a segment up in what [`Library::holdings`] returned.
pub fn holding_of(holdings: &[Holding], uid: Uid) -> Option<&Holding> {
    Some(&holdings[holdings.binary_search_by_key(&uid, |holding| holding.data.uid).ok()?])
}
