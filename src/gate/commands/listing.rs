//! What is known of files and directories: `list` and `status`.

use std::collections::HashMap;

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::hierarchy::access::Actor;
use crate::hierarchy::{loss, paths};
use crate::model::acl::Mode;
use crate::model::copies::Copies;
use crate::model::error::{About, Result};
use crate::model::names::{LvName, PvName};
use crate::model::node::{Address, Body, Node, Segment};
use crate::model::path::StorePath;
use crate::model::size::Records;
use crate::model::text::show_bytes;
use crate::model::{MAX_ID, Uid};
use crate::os::accounts::{group_name, user_name};
use crate::site::call::Call;
use crate::site::gates::{Hcs, Pass};
use crate::site::report::{Cell, Form, View};
use crate::site::state::State;

#[derive(Serialize)]
pub struct EntryRow {
    path: String,
    name: String,
    uid: Uid,
    #[serde(rename = "type")]
    kind: &'static str,
    length: u64,
    records: Records,
    lv: LvName,
    pv: Option<PvName>,
    access_class: String,
    damaged: bool,
    flags: Vec<&'static str>,
    /// The worst that is wrong with it: `lost`, or one of the flags.
    condition: Option<&'static str>,
    mode: String,
    /// `show` finds the names of the owner and the group from these.
    #[serde(skip)]
    ids: (u32, u32),
    owner: String,
    group: String,
    modified: String,
    master_directory: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    /// Only the site's owner is told. It is null if the PV has no drive.
    #[serde(skip_serializing_if = "Option::is_none")]
    segment_file: Option<Option<String>>,
    copies: Vec<CopyRow>,
    /// How many copies it, or the files under it, should have.
    wanted_copies: Copies,
}

#[derive(Serialize)]
struct CopyRow {
    pv: String,
    /// Only the site's owner is told.
    segment_file: Option<String>,
    state: &'static str,
}

impl CopyRow {
    const TABLE: View<Self> = View::table(&[
        ("pv", |row| Cell::text(&row.pv)),
        ("state", |row| Cell::text(row.state)),
        ("segment file", |row| Cell::optional(&row.segment_file)),
    ]);

    fn new(call: &Call, state: &State, node: &Node, address: Address) -> Result<Self> {
        let segment = node.as_segment()?;
        let condition = if node.flags.disconnected || segment.has_file() && state.is_void(address) {
            "lost"
        } else if !segment.is_current(address) {
            "stale"
        } else if state.find_online(address.pv).is_none() {
            "offline"
        } else if node.flags.damaged {
            "damaged"
        } else {
            "good"
        };
        let file = if call.is_owner() { state.segment_file(address)? } else { None };
        Ok(Self {
            pv: state.pv_name(address.pv),
            segment_file: file.map(|it| it.display().to_string()),
            state: condition,
        })
    }
}

impl EntryRow {
    const LIST: View<Self> = View::table(&[
        ("type", |row| Cell::text(row.kind)),
        ("mode", |row| Cell::text(&row.mode)),
        ("owner", |row| Cell::text(&row.owner)),
        ("group", |row| Cell::text(&row.group)),
        ("length", |row| Cell::Bytes(row.length)),
        ("modified", |row| Cell::text(&row.modified)),
        ("name", |row| Cell::SortKey(row.name.clone())),
        ("target", |row| Cell::optional(&row.target)),
        ("flag", |row| Cell::optional(&row.condition)),
    ]);

    const STATUS: View<Self> = View::new(
        Form::Fields,
        &[
            ("path", |row| Cell::text(&row.path)),
            ("uid", |row| Cell::number(row.uid)),
            ("type", |row| {
                Cell::text(if row.master_directory { "master directory" } else { row.kind })
            }),
            ("length", |row| Cell::number(row.length)),
            ("target", |row| Cell::optional(&row.target)),
            ("mode", |row| Cell::text(&row.mode)),
            ("owner", |row| Cell::text(&row.owner)),
            ("group", |row| Cell::text(&row.group)),
            ("modified", |row| Cell::text(&row.modified)),
            ("lv", |row| Cell::text(&row.lv)),
            ("pv", |row| Cell::optional(&row.pv)),
            ("access class", |row| Cell::text(&row.access_class)),
            ("damaged", |row| Cell::text(row.damaged)),
            ("flags", |row| Cell::list(&row.flags)),
            ("segment file", |row| row.segment_file.as_ref().map_or(Cell::Empty, Cell::optional)),
            ("wanted copies", |row| {
                Cell::number(Some(row.wanted_copies.count() as u64).filter(|&n| n > 1))
            }),
            ("copies", |row| {
                match row.copies.len().max(row.wanted_copies.count()) > 1 && !row.copies.is_empty()
                {
                    true => Cell::table(&CopyRow::TABLE, &row.copies),
                    false => Cell::Empty,
                }
            }),
        ],
    );

