//! Where a scenario comes from, as the command line says it, and the pass that reads it all.

use std::path::{Path, PathBuf};

use swapgrid_model::{Rules, Trips};
use swapgrid_render::terminal::tell;
use swapgrid_roads::Roads;
use swapgrid_solver::Scenario;

use crate::folder::{Folder, fits};
use crate::ids::NodeIndex;
use crate::input::Input;
use crate::problem::Checked;
use crate::settings::Settings;
use crate::{Flow, Problem, Problems, flows, limits, review, roads, stations, trips};

const HEADING: &str = "Scenario";

// A doc comment here would become the description of every command that flattens this in.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Source {
    /// The scenario's folder [default: the built-in Guangdong example]
    #[arg(value_name = "DIR")]
    pub dir: Option<PathBuf>,
    /// Roads from this file: a list of links, a distance matrix, an OSRM table or TNTP
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub links: Option<PathBuf>,
    /// Nodes from this file: a table or GeoJSON
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub nodes: Option<PathBuf>,
    /// Stations from this file: a table or GeoJSON
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub stations: Option<PathBuf>,
    /// Trips from this file
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub trips: Option<PathBuf>,
    /// Expected trips from this file
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub forecast: Option<PathBuf>,
    /// Replace a value of scenario.toml, as in costs.detour_per_km=2; may be repeated
    #[arg(long, value_name = "KEY=VALUE", help_heading = HEADING)]
    pub set: Vec<String>,
    /// The unit of lengths whose file states none: km, m, mi or ft
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub length_unit: Option<String>,
    /// The unit of driving times whose file states none: h, min or s
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub time_unit: Option<String>,
    /// The unit of charges whose file states none: percent or fraction
    #[arg(long, value_name = "UNIT", help_heading = HEADING)]
    pub soc_unit: Option<String>,
    /// The encoding of files that are not Unicode, such as gbk or windows-1252
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    pub encoding: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Loaded {
    pub scenario: Scenario,
    /// What was assumed or left out. Commands print these on standard error.
    pub warnings: Vec<Problem>,
}

/// An OD matrix, and the roads whose nodes it names.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub roads: Roads,
    pub flows: Vec<Flow>,
    pub warnings: Vec<Problem>,
}

/// How much of the demand a pass reads.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Demand {
    None,
    Trips,
    TripsAndForecast,
}

impl Source {
    /// The scenario in `dir`, with nothing replaced.
    pub fn folder(dir: impl Into<PathBuf>) -> Self {
        Self { dir: Some(dir.into()), ..Self::default() }
    }

    /// Refuses an output file that is one of the scenario's own, unless it is the table that the
    /// output is a new version of, such as `stations`.
    pub fn check_output(&self, out: &Path, renews: Option<&str>) -> Result<(), Problem> {
        let Ok(file) = out.canonicalize() else { return Ok(()) };
        let is = |given: &Option<PathBuf>, path: Option<&Path>| {
            given
                .as_ref()
                .and_then(|given| given.canonicalize().ok())
                .is_some_and(|it| Some(&*it) == path)
        };
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let inputs = [
            ("scenario", &None),
            ("tariff", &None),
            ("links", &self.links),
            ("nodes", &self.nodes),
            ("stations", &self.stations),
            ("trips", &self.trips),
            ("forecast", &self.forecast),
        ];
        let is_lost = |&(stem, given): &(&str, &Option<PathBuf>)| {
            let is_input =
                is(given, Some(&file)) || (is(&self.dir, file.parent()) && fits(&name, stem));
            is_input && renews != Some(stem)
        };
        inputs.into_iter().find(is_lost).map_or(Ok(()), |(stem, _)| {
            let message = format!("the output would replace the scenario's {stem}");
            Err(Problem::new(out.display(), message, "Write it to another file"))
        })
    }

    /// Reads the scenario, or reports every problem in it.
    pub fn load(&self) -> Result<Loaded, Problems> {
        self.read(Demand::Trips)
    }

    /// As [`Self::load`], with the warnings printed on standard error.
    pub fn load_and_warn(&self) -> Result<Scenario, Problems> {
        let Loaded { scenario, warnings } = self.load()?;
        tell("warning", &warnings);
        Ok(scenario)
    }

    /// As [`Self::load`], with no trips: their file is not read and need not exist.
    pub fn load_network(&self) -> Result<Loaded, Problems> {
        self.read(Demand::None)
    }

    /// As [`Self::load`], but it also checks the forecast, and warns of what is seldom meant.
    pub fn check(&self) -> Result<Loaded, Problems> {
        let mut loaded = self.read(Demand::TripsAndForecast)?;
        let dir = self.dir.as_deref().unwrap_or(Path::new("the built-in example"));
        loaded.warnings.extend(review::doubts(&loaded.scenario, &dir.to_string_lossy()));
        Ok(loaded)
    }

