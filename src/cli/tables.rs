//! Laying out a report as a table, CSV or JSON text.
//!
//! To fit a terminal, a table first loses its bars, and then wraps its cells between words. An id
//! or a date is never split: a table that still does not fit runs over.

use std::io::IsTerminal;

use comfy_table::{CellAlignment, ColumnConstraint, Table, Width, presets};
use serde_json::Value;

use crate::model::error::{Result, error};
use crate::model::size::human_bytes;
use crate::model::text::escape;
use crate::site::report::{Cell, Form, Sheet};

const GAP: usize = 2;
const INDENT: &str = "  ";
/// A longer word, such as a deep path, may be split. A UUID has 36 characters.
const LONGEST_WORD: usize = 40;
const BAR: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Bars {
    Blocks,
    Ascii,
    None,
}

/// What standard output can show.
#[derive(Clone, Copy)]
struct Screen {
    width: usize,
    bars: Bars,
}

impl Screen {
    fn of_stdout() -> Self {
        let stdout = std::io::stdout();
        let columns = rustix::termios::tcgetwinsize(&stdout).map_or(0, |size| size.ws_col);
        let is_fancy = stdout.is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        Self {
            width: if columns == 0 { usize::MAX } else { columns.into() },
            bars: if is_fancy { Bars::Blocks } else { Bars::Ascii },
        }
    }
}

fn share(share: f64, bars: Bars) -> String {
    let percent = format!("{:3.0}%", share * 100.0);
    let (on, off) = match bars {
        Bars::Blocks => ("█", "░"),
        Bars::Ascii => ("#", "."),
        Bars::None => return percent,
    };
    let filled = ((share * BAR as f64).round() as usize).min(BAR);
    format!("{}{} {percent}", on.repeat(filled), off.repeat(BAR - filled))
}

fn text(cell: &Cell, bars: Bars) -> String {
    match cell {
        Cell::Empty | Cell::Table(_) => String::new(),
        Cell::Text(text) | Cell::SortKey(text) => escape(text),
        Cell::Number(number) => number.to_string(),
        Cell::Decimal(value) | Cell::Gauge { value, .. } => format!("{value:.4}"),
        Cell::Bytes(bytes) => human_bytes(*bytes),
        Cell::Share(part, whole) => share(part.0 as f64 / whole.0 as f64, bars),
    }
}

/// One column of text, from top to bottom.
struct Strip {
    cells: Vec<String>,
    is_numeric: bool,
}

impl Strip {
    /// The least width that splits no word.
    fn least_width(&self) -> usize {
        let words = self.cells.iter().flat_map(|cell| cell.split(' '));
        words.map(|word| word.chars().count()).max().unwrap_or(0).clamp(1, LONGEST_WORD)
    }
}

