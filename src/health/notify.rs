//! Running the `notify` command when a problem begins and when it ends.
//!
//! The problems that it has been told of are kept in the site's directory. So a restart repeats
//! none, and an event that the command fails on is given to it again.

use std::fs::File;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::{Item, survey};
use crate::model::error::{About, Result, error};
use crate::model::text::escape;
use crate::model::time::Time;
use crate::os::{external, files};
use crate::site::Site;
use crate::site::config::Config;

const TOLD: &str = "problems.json";
const LONGEST_SUMMARY: usize = 1000;
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Serialize)]
struct Event<'a> {
    /// `begins` or `ends`.
    event: &'static str,
    time: String,
    site: String,
    problem: &'a Option<String>,
    subject: &'a str,
    text: &'a str,
    command: &'a Option<String>,
}

fn is_among(item: &Item, others: &[Item]) -> bool {
    others.iter().any(|other| (&other.problem, &other.subject) == (&item.problem, &item.subject))
}

/// Tells the command, if there is one, of each problem that has begun or ended.
pub fn review(site: &Site) -> Result<()> {
    let Some(program) = Config::read(&site.dir)?.notify else { return Ok(()) };
    let mut now = survey(site, None)?;
    now.retain(|item| item.problem.is_some());
    let stored = std::fs::read(site.dir.join(TOLD)).unwrap_or_default();
    let mut told: Vec<Item> = serde_json::from_slice(&stored).unwrap_or_default();
    // With no hierarchy nothing else can be seen, which is not to say that it has ended.
    let is_blind = now.iter().any(|item| item.problem.as_deref() == Some("hierarchy"));
    let ended = told
        .iter()
        .filter(|item| !is_blind && !is_among(item, &now))
        .map(|item| ("ends", item.clone()));
    let begun =
        now.iter().filter(|item| !is_among(item, &told)).map(|item| ("begins", item.clone()));
    let mut events: Vec<_> = begun.chain(ended).collect();
    // Any user can cause these, and they must not keep the others waiting.
    events.sort_by_key(|(_, item)| item.problem.as_deref() == Some("quota"));
    for (event, item) in events {
        let Item { problem, subject, text, command, .. } = &item;
        let (time, place) = (Time::now().to_string(), site.dir.display().to_string());
        let json = serde_json::to_string(&Event {
            event,
            time,
            site: place,
            problem,
            subject,
            text,
            command,
        });
        let (summary, began) =
            (escape(&format!("{subject}: a problem {event}: {text}")), Instant::now());
        let summary: String = summary.chars().take(LONGEST_SUMMARY).collect();
        let is_over = || began.elapsed() > PATIENCE || site.stopping.load(Relaxed);
        let json = json.map_err(|cause| error!(Corrupt, "{cause}"))? + "\n";
        external::notify(&program.words(), json.as_bytes(), &summary, is_over)
            .about("the notify command")?;
        told.retain(|other| !is_among(other, std::slice::from_ref(&item)));
        told.extend((event == "begins").then_some(item));
        let bytes = serde_json::to_vec(&told).map_err(|cause| error!(Corrupt, "{cause}"))?;
        files::replace(&File::open(&site.dir)?, TOLD, &bytes).about(TOLD)?;
    }
    Ok(())
}