    pub const PATHS: View<Self> = View::new(Form::Lines, &[("path", |row| Cell::text(&row.path))]);

    pub fn new(call: &Call, state: &State, node: &Node, path: &StorePath) -> Result<Self> {
        let address = node.segment().map(|segment| state.best_copy(segment));
        let holdings = node.segment().into_iter().flat_map(Segment::holdings);
        let segment_file = match address.filter(|_| call.is_owner()) {
            Some(address) => Some(state.segment_file(address)?),
            None => None,
        };
        let flags = node.flags.names();
        Ok(Self {
            path: path.to_string(),
            name: show_bytes(path.names().next_back().unwrap_or(b"/")),
            uid: node.uid % MAX_ID,
            kind: node.kind().name(),
            length: node.length(),
            records: node.records(),
            lv: state.lv(node.lv)?.name.clone(),
            pv: address.and_then(|address| Some(state.pv(address.pv).ok()?.name.clone())),
            access_class: state.auth_names()?.show(node.class),
            damaged: node.flags.out_of_service || loss::is_lost(state, node),
            condition: loss::is_absent(state, node).then_some("lost").or(flags.first().copied()),
            flags,
            mode: format!("{:04o}", node.mode),
            ids: (node.owner, node.group),
            owner: String::new(),
            group: String::new(),
            modified: node.mtime.to_string(),
            master_directory: node.master().is_some(),
            target: match &node.body {
                Body::Symlink(target) => Some(show_bytes(target)),
                _ => None,
            },
            segment_file: segment_file.map(|file| file.map(|file| file.display().to_string())),
            copies: holdings
                .map(|address| CopyRow::new(call, state, node, address))
                .collect::<Result<_>>()?,
            wanted_copies: state.copies_under(if node.is_directory() {
                node.uid
            } else {
                node.parent
            }),
        })
    }
}

/// Shows rows with their owners by name. This asks the name service, so the state must not be locked.
pub fn show(call: &Call, view: &View<EntryRow>, mut rows: Vec<EntryRow>) -> Result<()> {
    let mut known = HashMap::new();
    for row in &mut rows {
        let (owner, group) = row.ids;
        let names = known.entry(row.ids).or_insert_with(|| (user_name(owner), group_name(group)));
        (row.owner, row.group) = names.clone();
    }
    call.rows(view, &rows)
}

/// List a directory
#[derive(Args, Serialize, Deserialize)]
pub struct List {
    /// A directory, or one file
    #[arg(default_value = ">")]
    path: StorePath,
}

impl List {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let (actor, path) = (Actor::calling(call), &self.path);
        let node = paths::resolve_to_read(&call.site.state(), actor, path)?;
        if !node.is_directory() {
            let row = EntryRow::new(call, &call.site.state(), &node, path)?;
            return show(call, &EntryRow::LIST, vec![row]);
        }
        let mut after = 0;
        loop {
            let state = call.site.state();
            actor.check(&state, &node, Mode::RE).about(path)?;
            let page = state.entries(node.uid, after, 256).about(path)?;
            let Some((last, _)) = page.last() else { return Ok(()) };
            after = last.slot;
            let rows = page
                .iter()
                .map(|(link, node)| EntryRow::new(call, &state, node, &path.join(&link.name)))
                .collect::<Result<_>>()?;
            drop(state);
            show(call, &EntryRow::LIST, rows)?;
        }
    }
}

/// Show all that is known of files or directories
#[derive(Args, Serialize, Deserialize)]
pub struct Status {
    /// Files or directories
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<StorePath>,
}

impl Status {
    pub fn run(&self, call: &Call, _: &Pass<Hcs>) -> Result<()> {
        let one = |path| {
            let state = call.site.state();
            EntryRow::new(
                call,
                &state,
                &*paths::resolve_to_read(&state, Actor::calling(call), path)?,
                path,
            )
        };
        show(call, &EntryRow::STATUS, self.paths.iter().map(one).collect::<Result<_>>()?)
    }
}
