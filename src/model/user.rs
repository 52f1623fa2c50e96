//! `Person.Project` ids, and the caller that they are matched against.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::error::{Result, fail};

const ANY: &str = "*";
const MAX_ID: usize = 512;

/// Whoever the kernel says is calling. An id with no name goes by its number.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Caller {
    pub uid: u32,
    /// The primary group first.
    pub gids: Vec<u32>,
    pub person: String,
    /// The names of `gids`, in the same order.
    pub projects: Vec<String>,
}

impl Caller {
    pub fn id(&self) -> UserId {
        UserId::new(&self.person, &self.projects[0])
    }

    pub fn tiers(&self) -> Tiers {
        tiers(&self.person, &self.projects)
    }
}

/// Someone who is named in a command, and is not there to show their groups.
#[derive(Clone, Debug)]
pub struct Member {
    pub id: UserId,
    /// The numbers of the id's two names, where the machine knows them.
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    /// The id's own project first, and then the person's others.
    pub projects: Vec<String>,
}

impl Member {
    pub fn tiers(&self) -> Tiers {
        tiers(&self.id.person, &self.projects)
    }
}

/// The ids that match someone, from the most specific. Their first project leads each tier.
pub type Tiers = [Vec<UserId>; 4];

fn tiers(person: &str, projects: &[String]) -> Tiers {
    let each = |person| projects.iter().map(|project| UserId::new(person, project)).collect();
    [each(person), vec![UserId::new(person, ANY)], each(ANY), vec![UserId::anyone()]]
}

/// The machine's users and groups.
pub trait Accounts {
    /// The name that rights follow, if `text` is a user's name, alias or number.
    fn person(&self, text: &str) -> Option<String>;
    fn project(&self, text: &str) -> Option<String>;
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct UserId {
    person: String,
    project: String,
}

impl UserId {
    pub fn new(person: &str, project: &str) -> Self {
        Self { person: person.into(), project: project.into() }
    }

    pub fn anyone() -> Self {
        Self::new(ANY, ANY)
    }

    /// Holds what nobody else is known to.
    pub fn initializer() -> Self {
        Self::new("Initializer", "SysDaemon")
    }

    pub fn person(&self) -> Option<&str> {
        Some(self.person.as_str()).filter(|&name| name != ANY)
    }

    pub fn project(&self) -> Option<&str> {
        Some(self.project.as_str()).filter(|&name| name != ANY)
    }

    /// 0 for `Person.Project`, 1 for `Person.*`, 2 for `*.Project`, 3 for `*.*`.
    pub fn tier(&self) -> u8 {
        2 * u8::from(self.person == ANY) + u8::from(self.project == ANY)
    }

    pub fn matches(&self, caller: &Caller) -> bool {
        self.matches_names(&caller.person, &caller.projects)
    }

    pub fn matches_member(&self, member: &Member) -> bool {
        self.matches_names(&member.id.person, &member.projects)
    }

    fn matches_names(&self, person: &str, projects: &[String]) -> bool {
        self.person().is_none_or(|own| own == person)
            && self.project().is_none_or(|own| projects.iter().any(|project| project == own))
    }

    pub fn is_anyone(&self) -> bool {
        self.person == ANY && self.project == ANY
    }

    /// Whether everything that `other` names, this names too.
    pub fn covers(&self, other: &Self) -> bool {
        self.person().is_none_or(|person| person == other.person)
            && self.project().is_none_or(|project| project == other.project)
    }

    pub fn colon_form(&self) -> String {
        format!("{}:{}", self.person, self.project)
    }

    /// Whether `text` is this id letter for letter, whatever its names stand for today.
    pub fn is_spelled(&self, text: &str) -> bool {
        let is_bare = self.project == ANY && self.person == text;
        is_bare || self.to_string() == text || self.colon_form() == text
    }

    /// Reads an id, and tells whether its names exist on this machine.
    pub fn parse(text: &str, accounts: &dyn Accounts) -> Result<(Self, bool)> {
        let text = text.trim();
        // A bare name is shown with a star for its project, and must be accepted again that way.
        let bare = text.strip_suffix(".*").or(text.strip_suffix(":*")).unwrap_or(text);
        if text.is_empty() || bare.len() > MAX_ID || text.chars().any(char::is_control) {
            fail!(Usage, "{text:?} is not a user id"; "write Person.Project, with * for either");
        }
        let existing = |&(person, project): &(&str, &str)| {
            let person = if person == ANY { ANY.into() } else { accounts.person(person)? };
            let project = if project == ANY { ANY.into() } else { accounts.project(project)? };
            Some(Self { person, project })
        };
        let (readings, plain) = readings(text);
        let mut found: Vec<Self> = readings.iter().filter_map(existing).collect();
        found.sort();
        found.dedup();
        match (found.as_slice(), plain) {
            ([only], _) => Ok((only.clone(), true)),
            ([], Some((person, project))) => {
                let person = accounts.person(person).unwrap_or(person.into());
                let project = accounts.project(project).unwrap_or(project.into());
                Ok((Self { person, project }, false))
            }
            _ if readings.is_empty() => {
                fail!(Usage, "{text:?} is not a user id"; "write Person.Project, with * for either")
            }
            _ => {
                if found.is_empty() {
                    found = readings.iter().take(4).map(|(a, b)| Self::new(a, b)).collect();
                }
                let forms: Vec<String> = found.iter().map(Self::colon_form).collect();
                fail!(Usage, "the user id {text} can be read in several ways";
                    "use the colon form: {}", forms.join(" or "))
            }
        }
    }
}

type Reading<'a> = (&'a str, &'a str);

/// Every way to split `text`, and the one to take if no names exist.
fn readings(text: &str) -> (Vec<Reading<'_>>, Option<Reading<'_>>) {
    let is_name = |part: &str| part == ANY || !(part.is_empty() || part.contains(['*', ':']));
    let is_valid = |&(person, project): &Reading| is_name(person) && is_name(project);
    if let Some((person, rest)) = text.split_once(':') {
        let reading =
            Some((person, rest.strip_suffix(":*").map_or(rest, str::trim_end))).filter(is_valid);
        return (reading.into_iter().collect(), reading);
    }
    let short = text.strip_suffix(".*").filter(|rest| rest.contains('.')).map(str::trim_end);
    let mut all = vec![(text, ANY)];
    for form in [Some(text), short].into_iter().flatten() {
        all.extend(form.match_indices('.').map(|(at, _)| (&form[..at], &form[at + 1..])));
    }
    all.retain(is_valid);
    let form = short.unwrap_or(text);
    let plain = Some(form.split_once('.').unwrap_or((form, ANY)));
    (all, plain.filter(|reading| is_valid(reading) && !reading.1.contains('.')))
}

impl fmt::Display for UserId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dotted = self.person.contains('.') || self.project.contains('.');
        write!(f, "{}{}{}", self.person, if dotted { ':' } else { '.' }, self.project)
    }
}
