//! Prometheus metrics. Services in one process share a name by giving it different labels.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
pub use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::metrics::histogram::exponential_buckets;
use prometheus_client::registry::{Metric, Registry};

pub type Gauge = prometheus_client::metrics::gauge::Gauge<f64, AtomicU64>;

type Labels = Vec<(&'static str, String)>;
type Families<M> = HashMap<&'static str, Family<Labels, M>>;

/// Each method finds the series, or makes it, under `swapgrid_<name>`. Keep the handle on a hot
/// path.
#[derive(Clone, Default)]
pub struct Metrics(Arc<Mutex<Inner>>);

#[derive(Default)]
struct Inner {
    registry: Registry,
    counters: Families<Counter>,
    gauges: Families<Gauge>,
    histograms: Families<Histogram>,
}

impl Metrics {
    /// `_total` is added to the name.
    pub fn counter(
        &self,
        name: &'static str,
        help: &str,
        labels: &[(&'static str, &str)],
    ) -> Counter {
        let inner = &mut *self.lock();
        series(&mut inner.registry, &mut inner.counters, (name, help), labels, Counter::default)
    }

    pub fn gauge(&self, name: &'static str, help: &str, labels: &[(&'static str, &str)]) -> Gauge {
        let inner = &mut *self.lock();
        series(&mut inner.registry, &mut inner.gauges, (name, help), labels, Gauge::default)
    }

    /// For durations in seconds, with buckets that double from half a millisecond to 16 s.
    pub fn histogram(
        &self,
        name: &'static str,
        help: &str,
        labels: &[(&'static str, &str)],
    ) -> Histogram {
        let inner = &mut *self.lock();
        let new = || Histogram::new(exponential_buckets(0.0005, 2.0, 16));
        series(&mut inner.registry, &mut inner.histograms, (name, help), labels, new)
    }

    /// Every series, in the OpenMetrics text format.
    pub fn render(&self) -> String {
        let mut text = String::new();
        // Writing to a string cannot fail.
        prometheus_client::encoding::text::encode(&mut text, &self.lock().registry).ok();
        text
    }

    fn lock(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn series<M: Clone>(
    registry: &mut Registry,
    families: &mut Families<M>,
    (name, help): (&'static str, &str),
    labels: &[(&'static str, &str)],
    new: fn() -> M,
) -> M
where
    Family<Labels, M>: Metric,
{
    let family = families.entry(name).or_insert_with(|| {
        let family = Family::new_with_constructor(new);
        registry.register(format!("swapgrid_{name}"), help.trim_end_matches('.'), family.clone());
        family
    });
    family.get_or_create_owned(&labels.iter().map(|&(key, text)| (key, text.to_owned())).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn services_share_a_name_and_any_text_is_a_safe_label() {
        let metrics = Metrics::default();
        for station in ["广州", "a\"b\\", "广州"] {
            metrics.counter("swaps", "Swaps", &[("station", station)]).inc();
        }
        let text = metrics.render();
        assert_eq!(text.matches("# TYPE").count(), 1);
        assert!(text.contains("swapgrid_swaps_total{station=\"广州\"} 2\n"), "{text}");
        assert!(text.contains(r#"swapgrid_swaps_total{station="a\"b\\"} 1"#), "{text}");
    }
}
