//! Gauges in Prometheus's text format.

use std::collections::{BTreeMap, HashMap};

use prometheus::TextEncoder;
use prometheus::proto::{Gauge, LabelPair, Metric, MetricFamily, MetricType};

use crate::model::text::escape;
use crate::site::report::{Cell, Sheet};

type Labels<'a> = Vec<(&'a str, String)>;

/// The samples of one gauge.
#[derive(Default)]
struct Family<'a> {
    help: &'a str,
    samples: Vec<Metric>,
    /// How often each set of labels has been met.
    met: HashMap<Labels<'a>, u32>,
}

impl<'a> Family<'a> {
    /// Names that differ can be written alike, and Prometheus refuses a series that comes twice.
    /// So each but the first gets the label `repeat`.
    fn add(&mut self, mut labels: Labels<'a>, value: f64) {
        let times = self.met.entry(labels.clone()).or_default();
        *times += 1;
        if *times > 1 {
            labels.push(("repeat", times.to_string()));
        }
        let pair = |(name, value): (&str, String)| {
            let mut pair = LabelPair::default();
            pair.set_name(name.into());
            pair.set_value(value);
            pair
        };
        let (mut sample, mut gauge) = (Metric::default(), Gauge::default());
        gauge.set_value(value);
        sample.set_gauge(gauge);
        sample.set_label(labels.into_iter().map(pair).collect());
        self.samples.push(sample);
    }

    fn encode(self, name: &str) -> String {
        let mut family = MetricFamily::default();
        family.set_name(format!("ringvol_{name}"));
        family.set_help(self.help.into());
        family.set_field_type(MetricType::GAUGE);
        family.set_metric(self.samples);
        // The encoder refuses only a family with no name or no samples.
        TextEncoder::new().encode_to_string(&[family]).unwrap_or_default()
    }
}

pub fn render<'a>(sheets: impl Iterator<Item = &'a Sheet>) -> String {
    let mut families = BTreeMap::<&str, Family>::new();
    for sheet in sheets {
        for row in &sheet.rows {
            let mut labels = Labels::new();
            for (name, cell) in sheet.headings.iter().zip(row) {
                if let Cell::Text(text) = cell {
                    labels.push((name, escape(text)));
                }
            }
            for (name, cell) in sheet.headings.iter().zip(row) {
                if let Cell::Gauge { help, value } = cell {
                    let family = families.entry(name).or_default();
                    family.help = help;
                    family.add(labels.clone(), *value);
                }
            }
        }
    }
    families.into_iter().map(|(name, family)| family.encode(name)).collect()
}
