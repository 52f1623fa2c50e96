//! How a report is declared: a struct that derives `Serialize`, and a `View` of it.
//!
//! The struct's fields are the keys of `-json`, which scripts rely on. The view's columns are
//! functions of the struct, so a wrong one does not compile. Both go to the command, which knows
//! no report by name and only lays out the cells that it is sent.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::model::size::Records;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Form {
    /// Columns under headings. One that is empty in every row is left out.
    Table,
    /// A block for each row: a line for each cell, and then the tables in it.
    Fields,
    /// A line for each row, with no headings.
    Lines,
    Csv,
    /// Prometheus's text format. Text cells are the labels of the row's gauges.
    Gauges,
}

/// A heading, and what a row has under it.
pub type Column<R> = (&'static str, fn(&R) -> Cell);

/// One way to show rows of type `R` to a person.
pub struct View<R: 'static> {
    form: Form,
    if_empty: Option<&'static str>,
    columns: &'static [Column<R>],
}

impl<R> View<R> {
    pub const fn new(form: Form, columns: &'static [Column<R>]) -> Self {
        Self { form, if_empty: None, columns }
    }

    pub const fn table(columns: &'static [Column<R>]) -> Self {
        Self::new(Form::Table, columns)
    }

    /// A table, and what to say if it has no rows.
    pub const fn table_or(if_empty: &'static str, columns: &'static [Column<R>]) -> Self {
        Self { form: Form::Table, if_empty: Some(if_empty), columns }
    }

    pub fn sheet<'r>(&self, rows: impl IntoIterator<Item = &'r R>) -> Sheet {
        let cells = |row| self.columns.iter().map(|(_, cell)| cell(row)).collect();
        Sheet {
            form: self.form,
            if_empty: self.if_empty.map(String::from),
            headings: self.columns.iter().map(|&(heading, _)| heading.into()).collect(),
            rows: rows.into_iter().map(cells).collect(),
        }
    }
}

/// Rows as a view shows them. Each has one cell for each heading.
#[derive(Debug, Serialize, Deserialize)]
pub struct Sheet {
    pub form: Form,
    pub if_empty: Option<String>,
    pub headings: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Cell {
    Empty,
    Text(String),
    /// Text by which the table is sorted.
    SortKey(String),
    Number(u64),
    Decimal(f64),
    Bytes(u64),
    /// How much of the second the first takes.
    Share(Records, Records),
    /// A table within a row, in the form `Fields`.
    Table(Box<Sheet>),
    Gauge {
        help: String,
        value: f64,
    },
}

impl Cell {
    pub fn text(value: impl Display) -> Self {
        Self::Text(value.to_string())
    }

    pub fn optional(value: &Option<impl Display>) -> Self {
        value.as_ref().map_or(Self::Empty, Self::text)
    }

    pub fn list(values: &[impl Display]) -> Self {
        Self::Text(values.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "))
    }

    pub fn number(value: impl Into<Option<u64>>) -> Self {
        value.into().map_or(Self::Empty, Self::Number)
    }

    pub fn decimal(value: impl Into<Option<f64>>) -> Self {
        value.into().map_or(Self::Empty, Self::Decimal)
    }

    pub fn size(value: impl Into<Option<Records>>) -> Self {
        value.into().map_or(Self::Empty, |records| Self::Bytes(records.bytes()))
    }

    pub fn share(part: impl Into<Option<Records>>, whole: impl Into<Option<Records>>) -> Self {
        match (part.into(), whole.into()) {
            (Some(part), Some(whole)) if whole > Records::ZERO => Self::Share(part, whole),
            _ => Self::Empty,
        }
    }

    pub fn table<'r, R>(view: &View<R>, rows: impl IntoIterator<Item = &'r R>) -> Self {
        Self::Table(Box::new(view.sheet(rows)))
    }

    pub fn gauge(value: impl Into<Option<u64>>, help: &str) -> Self {
        value.into().map_or(Self::Empty, |n| Self::Gauge { help: help.into(), value: n as f64 })
    }

    /// A gauge of bytes.
    pub fn size_gauge(value: impl Into<Option<Records>>, help: &str) -> Self {
        Self::gauge(value.into().map(Records::bytes), help)
    }
}
