//! `health`: one screen on how the site is doing.

use clap::Args;
use serde::{Deserialize, Serialize};

use crate::health::{self, Item};
use crate::model::error::{Result, fail};
use crate::model::text::count;
use crate::site::call::Call;
use crate::site::gates::{Initializer, Mdc, MdcPriv, Pass};
use crate::site::report::{Cell, Form, View};

/// Beyond this many, disks that are well are left out for a person, and so are further problems.
const MOST_DISKS: usize = 12;
const MOST_PROBLEMS: usize = 8;

const SPACES: View<Item> = View::table(&[
    ("lv", |row| Cell::optional(&row.lv.as_ref().filter(|_| row.kind == "volume"))),
    ("pv", |row| Cell::optional(&(row.kind == "disk").then_some(&row.subject))),
    ("state", |row| Cell::text(&row.text)),
    ("size", |row| Cell::size(row.records)),
    ("left", |row| Cell::size(row.left)),
    ("use", |row| {
        Cell::share(row.records.zip(row.left).map(|(all, left)| all - left), row.records)
    }),
    ("i/o errors", |row| Cell::number(row.io_errors.filter(|&n| n > 0))),
    ("bad blocks", |row| Cell::number(row.checksum_errors.filter(|&n| n > 0))),
]);

const LINES: View<Item> =
    View::new(Form::Lines, &[("line", |row| Cell::Text(format!("{}: {}", row.subject, row.text)))]);

const PROBLEMS: View<Item> = View::new(
    Form::Fields,
    &[
        ("problem", |row| Cell::Text(format!("{}: {}", row.subject, row.text))),
        ("next", |row| Cell::optional(&row.command)),
    ],
);

/// Show whether all is well, and for each problem the command that mends it
#[derive(Args, Serialize, Deserialize)]
pub struct Health {}

impl Health {
    pub fn run(&self, call: &Call, _: &Pass<Mdc>) -> Result<()> {
        let sees_all = call.admit::<MdcPriv>().is_ok() || call.admit::<Initializer>().is_ok();
        let items = health::survey(call.site, (!sees_all).then_some(&call.caller))?;
        let (problems, others): (Vec<Item>, Vec<Item>) =
            items.into_iter().partition(|item| item.problem.is_some());
        let (spaces, lines): (Vec<Item>, Vec<Item>) =
            others.into_iter().partition(|item| item.lv.is_some());
        let are_few = spaces.iter().filter(|item| item.kind == "disk").count() <= MOST_DISKS;
        let is_shown = |item: &Item| {
            are_few || item.kind == "volume" || problems.iter().any(|it| it.subject == item.subject)
        };
        call.rows_in_part(&SPACES, &spaces, is_shown)?;
        call.rows(&LINES, &lines)?;
        call.rows_in_part(&PROBLEMS, &problems, |item| {
            problems.iter().take(MOST_PROBLEMS).any(|it| it == item)
        })?;
        match problems.len() {
            0 => {
                call.note("all is well".into());
                Ok(())
            }
            found @ ..=MOST_PROBLEMS => {
                fail!(DamageFound, "found {}", count(found as u64, "problem"))
            }
            found => {
                fail!(DamageFound, "found {found} problems"; "`ringvol health -json` has them all")
            }
        }
    }
}
