//! Volume registration.

use clap::Args;
use clap::builder::BoolishValueParser;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::mdc::directories;
use crate::model::ROOT_PV;
use crate::model::class::ClassRange;
use crate::model::copies::Copies;
use crate::model::error::{Result, fail};
use crate::model::names::{FreeText, LvName, PvName};
use crate::model::path::StorePath;
use crate::model::time::Time;
use crate::model::user::Member;
use crate::os::accounts;
use crate::registry::volumes::{Lv, Pv};
use crate::site::call::Call;
use crate::site::conversation::Ask;
use crate::site::gates::{MdcPriv, Pass};
use crate::site::report::{Cell, Form, View};
use crate::site::state::State;
use crate::volumes::access::acs_path;
use crate::volumes::{registration, service};

#[derive(Args, Default, PartialEq, Serialize, Deserialize)]
struct PvFields {
    /// The PV's model, as free text
    #[arg(long, alias = "device-model")]
    model: Option<FreeText>,
    /// The PV's serial number
    #[arg(long)]
    serial: Option<FreeText>,
    /// Where the PV is kept
    #[arg(long, alias = "loc")]
    location: Option<FreeText>,
    /// The PV's UUID
    #[arg(long)]
    pvid: Option<Uuid>,
}

impl PvFields {
    fn apply(&self, mut pv: Pv) -> Pv {
        for (field, given) in [
            (&mut pv.model, &self.model),
            (&mut pv.serial, &self.serial),
            (&mut pv.location, &self.location),
        ] {
            given.iter().for_each(|text| *field = text.to_string());
        }
        Pv { pvid: self.pvid.unwrap_or(pv.pvid), ..pv }
    }
}

#[derive(Args, Default, PartialEq, Serialize, Deserialize)]
struct LvFields {
    /// The LV's owner, as Person.Project
    #[arg(long, alias = "ow")]
    owner: Option<String>,
    /// Whether the LV can be used without attaching it
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    public: Option<bool>,
    /// How many copies the LV's new master directories have: 1, 2 or 3
    #[arg(long, value_name = "N")]
    copies: Option<Copies>,
    /// The LV's range of classes, as LOW:HIGH
    #[arg(long, value_name = "RANGE")]
    access_class: Option<String>,
    /// The LV's access control segment
    #[arg(long, value_name = "PATH")]
    acs_path: Option<StorePath>,
    /// The LV's UUID
    #[arg(long)]
    lvid: Option<Uuid>,
}

impl LvFields {
    fn owner(&self, call: &Call) -> Result<Option<Member>> {
        let Some(text) = &self.owner else { return Ok(None) };
        accounts::member(&call.user_id(text)?).map(Some)
    }

    fn apply(&self, state: &State, owner: Option<&Member>, lv: Lv) -> Result<Lv> {
        Ok(Lv {
            owner: owner.map_or(lv.owner, |owner| owner.id.clone()),
            public: self.public.unwrap_or(lv.public),
            copies: self.copies.unwrap_or(lv.copies),
            range: self
                .access_class
                .as_deref()
                .map_or(Ok(lv.range), |text| state.auth_names()?.range(text))?,
            acs_path: self.acs_path.clone().unwrap_or(lv.acs_path),
            lvid: self.lvid.unwrap_or(lv.lvid),
            ..lv
        })
    }
}

/// Register a physical volume, and its logical volume if that is new
#[derive(Args, Serialize, Deserialize)]
pub struct Add {
    /// The new physical volume
    #[arg(long)]
    pv: PvName,
    /// The logical volume that it joins or begins
    #[arg(long)]
    lv: LvName,
    #[command(flatten)]
    pv_fields: PvFields,
    #[command(flatten)]
    lv_fields: LvFields,
}

impl Add {
    /// Registers the new LV. Returns it, with the warnings.
    fn add_lv(
        &self,
        call: &Call,
        pass: &Pass<MdcPriv>,
        state: &mut State,
        owner: Option<&Member>,
    ) -> Result<(Lv, Vec<String>)> {
        let default = Lv {
            key: state.fresh_id(),
            name: self.lv.clone(),
            lvid: Uuid::new_v4(),
            owner: call.caller.id(),
            public: true,
            range: ClassRange::ALL,
            acs_path: Lv::default_acs_path(&self.lv),
            copies: Copies::ONE,
        };
        let lv = self.lv_fields.apply(state, owner, default)?;
        registration::add_lv(pass, state, &lv)?;
        if self.lv_fields.acs_path.is_none() {
            acs_path::check_default(state, &lv)?;
        }
        let mut warnings = acs_path::check_given(state, &lv)?;
        warnings.extend(owner.and_then(|owner| acs_path::shuts_out(state, &lv, owner)));
        Ok((lv, warnings))
    }

