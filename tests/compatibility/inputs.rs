//! The files that people write: a scenario, and the file of `charge-plan`.

use std::fs;
use std::path::Path;

use serde_json::Value;
use swapgrid_tests::{example, swapgrid};

use crate::samples::{assert_answers, released, text, to_record, write_answers};

/// The last word of a command is a path in `folder`.
fn run(folder: &Path, command: &str) -> Value {
    let (command, input) = command.split_once(' ').unwrap();
    swapgrid(&[command, text(&folder.join(input)), "--json"]).json()
}

#[test]
#[ignore = "makes samples: `./dev record-release` runs it"]
fn record() {
    let folder = to_record("inputs").unwrap();
    assert_eq!(swapgrid(&["init", text(&folder.join("scenario"))]).code, Some(0));
    let charging = fs::read_to_string(example("charging/morning.toml")).unwrap();
    fs::write(folder.join("charging.toml"), format!("version = 1\n{charging}")).unwrap();
    let commands = ["check scenario", "solve scenario", "charge-plan charging.toml"];
    // Equally cheap plans and schedules may differ in these.
    let volatile =
        ["proof", "stations.price", "periods", "peak_kw", "promises.pack", "promises.ready"];
    write_answers(&folder.join("answers.json"), &commands, &volatile, |it| run(&folder, it));
}

#[test]
fn a_released_scenario_and_charging_file_give_the_answers_that_they_gave() {
    for folder in released("inputs") {
        assert_answers(&folder.join("answers.json"), |command| run(&folder, command));
    }
}
