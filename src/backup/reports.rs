//! The rows that the commands for dumps report.

use serde::Serialize;
use uuid::Uuid;

use crate::model::size::Records;
use crate::registry::recovery::DumpKind;
use crate::site::report::{Cell, Form, View};

/// A unit, one that is needed and missing, or a file that belongs to none.
#[derive(Default, Serialize)]
pub struct UnitRow {
    pub unit: Option<u64>,
    #[serde(flatten)]
    pub found: Option<UnitFacts>,
    pub needed: bool,
    pub state: String,
    pub file: Option<String>,
}

#[derive(Serialize)]
pub struct UnitFacts {
    pub kind: DumpKind,
    pub time: String,
    pub size: Records,
    pub entries: u64,
    pub segments: u64,
    pub skipped: u64,
    pub site: Uuid,
    pub reload_list: Vec<u64>,
    pub damaged: Vec<String>,
}

impl UnitRow {
    /// A file's name repeats its unit's number and kind, so it is shown only when something is amiss.
    pub const TABLE: View<Self> = View::table_or(
        "the folder holds no unit",
        &[
            ("unit", |row| Cell::number(row.unit)),
            ("kind", |row| row.fact(|unit| Cell::text(unit.kind))),
            ("time", |row| row.fact(|unit| Cell::text(&unit.time))),
            ("size", |row| row.fact(|unit| Cell::size(unit.size))),
            ("entries", |row| row.fact(|unit| Cell::number(unit.entries))),
            ("segments", |row| row.fact(|unit| Cell::number(unit.segments))),
            ("skipped", |row| row.fact(|unit| Cell::number(Some(unit.skipped).filter(|&n| n > 0)))),
            ("needed", |row| Cell::text(row.needed)),
            ("state", |row| Cell::text(&row.state)),
            ("file", |row| if row.is_sound() { Cell::Empty } else { Cell::optional(&row.file) }),
        ],
    );

    fn fact(&self, cell: fn(&UnitFacts) -> Cell) -> Cell {
        self.found.as_ref().map_or(Cell::Empty, cell)
    }

    fn is_sound(&self) -> bool {
        matches!(&*self.state, "ok" | "verified")
    }
}

/// What became of something that was to be brought back.
#[derive(Serialize)]
pub struct ResultRow {
    pub path: String,
    pub finding: String,
    pub action: String,
}

impl ResultRow {
    pub const TABLE: View<Self> = View::table(&[
        ("path", |row| Cell::text(&row.path)),
        ("finding", |row| Cell::text(&row.finding)),
        ("action", |row| Cell::text(&row.action)),
    ]);
}

/// A segment that a reload would load.
#[derive(Serialize)]
pub struct MissingRow {
    pub path: String,
}

impl MissingRow {
    pub const LINES: View<Self> = View::new(Form::Lines, &[("path", |row| Cell::text(&row.path))]);
}

#[derive(Serialize)]
pub struct RequestRow {
    pub entered: String,
    pub user: String,
    pub path: String,
    pub new_path: Option<String>,
}

impl RequestRow {
    pub const TABLE: View<Self> = View::table_or(
        "no request is waiting",
        &[
            ("entered", |row| Cell::text(&row.entered)),
            ("user", |row| Cell::text(&row.user)),
            ("path", |row| Cell::text(&row.path)),
            ("new path", |row| Cell::optional(&row.new_path)),
        ],
    );
}