    pub fn run(&self, call: &Call, pass: &Pass<MdcPriv>) -> Result<()> {
        let (name, owner) = (&self.lv, self.lv_fields.owner(call)?);
        if call.site.state().named::<Lv>(name.as_str())?.is_empty() {
            call.ask(Ask::Check(format!("make the new logical volume {name}")), None)?;
        }
        call.change_and_warn(|state| {
            let existing = state.named::<Lv>(name.as_str())?.pop();
            let is_new = existing.is_none();
            let (lv, warnings) = match existing {
                Some(_) if self.lv_fields != LvFields::default() => {
                    fail!(Refused, "LV {name} exists, so its own attributes cannot be given here";
                        "change them with `ringvol cvr -lv {name}`")
                }
                Some(lv) => (lv, Vec::new()),
                None => self.add_lv(call, pass, state, owner.as_ref())?,
            };
            let pv = Pv::new(state.fresh_id(), lv.key, self.pv.clone(), Uuid::new_v4());
            let pv = self.pv_fields.apply(pv);
            registration::add_pv(pass, state, &pv)?;
            let mut text =
                format!("registered PV {} ({}) in LV {name} ({})", pv.name, pv.pvid, lv.lvid);
            if is_new {
                let kind = if lv.public { "public" } else { "private" };
                let range = state.auth_names()?.show_range(lv.range);
                text += &format!(", which is new: {kind}, {range}, owned by {}", lv.owner);
            }
            Ok((format!("{text}; ACS path {}", lv.acs_path), warnings))
        })
    }
}

#[derive(Serialize)]
struct LvRow {
    name: LvName,
    lvid: Uuid,
    owner: String,
    public: bool,
    access_class: String,
    acs_path: String,
    copies: Copies,
    pvs: Vec<PvRow>,
}

impl LvRow {
    /// One table of all that is known of a PV would not fit 80 columns.
    const FIELDS: View<Self> = View::new(
        Form::Fields,
        &[
            ("name", |row| Cell::text(&row.name)),
            ("lvid", |row| Cell::text(row.lvid)),
            ("owner", |row| Cell::text(&row.owner)),
            ("public", |row| Cell::text(row.public)),
            ("access class", |row| Cell::text(&row.access_class)),
            ("acs path", |row| Cell::text(&row.acs_path)),
            ("copies", |row| Cell::Number(row.copies.count() as u64)),
            ("pvs", |row| Cell::table(&PvRow::IDS, &row.pvs)),
            ("disks", |row| {
                Cell::table(&PvRow::DISKS, row.pvs.iter().filter(|pv| pv.is_described()))
            }),
        ],
    );

    const BRIEF: View<Self> = View::table(&[
        ("name", |row| Cell::text(&row.name)),
        ("owner", |row| Cell::text(&row.owner)),
        ("public", |row| Cell::text(row.public)),
        ("access class", |row| Cell::text(&row.access_class)),
    ]);
}

#[derive(Serialize)]
struct PvRow {
    name: PvName,
    pvid: Uuid,
    model: String,
    serial: String,
    location: String,
    date_registered: String,
}

impl PvRow {
    const IDS: View<Self> = View::table(&[
        ("pv", |row| Cell::text(&row.name)),
        ("pvid", |row| Cell::text(row.pvid)),
        ("date registered", |row| Cell::text(&row.date_registered)),
    ]);

    const DISKS: View<Self> = View::table(&[
        ("pv", |row| Cell::text(&row.name)),
        ("model", |row| Cell::text(&row.model)),
        ("serial", |row| Cell::text(&row.serial)),
        ("location", |row| Cell::text(&row.location)),
    ]);

    fn new(pv: Pv) -> Self {
        let Pv { name, pvid, model, serial, location, registered, .. } = pv;
        Self { name, pvid, model, serial, location, date_registered: registered.to_string() }
    }

    fn is_described(&self) -> bool {
        [&self.model, &self.serial, &self.location].iter().any(|text| !text.is_empty())
    }
}

/// Show the registration of one volume, or of all
#[derive(Args, Serialize, Deserialize)]
pub struct Show {
    /// Only this logical volume
    #[arg(long, group = "volume")]
    lv: Option<LvName>,
    /// Only this physical volume
    #[arg(long, group = "volume")]
    pv: Option<PvName>,
    /// Only the logical volume with this UUID
    #[arg(long, group = "volume")]
    lvid: Option<Uuid>,
    /// Only the physical volume with this UUID
    #[arg(long, group = "volume")]
    pvid: Option<Uuid>,
    /// One line for each logical volume, without its physical volumes
    #[arg(long, alias = "bf")]
    brief: bool,
}

impl Show {
    fn chosen_pv(&self, state: &State) -> Result<Option<Pv>> {
        let Some(id) = self.pvid else {
            return self.pv.as_ref().map(|name| state.pv_named(name)).transpose();
        };
        match state.all::<Pv>()?.into_iter().find(|pv| pv.pvid == id) {
            Some(pv) => Ok(Some(pv)),
            None => fail!(NotFound, "no PV has the id {id}"; "`ringvol lvr` shows every id"),
        }
    }

