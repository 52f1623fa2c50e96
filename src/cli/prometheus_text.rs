//! The rows of `metrics` as gauges, in Prometheus's text format.

use prometheus::TextEncoder;
use prometheus::proto::{Gauge, LabelPair, Metric, MetricFamily, MetricType};
use serde_json::Value;

use crate::model::size::RECORD;
use crate::model::text::escape;

const LABELS: [&str; 6] = ["lv", "pv", "account", "path", "kind", "cause"];

/// A row's subject and key, and the gauge's name and help. Rows count records, and gauges bytes.
#[rustfmt::skip]
const GAUGES: &[[&str; 4]] = &[
    ["lv", "mounted", "lv_mounted", "Whether the logical volume is mounted."],
    ["lv", "size", "lv_size_bytes", "The capacity of the logical volume."],
    ["lv", "used", "lv_used_bytes", "The space that its segments take."],
    ["lv", "left", "lv_free_bytes", "The space left on a mounted logical volume."],
    ["lv", "granted", "lv_granted_bytes", "The sum of the quotas of its accounts."],
    ["pv", "online", "pv_online", "Whether the physical volume is in service."],
    ["pv", "size", "pv_size_bytes", "The capacity of the physical volume."],
    ["pv", "used", "pv_used_bytes", "The space that its segments take."],
    ["pv", "left", "pv_free_bytes", "The space left on a physical volume in service."],
    ["pv", "segments", "pv_segments", "The segments on the physical volume."],
        ["pv", "io_errors", "pv_io_errors", "I/O errors since the physical volume entered service."],
    ["pv", "checksum_errors", "pv_checksum_errors", "Reads that met a bad block since then."],
    ["trouble", "present", "pv_trouble", "Why the physical volume has left service or takes no new files."],
    ["account", "quota", "account_quota_bytes", "The quota of the account."],
    ["account", "granted", "account_granted_bytes", "The quota that its master directories draw."],
    ["directory", "quota", "directory_quota_bytes", "The quota of the master directory."],
    ["directory", "used", "directory_used_bytes", "The space charged to the master directory."],
    ["site", "damaged", "damaged_segments", "Segments flagged as damaged or lost."],
    ["site", "requests", "retrieval_requests", "Users' retrieval requests that wait."],
    ["dump", "time", "dump_timestamp_seconds", "When the last dump of this kind began."],
    ["dump", "age", "dump_age_seconds", "The time since the last dump of this kind began."],
    ["dump", "skipped", "dump_skipped_segments", "Segments that it could not read."],
];

fn sample(row: &Value, key: &str, scale: u64) -> Option<Metric> {
    let value = row[key].as_f64().or(row[key].as_bool().map(f64::from))?;
    let label = |name: &&str| {
        let mut label = LabelPair::default();
        label.set_name((*name).into());
        label.set_value(escape(row[name].as_str()?));
        Some(label)
    };
    let (mut sample, mut gauge) = (Metric::default(), Gauge::default());
    gauge.set_value(value * scale as f64);
    sample.set_gauge(gauge);
    sample.set_label(LABELS.iter().filter_map(label).collect());
    Some(sample)
}

pub fn render(rows: &[Value]) -> String {
    let family = |&[subject, key, name, help]: &[&str; 4]| {
        let scale = if name.ends_with("_bytes") { RECORD } else { 1 };
        let own = rows.iter().filter(|row| row["subject"] == subject);
        let mut family = MetricFamily::default();
        family.set_name(format!("ringvol_{name}"));
        family.set_help(help.into());
        family.set_field_type(MetricType::GAUGE);
        family.set_metric(own.filter_map(|row| sample(row, key, scale)).collect());
        // The encoder refuses only a family with no name or no samples.
        TextEncoder::new().encode_to_string(&[family]).ok()
    };
    GAUGES.iter().filter_map(family).collect()
}
