//! Picks one bidding zone from a file that may have several.

use crate::problem::{listed, quoted};
use crate::suggest::folded;

/// The index of the bidding zone that is `wanted`, or of the only one.
pub(super) fn choose_area(names: &[&str], wanted: Option<&str>) -> Result<usize, (String, String)> {
    let plain = |name: &str| folded(name.trim_start_matches("BZN|"));
    let found = match wanted {
        Some(wanted) => names.iter().position(|name| plain(name) == plain(wanted)),
        None => (names.len() == 1).then_some(0),
    };
    found.ok_or_else(|| {
        let message = wanted.map_or_else(
            || "it has prices for several zones".into(),
            |wanted| format!("it has no prices for the zone {}", quoted(wanted)),
        );
        (message, format!("Set zone under [tariff] to one of {}", listed(names.iter().copied())))
    })
}