/// Sets columns side by side, and tells whether they fitted with no cell wrapped.
fn grid(strips: &[Strip], room: usize) -> (String, bool) {
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    let height = strips.first().map_or(0, |strip| strip.cells.len());
    table.add_rows((0..height).map(|row| strips.iter().map(move |strip| &strip.cells[row])));
    let mut widths: Vec<usize> =
        table.column_max_content_widths().into_iter().map(usize::from).collect();
    let excess = (widths.iter().sum::<usize>() + GAP * widths.len())
        .saturating_sub(room.saturating_add(GAP));
    if excess > 0 {
        let least: Vec<usize> = strips.iter().map(Strip::least_width).collect();
        for _ in 0..excess {
            // Text gives way before figures, and the widest first.
            let slack = (0..widths.len()).filter(|&at| widths[at] > least[at]);
            let Some(at) = slack.max_by_key(|&at| (!strips[at].is_numeric, widths[at])) else {
                break;
            };
            widths[at] -= 1;
        }
    }
    for ((column, strip), width) in table.column_iter_mut().zip(strips).zip(widths) {
        let padded = u16::try_from(width + GAP).unwrap_or(u16::MAX);
        column.set_padding((0, GAP as u16));
        column.set_constraint(ColumnConstraint::Absolute(Width::Fixed(padded)));
        if strip.is_numeric {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    (table.trim_fmt() + "\n", excess == 0)
}

fn sort_key(row: &[Cell]) -> Option<&str> {
    row.iter().find_map(|cell| if let Cell::SortKey(key) = cell { Some(&**key) } else { None })
}

fn table(sheet: &Sheet, screen: Screen) -> String {
    let mut rows: Vec<&Vec<Cell>> = sheet.rows.iter().collect();
    rows.sort_by_key(|row| sort_key(row));
    let (mut strips, mut has_bars) = (Vec::new(), false);
    for (at, heading) in sheet.headings.iter().enumerate() {
        let column = || rows.iter().map(|row| &row[at]);
        let mut cells = vec![heading.to_uppercase()];
        cells.extend(column().map(|cell| text(cell, screen.bars)));
        if cells[1..].iter().any(|cell| !cell.is_empty()) {
            let is_numeric = column()
                .any(|cell| matches!(cell, Cell::Number(_) | Cell::Decimal(_) | Cell::Bytes(_)));
            has_bars |= column().any(|cell| matches!(cell, Cell::Share(..)));
            strips.push(Strip { cells, is_numeric });
        }
    }
    if strips.is_empty() {
        return String::new();
    }
    match grid(&strips, screen.width) {
        (_, false) if has_bars && screen.bars != Bars::None => {
            table(sheet, Screen { bars: Bars::None, ..screen })
        }
        (text, _) => text,
    }
}

fn fields(headings: &[String], row: &[Cell], screen: Screen) -> String {
    let lines = headings.iter().zip(row).map(|(name, cell)| (name, text(cell, screen.bars)));
    let (names, values) = lines
        .filter(|(_, value)| !value.is_empty())
        .map(|(name, value)| (format!("{name}:"), value))
        .unzip();
    let strips = [names, values].map(|cells: Vec<String>| Strip { cells, is_numeric: false });
    // A name stays on its line, and a long value is left for the terminal to wrap.
    let mut block = grid(&strips, usize::MAX).0;
    let inner = Screen { width: screen.width.saturating_sub(INDENT.len()), ..screen };
    for cell in row {
        if let Cell::Table(sheet) = cell {
            block.extend(table(sheet, inner).lines().map(|line| format!("{INDENT}{line}\n")));
        }
    }
    block
}

/// Quotes text, and keeps a spreadsheet from taking it for a formula. Numbers have all their
/// digits, and no exponent.
fn csv_field(cell: &Cell) -> String {
    let field = match cell {
        Cell::Decimal(value) if value.fract() == 0.0 => return format!("{value:.1}"),
        Cell::Decimal(value) => return value.to_string(),
        Cell::Bytes(bytes) => return bytes.to_string(),
        other => text(other, Bars::None),
    };
    let field = if field.starts_with(['=', '+', '-', '@']) { format!("'{field}") } else { field };
    if field.contains([',', '"']) { format!("\"{}\"", field.replace('"', "\"\"")) } else { field }
}

fn lines(sheet: &Sheet, field: impl Fn(&Cell) -> String, between: &str) -> String {
    let line = |row: &Vec<Cell>| row.iter().map(&field).collect::<Vec<_>>().join(between) + "\n";
    sheet.rows.iter().map(line).collect()
}

pub fn render(sheets: &[Sheet]) -> String {
    let screen = Screen::of_stdout();
    let one = |sheet: &Sheet| match sheet.form {
        Form::Table => table(sheet, screen),
        Form::Lines => lines(sheet, |cell| text(cell, screen.bars), "  "),
        Form::Csv => {
            sheet.headings.join(",").replace(' ', "_") + "\n" + &lines(sheet, csv_field, ",")
        }
        Form::Fields => {
            let blocks = sheet.rows.iter().map(|row| fields(&sheet.headings, row, screen));
            blocks.collect::<Vec<_>>().join("\n")
        }
        // The samples of one gauge must stand together, whichever sheets they came in.
        Form::Gauges => String::new(),
    };
    let gauges = sheets.iter().filter(|sheet| sheet.form == Form::Gauges);
    sheets.iter().map(one).collect::<String>() + &super::prometheus_text::render(gauges)
}

/// JSON escapes only the C0 controls, so the others that a terminal acts on are escaped here.
pub fn json(objects: &[String]) -> Result<String> {
    let rows = objects.iter().map(|object| serde_json::from_str(object));
    let rows = rows.collect::<Result<_, _>>().map_err(|cause| error!(Corrupt, "{cause}"))?;
    let mut safe = String::new();
    for c in format!("{:#}\n", Value::Array(rows)).chars() {
        match c {
            '\u{7f}'..='\u{9f}' => safe += &format!("\\u{:04x}", u32::from(c)),
            _ => safe.push(c),
        }
    }
    Ok(safe)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::size::Records;
    use crate::site::report::View;

    const ID: &str = "0e0c3b1c-7d52-4f0b-9b7e-3f6d1a2b4c5d";

    fn at_width(width: usize) -> String {
        const VIEW: View<()> = View::table(&[
            ("id", |()| Cell::text(ID)),
            ("unused", |()| Cell::Empty),
            ("use", |()| Cell::share(Records(1), Records(2))),
            ("note", |()| Cell::text("two words")),
        ]);
        table(&VIEW.sheet([&()]), Screen { width, bars: Bars::Ascii })
    }

    #[test]
    fn a_narrow_table_loses_its_bars_then_wraps_and_never_splits_an_id() {
        assert!(at_width(64).ends_with("#####.....  50%  two words\n"));
        assert!(at_width(63).ends_with("5d   50%  two words\n"));
        for width in 0..70 {
            let shown = at_width(width);
            assert!(shown.contains(ID) && shown.contains("words"), "{shown}");
            assert!(shown.lines().all(|line| line.len() <= width.max(49)), "{width}: {shown}");
        }
    }

    #[test]
    fn a_csv_number_has_no_exponent_and_loses_no_digit() {
        for value in [9.8e-9, 0.0, 1.5, 1e21, 5e-324, f64::MAX] {
            let field = csv_field(&Cell::Decimal(value));
            assert!(field.chars().all(|c| c.is_ascii_digit() || c == '.'), "{field}");
            assert_eq!(field.parse(), Ok(value));
        }
    }
}
