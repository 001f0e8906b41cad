//! What holds for all commands alike.

use clap::CommandFactory;

use crate::support::{Case, Cli};

const COMMANDS: [&str; 5] =
    ["solve", "compare", "sweep", "stock --budget 3", "report --out ./r.html"];

#[test]
fn every_help_has_an_example() {
    Cli::command().debug_assert();
    for command in Cli::command().get_subcommands_mut() {
        let example = format!("swapgrid {}", command.get_name());
        assert!(
            command.render_long_help().to_string().contains(&format!("  {example}")),
            "{example}"
        );
    }
}

#[test]
fn a_faulty_file_exits_2_with_its_line() {
    let case = Case::example("tiny").with("trips.csv", "id,origin,destination,soc_pct\nt,A,Z,40\n");
    COMMANDS.iter().for_each(|command| case.assert_fails(command, 2, "trips.csv, line 2"));
}

#[test]
fn no_output_replaces_an_input() {
    let trips = "id,origin,destination,soc_pct\nt,A,C,40\n";
    let case = Case::example("tiny").with("mine.csv", trips);
    for command in ["solve", "sweep", "stock --budget 3", "report"] {
        case.assert_fails(&format!("{command} --out ./links.csv"), 2, "the scenario's links");
        case.assert_fails(&format!("{command} --trips ./mine.csv --out ./mine.csv"), 2, "trips");
    }
    assert_eq!(case.read("mine.csv"), trips);
    case.text("stock --budget 3 --out ./stations.csv");
    assert_eq!(case.json("solve")["vehicles"]["assigned"], 3);
}

#[test]
fn no_name_can_steer_the_terminal() {
    let case = Case::hostile();
    for command in COMMANDS {
        let text = case.text(command);
        assert!(!text.contains(['\x1b', '\x07', '\u{202e}']), "{text:?}");
    }
}

#[test]
fn a_network_without_swaps_gets_an_answer_without_nan() {
    let emptied = [
        ("trips.csv", "id,origin,destination,soc_pct\nt,A,B,90\n"),
        ("trips.csv", "id,origin,destination,soc_pct\n"),
        ("stations.csv", "id,node,stock\ns,B,0\n"),
        ("stations.csv", "id,node,stock\n"),
    ];
    for (file, text) in emptied {
        let case = Case::example("tiny").with(file, text);
        let answers = COMMANDS.map(|command| case.text(command)).concat() + &case.read("r.html");
        assert!(!["NaN", "inf ", "-0.00"].iter().any(|flaw| answers.contains(flaw)), "{answers}");
        assert!(case.json("solve")["means"]["charging_minutes"].is_null());
    }
}
