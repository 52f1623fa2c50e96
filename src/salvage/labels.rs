//! Mending a PV's two labels.

use super::findings::{Fault, Finding, Run};
use crate::volumes::label::expected_label;

use crate::disk::vtoc::Vtoc;
use crate::model::error::{Cause, Result};
use crate::registry::volumes::{Place, Pv};
use crate::volumes::drives;

/// Does nothing to a drive that does not prove to be this PV's.
pub fn salvage(run: &Run, pv: &Pv) -> Result<()> {
    let site = run.call.site;
    let (online, place) = {
        let state = site.state();
        (state.find_online(pv.key), state.get::<Place>(pv.key)?)
    };
    let opened = || place.and_then(|place| drives::open(site, &place.path).ok());
    let Some(drive) = online.map(|online| online.drive.clone()).or_else(opened) else {
        return Ok(());
    };
    let expected = expected_label(&site.state(), pv)?;
    let (finding, label) = match drive.label_copies()? {
        [Err(newer), _] | [_, Err(newer)] if newer.cause == Cause::Refused => return Err(newer),
        [Ok(_), Ok(_)] => return Ok(()),
        [Ok(good), Err(error)] | [Err(error), Ok(good)] => {
            if good.check(&expected).is_err() {
                return Ok(());
            }
            (
                Finding::new(
                    Fault::LabelCopy,
                    &pv.name,
                    format!("one label is bad: {error}"),
                    "rewritten from the other",
                ),
                good,
            )
        }
        [Err(_), Err(_)] => {
            let proof =
                Vtoc::open(&drive).map(|vtoc| (vtoc.meta.site, vtoc.meta.pvid, vtoc.meta.floor));
            if proof.ok() != Some((expected.site, expected.pvid, expected.first_index)) {
                return Ok(());
            }
            (
                Finding::new(
                    Fault::BothLabels,
                    &pv.name,
                    "both labels are bad",
                    "rewritten from the registry",
                ),
                expected,
            )
        }
    };
    run.repair(finding, || drive.lock().and_then(|()| drive.write_label(&label)))
}