    fn chosen_lvs(&self, state: &State) -> Result<Vec<Lv>> {
        if let Some(name) = &self.lv {
            return Ok(vec![state.lv_named(name)?]);
        }
        let Some(id) = self.lvid else { return state.lvs() };
        match state.lvs()?.into_iter().find(|lv| lv.lvid == id) {
            Some(lv) => Ok(vec![lv]),
            None => fail!(NotFound, "no LV has the id {id}"; "`ringvol lvr` shows every id"),
        }
    }

    fn rows(&self, state: &State) -> Result<Vec<LvRow>> {
        let names = state.auth_names()?;
        let row = |lv: &Lv, pvs: Vec<Pv>| LvRow {
            name: lv.name.clone(),
            lvid: lv.lvid,
            owner: lv.owner.to_string(),
            public: lv.public,
            access_class: names.show_range(lv.range),
            acs_path: lv.acs_path.to_string(),
            copies: lv.copies,
            pvs: pvs.into_iter().map(PvRow::new).collect(),
        };
        if let Some(pv) = self.chosen_pv(state)? {
            return Ok(vec![row(&*state.lv(pv.lv)?, vec![pv])]);
        }
        let mut rows = Vec::new();
        for lv in self.chosen_lvs(state)? {
            rows.push(row(&lv, if self.brief { Vec::new() } else { state.pvs_of(lv.key)? }));
        }
        Ok(rows)
    }

    pub fn run(&self, call: &Call, _: &Pass<MdcPriv>) -> Result<()> {
        let rows = self.rows(&call.site.state())?;
        call.rows(if self.brief { &LvRow::BRIEF } else { &LvRow::FIELDS }, &rows)
    }
}

#[derive(Args, Serialize, Deserialize)]
#[group(required = true, multiple = false)]
struct Volume {
    /// A logical volume
    #[arg(long)]
    lv: Option<LvName>,
    /// A physical volume
    #[arg(long)]
    pv: Option<PvName>,
}

/// Change a volume's registration
#[derive(Args, Serialize, Deserialize)]
pub struct Change {
    #[command(flatten)]
    volume: Volume,
    /// Its new name
    #[arg(long)]
    name: Option<String>,
    /// When the PV was registered
    #[arg(long, value_name = "TIME")]
    date_registered: Option<Time>,
    #[command(flatten)]
    pv_fields: PvFields,
    #[command(flatten)]
    lv_fields: LvFields,
}

impl Change {
    pub fn run(&self, call: &Call, pass: &Pass<MdcPriv>) -> Result<()> {
        let owner = self.lv_fields.owner(call)?;
        let has_pv_fields = self.pv_fields != PvFields::default() || self.date_registered.is_some();
        call.change_and_warn(|state| match &self.volume {
            Volume { lv: Some(name), .. } if !has_pv_fields => {
                let old = state.lv_named(name)?;
                let name = self.name.as_deref().map_or(Ok(name.clone()), str::parse)?;
                let new =
                    self.lv_fields.apply(state, owner.as_ref(), Lv { name, ..old.clone() })?;
                if new.copies > old.copies {
                    directories::check_copies(state, &new, new.copies)?;
                }
                registration::change_lv(pass, state, &call.site.owner, &old, new, owner.as_ref())
            }
            Volume { pv: Some(name), .. } if self.lv_fields == LvFields::default() => {
                let old = state.pv_named(name)?;
                let name = self.name.as_deref().map_or(Ok(name.clone()), str::parse)?;
                let new = Pv {
                    name,
                    registered: self.date_registered.unwrap_or(old.registered),
                    ..old.clone()
                };
                let text = registration::change_pv(pass, state, &old, self.pv_fields.apply(new))?;
                Ok((text, Vec::new()))
            }
            _ => fail!(Usage, "an attribute of a PV goes with -pv, and one of an LV with -lv"),
        })
    }
}

/// Deregister a volume that holds nothing
#[derive(Args, Serialize, Deserialize)]
pub struct Remove {
    #[command(flatten)]
    volume: Volume,
}

impl Remove {
    pub fn run(&self, call: &Call, pass: &Pass<MdcPriv>) -> Result<()> {
        let site = call.site;
        match &self.volume {
            Volume { lv: Some(name), .. } => call.destroy(
                format!("deregister LV {name}, with its PVs, accounts and unbilled usage"),
                |state| registration::delete_lv(pass, state, &site.owner, &state.lv_named(name)?),
            ),
            Volume { pv: Some(name), .. } => {
                let pv = site.state().pv_named(name)?;
                if site.root().pv == pv.key && pv.key != ROOT_PV {
                    fail!(Busy, "the hierarchy is read from PV {name}"; "bring rpv back, and start the site again");
                }
                call.destroy(format!("deregister PV {name}"), |state| {
                    registration::delete_pv(pass, state, &*state.pv(pv.key)?)
                })?;
                let tended = site.tend_roots();
                let _mounting = site.mounting.of(pv.lv);
                let online = site.state().online_of(pv.lv).find(|it| it.key == pv.key).cloned();
                service::release(site, online.into_iter().collect());
                tended
            }
            _ => fail!(Usage, "give -lv or -pv"),
        }
    }
}
