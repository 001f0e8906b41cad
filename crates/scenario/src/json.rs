//! JSON documents, with their faults reported by line.

use serde::Deserialize;

use crate::Problem;
use crate::input::Text;
use crate::problem::Checked;

/// `what` names the format, for the remedy.
pub(crate) fn parse<'t, T: Deserialize<'t>>(text: &'t Text, what: &str) -> Checked<T> {
    serde_json::from_str(&text.text).map_err(|error| {
        let place = format!(" at line {} column {}", error.line(), error.column());
        let cause: String = error.to_string().replace(&place, "").chars().take(200).collect();
        let message = format!("{cause}, at column {}", error.column());
        let remedy = format!("Mend the JSON, which should be {what}");
        Problem::new(&text.file, message, remedy).at(error.line().max(1) as u64).into()
    })
}