    /// Reads the OD matrix at `path`. Of the scenario it needs only the settings and the roads.
    pub fn load_matrix(&self, path: &Path) -> Result<Matrix, Problems> {
        let (folder, mut problems) = (Folder::open(self.dir.as_deref())?, Problems::default());
        let settings = self.settings(&folder, &[], &mut problems);
        let roads = self.roads(&folder, &settings, &mut problems);
        let input = problems.keep(Input::read(path, limits::FILE_BYTES));
        let flows = roads.as_ref().zip(input).and_then(|(roads, input)| {
            let nodes = NodeIndex::new(roads);
            let flows = flows::read(input, &nodes, &settings.conventions, &mut problems);
            problems.keep(flows)
        });
        let ((roads, flows), warnings) = problems.finish(roads.zip(flows))?;
        Ok(Matrix { roads, flows, warnings })
    }

    /// The expected trips, if the scenario has them.
    pub fn load_forecast(&self, roads: &Roads) -> Result<Option<Trips>, Problems> {
        let (folder, mut problems) = (Folder::open(self.dir.as_deref())?, Problems::default());
        let Some(input) = folder.optional("forecast", self.forecast.as_ref())? else {
            return Ok(None);
        };
        let conventions = self.settings(&folder, &[], &mut problems).conventions;
        let trips = trips::read(input, Some(&NodeIndex::new(roads)), &conventions, &mut problems);
        let trips = problems.keep(trips);
        problems.finish(trips).map(|(trips, _)| Some(trips))
    }

    /// The rules under further `KEY=VALUE` settings. No table is read, so if the levels change,
    /// the stations' stock must be read again with [`Self::load`].
    pub fn rules_with(&self, set: &[String]) -> Result<Rules, Problems> {
        let (folder, mut problems) = (Folder::open(self.dir.as_deref())?, Problems::default());
        let rules = self.settings(&folder, set, &mut problems).rules();
        problems.finish(rules).map(|(rules, _)| rules)
    }

    fn settings(&self, folder: &Folder, further: &[String], problems: &mut Problems) -> Settings {
        let flags = [
            ("length_unit", &self.length_unit),
            ("time_unit", &self.time_unit),
            ("soc_unit", &self.soc_unit),
            ("encoding", &self.encoding),
        ];
        let flags =
            flags.iter().filter_map(|(key, v)| Some(format!("files.{key}={}", v.as_ref()?)));
        let set: Vec<_> = flags.chain(self.set.iter().chain(further).cloned()).collect();
        let input = problems.keep(folder.required("scenario", None));
        input.and_then(|input| Settings::read(input, &set, problems)).unwrap_or_default()
    }

    fn roads(
        &self,
        folder: &Folder,
        settings: &Settings,
        problems: &mut Problems,
    ) -> Option<Roads> {
        let links = problems.keep(folder.required("links", self.links.as_ref()));
        let nodes = problems.keep(folder.optional("nodes", self.nodes.as_ref())).flatten();
        roads::read(links, nodes, &settings.conventions, problems)
    }

    fn read(&self, demand: Demand) -> Result<Loaded, Problems> {
        let (folder, mut found) = (Folder::open(self.dir.as_deref())?, Problems::default());
        let problems = &mut found;
        let settings = self.settings(&folder, &[], problems);
        let roads = self.roads(&folder, &settings, problems);
        let (nodes, conventions) = (roads.as_ref().map(NodeIndex::new), &settings.conventions);

        let levels = settings.battery.as_ref().map(|battery| &battery.pack.levels[..]);
        let stations = (folder.required("stations", self.stations.as_ref()))
            .and_then(|input| stations::read(input, levels, nodes.as_ref(), conventions, problems));
        let stations = problems.keep(stations);

        let mut read_trips = |input: Checked<_>| {
            let trips =
                input.and_then(|input| trips::read(input, nodes.as_ref(), conventions, problems));
            problems.keep(trips)
        };
        let trips = match demand {
            Demand::None => Some(Trips::default()),
            _ => read_trips(folder.required("trips", self.trips.as_ref())),
        };
        if demand == Demand::TripsAndForecast {
            folder.optional("forecast", self.forecast.as_ref()).transpose().and_then(read_trips);
        }

        let scenario = settings.rules().and_then(|rules| {
            Some(Scenario {
                name: settings.name.unwrap_or_else(|| folder.name()),
                currency: settings.currency.unwrap_or_default(),
                rules,
                roads: roads?,
                stations: stations?,
                trips: trips?,
            })
        });
        found.finish(scenario).map(|(scenario, warnings)| Loaded { scenario, warnings })
    }
}
