//! Turning a report's JSON rows into tables, CSV or JSON text.

use std::io::IsTerminal;

use comfy_table::{CellAlignment, ContentArrangement, Table, presets};
use serde_json::Value;

use crate::model::size::{Records, human_bytes};
use crate::model::text::escape;

#[derive(Clone, Copy)]
pub enum Column {
    /// The key, which is also the heading.
    Text(&'static str),
    Number(&'static str),
    /// A count of records.
    Size(&'static str),
    Bytes(&'static str),
    /// How much of the second key the first takes.
    Bar(&'static str, &'static str),
    /// A column under another heading than its key.
    Headed(&'static str, &'static Column),
}

#[derive(Clone, Copy)]
pub enum View {
    Table(&'static [Column]),
    /// A table, and what to say if it has no rows.
    TableOr(&'static [Column], &'static str),
    /// A table sorted by its last column.
    Sorted(&'static [Column]),
    /// For each row its fields, and then a table for each list in it.
    Fields(&'static [Column], &'static [(&'static str, &'static [Column])]),
    /// The columns with no heading, a row to a line.
    Lines(&'static [Column]),
    Csv(&'static [Column]),
    Prometheus,
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => escape(text),
        Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => fields.values().map(text).collect::<Vec<_>>().join(" "),
        Value::Number(number) if number.is_f64() => {
            format!("{:.4}", number.as_f64().unwrap_or_default())
        }
        other => other.to_string(),
    }
}

fn is_fancy() -> bool {
    std::io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

impl Column {
    fn key(self) -> &'static str {
        match self {
            Self::Text(key) | Self::Number(key) | Self::Size(key) | Self::Bytes(key) => key,
            Self::Bar(..) => "use",
            Self::Headed(heading, _) => heading,
        }
    }

    fn is_numeric(self) -> bool {
        match self {
            Self::Number(_) | Self::Size(_) | Self::Bytes(_) => true,
            Self::Text(_) | Self::Bar(..) => false,
            Self::Headed(_, column) => column.is_numeric(),
        }
    }

    fn cell(self, row: &Value) -> String {
        match self {
            Self::Text(key) | Self::Number(key) => text(&row[key]),
            Self::Size(key) => {
                row[key].as_u64().map_or(String::new(), |n| human_bytes(Records(n).bytes()))
            }
            Self::Bytes(key) => row[key].as_u64().map_or(String::new(), human_bytes),
            Self::Headed(_, column) => column.cell(row),
            Self::Bar(part, whole) => {
                let (Some(part), Some(whole @ 1..)) = (row[part].as_u64(), row[whole].as_u64())
                else {
                    return String::new();
                };
                let share = part as f64 / whole as f64;
                let filled = ((share * 10.0).round() as usize).min(10);
                let (on, off) = if is_fancy() { ("█", "░") } else { ("#", ".") };
                format!("{}{} {:3.0}%", on.repeat(filled), off.repeat(10 - filled), share * 100.0)
            }
        }
    }
}

fn finish(mut table: Table) -> String {
    table.load_style(presets::NOTHING).set_content_arrangement(ContentArrangement::Dynamic);
    table.column_iter_mut().for_each(|column| {
        column.set_padding((0, 2));
    });
    table.trim_fmt() + "\n"
}

/// A column that is empty in every row is left out.
fn table(columns: &[Column], rows: &[Value]) -> String {
    let columns: Vec<Column> = columns
        .iter()
        .copied()
        .filter(|column| rows.iter().any(|row| !column.cell(row).is_empty()))
        .collect();
    if columns.is_empty() {
        return String::new();
    }
    let mut table = Table::new();
    table.set_header(columns.iter().map(|column| column.key().replace('_', " ").to_uppercase()));
    table.add_rows(rows.iter().map(|row| columns.iter().map(move |column| column.cell(row))));
    for (shown, _) in
        table.column_iter_mut().zip(&columns).filter(|(_, column)| column.is_numeric())
    {
        shown.set_cell_alignment(CellAlignment::Right);
    }
    finish(table)
}

/// Quotes a CSV field, and keeps a spreadsheet from taking it for a formula.
fn csv_field(value: &Value) -> String {
    let Some(field) = value.as_str().map(escape) else {
        return if value.is_null() { String::new() } else { value.to_string() };
    };
    let field = if field.starts_with(['=', '+', '-', '@']) { format!("'{field}") } else { field };
    if field.contains([',', '"']) { format!("\"{}\"", field.replace('"', "\"\"")) } else { field }
}

pub fn render(view: View, mut rows: Vec<Value>) -> String {
    match view {
        View::Table(columns) | View::TableOr(columns, _) => table(columns, &rows),
        View::Prometheus => super::prometheus_text::render(&rows),
        View::Sorted(columns) => {
            rows.sort_by_cached_key(|row| text(&row["name"]));
            table(columns, &rows)
        }
        View::Lines(columns) => rows
            .iter()
            .map(|row| columns.iter().map(|c| c.cell(row)).collect::<Vec<_>>().join("  ") + "\n")
            .collect(),
        View::Csv(columns) => {
            let line = |cell: &dyn Fn(&'static str) -> String| {
                columns.iter().map(|c| cell(c.key())).collect::<Vec<_>>().join(",") + "\n"
            };
            line(&|key| key.into())
                + &rows.iter().map(|row| line(&|key| csv_field(&row[key]))).collect::<String>()
        }
        View::Fields(fields, lists) => {
            let block = |row: &Value| {
                let mut head = Table::new();
                let filled = fields
                    .iter()
                    .map(|field| [field.key().replace('_', " ") + ":", field.cell(row)]);
                head.add_rows(filled.filter(|[_, value]| !value.is_empty()));
                let tables = lists
                    .iter()
                    .filter_map(|(key, columns)| Some(table(columns, row[key].as_array()?)));
                let indented = tables.map(|table| {
                    table.lines().map(|line| format!("  {line}\n")).collect::<String>()
                });
                finish(head) + &indented.collect::<String>()
            };
            rows.iter().map(block).collect::<Vec<_>>().join("\n")
        }
    }
}

/// JSON escapes only the C0 controls, so the others that a terminal acts on are escaped here.
pub fn json(rows: Vec<Value>) -> String {
    let mut safe = String::new();
    for c in format!("{:#}\n", Value::Array(rows)).chars() {
        match c {
            '\u{7f}'..='\u{9f}' => safe += &format!("\\u{:04x}", u32::from(c)),
            _ => safe.push(c),
        }
    }
    safe
}
