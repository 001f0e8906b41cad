//! Odd things that the station has coped with. Each is logged, and the latest are shown to the
//! operator for a while.

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_model::time::earlier;

const KEPT: usize = 16;
const SHOWN_FOR: Duration = Duration::from_secs(3600);

#[derive(Debug, Default)]
pub struct Warnings(VecDeque<(Timestamp, String)>);

impl Warnings {
    pub fn add(&mut self, now: Timestamp, warning: String) {
        tracing::warn!("{warning}");
        self.0.retain(|(_, earlier)| *earlier != warning);
        if self.0.len() >= KEPT {
            self.0.pop_front();
        }
        self.0.push_back((now, warning));
    }

    /// The oldest first, each with its time.
    pub fn recent(&self, now: Timestamp) -> impl Iterator<Item = String> {
        let recent = self.0.iter().filter(move |(time, _)| *time >= earlier(now, SHOWN_FOR));
        recent.map(|(time, text)| format!("{time:.0}: {text}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn warnings_have_a_bound_and_one_that_is_repeated_shows_once_for_another_hour() {
        let mut warnings = Warnings::default();
        (0..40).for_each(|number| warnings.add(at(0.0), number.to_string()));
        warnings.add(at(30.0), "39".into());
        assert_eq!(warnings.recent(at(60.0)).count(), KEPT);
        assert_eq!(Vec::from_iter(warnings.recent(at(61.0))), ["2026-01-05T00:30:00Z: 39"]);
    }
}
