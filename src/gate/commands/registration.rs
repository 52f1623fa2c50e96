//! Volume registration.

use clap::Args;
use clap::builder::BoolishValueParser;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use crate::model::class::ClassRange;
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
use crate::site::state::State;
use crate::volumes::access::acs_path;
use crate::volumes::{mounting, registration};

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

/// Show the registration of one volume, or of all
#[derive(Args, Serialize, Deserialize)]
pub struct Show {
    /// Only this logical volume
    #[arg(long, conflicts_with = "pv")]
    lv: Option<LvName>,
    /// Only this physical volume
    #[arg(long)]
    pv: Option<PvName>,
    /// Leave out the physical volumes
    #[arg(long, alias = "bf")]
    brief: bool,
}

impl Show {
    pub fn run(&self, call: &Call, _: &Pass<MdcPriv>) -> Result<()> {
        let state = call.site.state();
        let lvs = match (&self.lv, &self.pv) {
            (Some(name), _) => vec![state.lv_named(name)?],
            (_, Some(name)) => vec![Lv::clone(&*state.lv(state.pv_named(name)?.lv)?)],
            _ => state.lvs()?,
        };
        let (names, mut rows) = (state.auth_names()?, Vec::new());
        for lv in lvs {
            let shown = state
                .pvs_of(lv.key)?
                .into_iter()
                .filter(|pv| self.pv.as_ref().map_or(!self.brief, |name| *name == pv.name));
            let pvs = shown.map(|pv| {
                json!({
                    "name": pv.name, "pvid": pv.pvid, "model": pv.model, "serial": pv.serial,
                    "location": pv.location, "date_registered": pv.registered.to_string(),
                })
            });
            rows.push(json!({
                "name": lv.name, "lvid": lv.lvid, "owner": lv.owner.to_string(), "public": lv.public,
                "access_class": names.show_range(lv.range), "acs_path": lv.acs_path.to_string(), "pvs": pvs.collect::<Vec<_>>(),
            }));
        }
        drop(state);
        call.rows(rows)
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
                let online = site.state().find_online(pv.key);
                call.destroy(format!("deregister PV {name}"), |state| {
                    registration::delete_pv(pass, state, &state.pv_named(name)?)
                })?;
                mounting::release(site, online.into_iter().collect());
                Ok(())
            }
            _ => fail!(Usage, "give -lv or -pv"),
        }
    }
}
