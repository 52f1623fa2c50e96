//! Which columns each report shows.

use super::tables::Column::{self, Bar, Bytes, Headed, Number, Size, Text};
use super::tables::View;
use crate::gate::table::Request;

const BILL: &[Column] = &[
    Text("account"),
    Text("path"),
    Text("deleted"),
    Number("gib_days"),
    Number("granted_gib_days"),
    Number("cost"),
];
const ACCOUNTS: &[Column] = &[
    Text("volume"),
    Headed("account", &Text("name")),
    Size("quota"),
    Headed("drawn", &Size("quota_used")),
    Bar("quota_used", "quota"),
];
const DIRECTORIES: &[Column] = &[
    Text("path"),
    Text("owner"),
    Text("account"),
    Size("quota"),
    Size("used"),
    Bar("used", "quota"),
];
const PVS: &[Column] = &[
    Headed("pv", &Text("name")),
    Text("pvid"),
    Text("model"),
    Text("serial"),
    Text("location"),
    Text("date_registered"),
];

#[rustfmt::skip]
pub fn of(request: &Request) -> View {
    match request {
        Request::List(_) => View::Sorted(&[
            Text("type"), Text("mode"), Text("owner"), Text("group"), Bytes("length"),
            Text("modified"), Text("name"), Text("target"),
        ]),
        Request::Status(_) => View::Fields(&[
            Text("path"), Text("uid"), Text("type"), Text("length"), Text("target"), Text("mode"),
            Text("owner"), Text("group"), Text("modified"), Text("lv"), Text("pv"),
            Text("access_class"), Text("damaged"), Text("flags"), Text("segment_file"),
        ], &[]),
        Request::GetQuota(_) => View::Table(&[
            Text("path"), Size("quota"), Size("used"), Bar("used", "quota"), Text("charged_to"),
            Size("moved_down"), Number("entries"), Number("dir_quota"), Number("gib_days"),
        ]),
        Request::User(_) => View::Fields(&[
            Text("user"), Text("uid"), Text("projects"), Text("ring"), Text("authorization"),
            Text("max_authorization"), Text("attachments"),
        ], &[("accounts", ACCOUNTS)]),
        Request::ListVols(_) => View::Table(&[
            Text("lv"), Text("pv"), Headed("size", &Size("records")), Size("used"), Size("left"),
            Bar("used", "records"), Number("segments"), Size("granted"), Text("mounted"),
            Text("inhibited"),
        ]),
        Request::ListMdir(_) => View::Fields(&[Text("volume")], &[
            ("accounts", ACCOUNTS), ("directories", DIRECTORIES),
            ("restrictions", &[Text("list"), Text("paths")]),
        ]),
        Request::Show(_) => View::Fields(&[
            Text("name"), Text("lvid"), Text("owner"), Text("public"), Text("access_class"),
            Text("acs_path"),
        ], &[("pvs", PVS)]),
        Request::ListDisks(disks) if disks.mounts => View::TableOr(&[
            Text("lv"), Text("missing"), Text("waiters"),
        ], "no mount is pending"),
        Request::ListDisks(_) => View::Table(&[
            Text("drive"), Text("name"), Text("state"), Text("pv"), Text("lv"), Text("trouble"),
        ]),
        Request::BillVolume(bill) if bill.csv => View::Csv(BILL),
        Request::BillVolume(_) => View::TableOr(BILL, "there is nothing to bill: the volume has had no master directory in this period"),
        Request::Metrics(_) => View::Prometheus,
        Request::ListAcl(_) => View::Table(&[Text("mode"), Text("id")]),
        Request::PrintAuthNames(_) => View::Table(&[Text("id"), Text("name")]),
        Request::ListGates(_) => View::Table(&[Text("gate"), Number("bracket"), Text("acl"), Text("entries")]),
        Request::LvAttached(_) => View::Lines(&[Text("attached")]),
        Request::PrintSysLog(_) => View::Lines(&[Text("time"), Text("severity"), Text("user"), Text("text")]),
        Request::ListDumps(_) => View::TableOr(&[
            Number("unit"), Text("kind"), Text("time"), Size("size"), Number("entries"),
            Number("segments"), Number("skipped"), Text("needed"), Text("state"), Text("file"),
        ], "the folder holds no unit"),
        Request::ListRetrievalRequests(_) => View::TableOr(&[
            Text("entered"), Text("user"), Text("path"), Text("new_path"),
        ], "no request is waiting"),
        Request::Reload(reload) if reload.list => View::Lines(&[Text("path")]),
        Request::SweepPv(_) => View::Lines(&[Text("path")]),
        Request::CheckMdcs(_) => View::Lines(&[Text("finding")]),
        _ => View::Table(&[Number("number"), Text("path"), Text("finding"), Text("action")]),
    }
}
