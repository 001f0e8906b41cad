//! Runs `simulate` in this process, on an example or on a scenario made for the test.

use std::fs;
use std::path::Path;

use clap::Parser;
use serde_json::Value;
use swapgrid_sim::Simulate;
use tempfile::TempDir;

/// Flags under which nobody is late and nothing breaks.
pub const CALM: &str = "--late 0 --no-shows 0 --pack-failures 0 --outages 0";

#[derive(Parser)]
struct Cli {
    #[command(flatten)]
    simulate: Simulate,
}

pub struct Case(TempDir);

impl Case {
    pub fn example(name: &str) -> Self {
        let (case, examples) = (TempDir::new().unwrap(), Path::new("../../examples"));
        for file in examples.join(name).read_dir().unwrap().flatten() {
            fs::copy(file.path(), case.path().join(file.file_name())).unwrap();
        }
        Self(case)
    }

    /// The road a-b-c-d, 100 km a link, with the rules and the tariff of `motorways`. Vehicles
    /// leave a for d at the `minutes` after 08:00 with 65 %, so they must swap at b or c.
    pub fn road(stations: &str, minutes: impl IntoIterator<Item = u32>) -> Self {
        let trip = |(n, minute): (usize, u32)| {
            format!("t{n},a,d,65,2026-03-06T{:02}:{:02}:00+01:00\n", 8 + minute / 60, minute % 60)
        };
        let trips: String = minutes.into_iter().enumerate().map(trip).collect();
        Self::example("motorways")
            .without("forecast.csv")
            .with("links.csv", "from,to,km\na,b,100\nb,c,100\nc,d,100\n")
            .with("stations.csv", &format!("id,node,stock,charger_kw,site_kw,bays\n{stations}\n"))
            .with("trips.csv", &format!("id,origin,destination,soc_pct,depart\n{trips}"))
    }

    pub fn with(self, file: &str, text: &str) -> Self {
        fs::write(self.0.path().join(file), text).unwrap();
        self
    }

    pub fn without(self, file: &str) -> Self {
        fs::remove_file(self.0.path().join(file)).unwrap();
        self
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.0.path().join(file)).unwrap()
    }

    /// A failure is its exit code and message. In `flags`, `./` is this case's folder.
    pub fn run(&self, flags: &str) -> Result<String, (u8, String)> {
        let folder = format!("{}/", self.0.path().display());
        let words = ["simulate", "./"].into_iter().chain(flags.split_whitespace());
        let cli = Cli::try_parse_from(words.map(|word| word.replace("./", &folder)));
        let answer = cli.map_err(|error| (2, error.to_string()))?.simulate.answer();
        answer.map_err(|error| (swapgrid_scenario::exit_code(error.as_ref()), format!("{error:#}")))
    }

    pub fn json(&self, flags: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{flags} --json")).unwrap()).unwrap()
    }
}

/// The number at a JSON pointer, for each policy that was run.
pub fn each(answer: &Value, pointer: &str) -> Vec<f64> {
    let read = |policy: &Value| policy.pointer(pointer).and_then(Value::as_f64).unwrap();
    answer["policies"].as_array().unwrap().iter().map(read).collect()
}
