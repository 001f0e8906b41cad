//! Runs a command in this process, on an example or on a scenario made for the test.

use std::fs;
use std::path::Path;

use clap::Parser;
use serde_json::Value;
use swapgrid_planner::Command;
use swapgrid_scenario::exit_code;
use tempfile::TempDir;

#[derive(Parser)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// A copy of an example, with room for output files.
pub struct Case(TempDir);

impl Case {
    pub fn example(name: &str) -> Self {
        let case = Self(TempDir::new().unwrap());
        let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples").join(name);
        for file in fs::read_dir(example).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), case.0.path().join(file.file_name())).unwrap();
        }
        case
    }

    /// The tiny example, with ids that would be markup, formulas or terminal commands.
    pub fn hostile() -> Self {
        let case = Self::example("tiny");
        let stations =
            case.read("stations.csv").replace("sb,", "=cmd,").replace("sc,", "<script>x</script>,");
        let trips = case.read("trips.csv").replace("only-b", "\"@SUM(1,\"\"2\"\")\"");
        let settings =
            (case.read("scenario.toml").replace("Five towns", "</title><img src=x>\\u001b[2J"))
                .replace("CNY", "<b>\\u0007");
        case.with("stations.csv", &stations.replace("se,", "a\u{202e}广州,"))
            .with("trips.csv", &trips)
            .with("scenario.toml", &settings)
            .with(
                "nodes.csv",
                "id,name\nA,\"\"\"><svg onload=x>\"\nB,</text><script>\nC,&amp;\nD,d\nE,e\n",
            )
    }

    pub fn with(self, file: &str, text: &str) -> Self {
        fs::write(self.0.path().join(file), text).unwrap();
        self
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.0.path().join(file)).unwrap()
    }

    /// `line` is a command and its flags. A word that starts with `./` is a file of this case.
    fn run(&self, line: &str) -> Result<String, (u8, String)> {
        let folder = self.0.path().to_str().unwrap();
        let words = line.split(' ').map(|word| word.replace("./", &format!("{folder}/")));
        let words = ["swapgrid".to_owned()].into_iter().chain(words).chain([folder.to_owned()]);
        let cli = Cli::try_parse_from(words).map_err(|e| (e.exit_code() as u8, e.to_string()))?;
        cli.command.answer().map_err(|error| (exit_code(error.as_ref()), format!("{error:#}")))
    }

    pub fn text(&self, line: &str) -> String {
        self.run(line).unwrap()
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    pub fn assert_fails(&self, line: &str, code: u8, cause: &str) {
        let (found, message) = self.run(line).unwrap_err();
        assert!(found == code && message.contains(cause), "exit {found}: {message}");
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
pub fn assert_near(found: &Value, right: f64) {
    assert!((number(found) - right).abs() < 0.005, "{found} is not {right}");
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
