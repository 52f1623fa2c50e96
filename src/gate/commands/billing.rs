//! A volume's bill.

use clap::Args;
use serde::{Deserialize, Serialize};

use super::checked_lv;
use crate::mdc::billing;
use crate::model::acl::Mode;
use crate::model::error::{Result, fail};
use crate::model::meter::gib_days;
use crate::model::names::LvName;
use crate::registry::accounts::Charge;
use crate::site::call::Call;
use crate::site::gates::{Mdc, Pass};
use crate::site::report::{Cell, Column, Form, View};
use crate::site::state::State;
use crate::volumes::access;

#[derive(Serialize)]
struct ChargeRow {
    account: String,
    path: String,
    deleted: bool,
    gib_days: f64,
    granted_gib_days: f64,
    cost: Option<f64>,
}

impl ChargeRow {
    /// Spreadsheets rely on these headings, and on their order.
    const COLUMNS: &[Column<Self>] = &[
        ("account", |row| Cell::text(&row.account)),
        ("path", |row| Cell::text(&row.path)),
        ("deleted", |row| Cell::text(row.deleted)),
        ("gib days", |row| Cell::decimal(row.gib_days)),
        ("granted gib days", |row| Cell::decimal(row.granted_gib_days)),
        ("cost", |row| Cell::decimal(row.cost)),
    ];
    const TABLE: View<Self> = View::table_or(
        "there is nothing to bill: the volume has had no master directory in this period",
        Self::COLUMNS,
    );
    const CSV: View<Self> = View::new(Form::Csv, Self::COLUMNS);
}

/// Show the GiB-days used and granted, by account and directory
#[derive(Args, Serialize, Deserialize)]
pub struct BillVolume {
    /// The logical volume
    lv: LvName,
    /// The price of one GiB-day used
    #[arg(long)]
    price: Option<f64>,
    /// Start the next bill from now
    #[arg(long)]
    reset: bool,
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

impl BillVolume {
    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        if self.price.is_some_and(|price| !price.is_finite() || price < 0.0) {
            fail!(Usage, "a price is a number, and not negative");
        }
        let lv = checked_lv(call, &self.lv)?;
        access::require(&call.site.state(), &call.caller, &lv, Mode::E)?;
        if self.reset {
            call.confirm(format!("close the bill of LV {} and start a new one", lv.name))?;
        }
        let lines = call.site.change(|state: &mut State| {
            let lines = billing::bill(state, lv.key, self.reset)?;
            // The log keeps a closed bill, in case its printing is lost.
            for line in lines.iter().filter(|_| self.reset) {
                call.log(
                    state,
                    format!(
                        "LV {}: billed {} GiB-days to {} for {}",
                        lv.name,
                        gib_days(line.used),
                        line.account,
                        line.path
                    ),
                );
            }
            Ok(lines)
        })?;
        let row = |line: Charge| ChargeRow {
            account: line.account.to_string(),
            path: line.path,
            deleted: line.deleted,
            gib_days: gib_days(line.used),
            granted_gib_days: gib_days(line.granted),
            cost: self.price.map(|price| price * gib_days(line.used)),
        };
        let rows: Vec<_> = lines.into_iter().map(row).collect();
        call.rows(if self.csv { &ChargeRow::CSV } else { &ChargeRow::TABLE }, &rows)
    }
}
