//! `report`: the paper's figures for any scenario, as one HTML file.

mod curve;
mod findings;
mod journeys;
mod network;
mod sensitivity;

use std::path::PathBuf;

use maud::{Markup, html};
use swapgrid_model::{NodeId, Station};
use swapgrid_render::chart::Ink;
use swapgrid_render::layout::Layout;
use swapgrid_render::page::{document, section};
use swapgrid_render::summary::level_name;
use swapgrid_render::text::brief;
use swapgrid_render::{Table, terminal};
use swapgrid_scenario::{Source, write_whole};
use swapgrid_solver::{Plan, Scenario, System};

use crate::compare::Comparison;
use crate::solve::SolverName;
use crate::stations::StationUse;
use crate::swaps::Swaps;
use crate::sweep::{SETTINGS, Study, Vary};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  swapgrid report examples/guangdong --out guangdong.html
  swapgrid report examples/motorways --simulate")]
pub struct Report {
    #[command(flatten)]
    source: Source,
    /// The HTML file to write
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,
    /// Leave out the sweeps of C1 to C4, which take most of the time
    #[arg(long)]
    no_sweeps: bool,
    /// Add the four policies of `simulate`, side by side
    #[arg(long)]
    simulate: bool,
    /// Print the file's path and the findings as one JSON document
    #[arg(long)]
    json: bool,
}

/// What the sections are drawn from.
struct Facts<'a> {
    scenario: &'a Scenario,
    /// With several levels.
    plan: Plan,
    comparison: Comparison,
    study: Option<Study>,
    simulation: Option<Markup>,
    layout: Layout,
    /// With several levels, and under the names that a reader knows them by.
    stations: Vec<StationUse>,
}

impl Report {
    pub(crate) fn answer(self) -> anyhow::Result<String> {
        self.source.check_output(&self.out, None)?;
        let scenario = &self.source.load_and_warn()?;
        let (comparison, plan) = Comparison::new(scenario, SolverName::Flow, Swaps::ONE)?;
        let sweeps =
            || Study::run(&self.source, scenario, &Vary::of_the_paper(), System::Multi, Swaps::ONE);
        let study = (!self.no_sweeps && plan.totals.swaps() > 0).then(sweeps).transpose()?;
        let named = |(used, station): (&StationUse, _)| StationUse {
            id: station_name(scenario, station),
            ..used.clone()
        };
        let stations =
            comparison.multi.stations.iter().zip(&scenario.stations).map(named).collect();
        let layout = Layout::of(&scenario.roads);
        let simulate = || swapgrid_sim::report_section(&self.source, scenario);
        let simulation = self.simulate.then(simulate).transpose()?;
        let facts = Facts { scenario, plan, comparison, study, simulation, layout, stations };
        let page = document("Battery swap network study", &scenario.name, &facts.page());
        write_whole(&self.out, |out| out.write_all(page.as_bytes()))?;
        let findings: Vec<_> = facts.findings().into_iter().map(|f| f.join(" ")).collect();
        if self.json {
            let file = self.out.to_string_lossy();
            return Ok(terminal::json(&serde_json::json!({ "file": file, "findings": findings }))?);
        }
        Ok(terminal::paragraphs([findings.join("\n"), terminal::wrote(Some(&self.out))]))
    }
}

/// Its place, and its id unless that only repeats the place.
fn station_name(scenario: &Scenario, station: &Station) -> String {
    let node = scenario.roads.node(station.node);
    let place = node.name.as_ref().unwrap_or(&node.id);
    if [place, &node.id].contains(&&station.id) {
        place.clone()
    } else {
        format!("{place} ({})", station.id)
    }
}

impl Facts<'_> {
    fn page(&self) -> Markup {
        html! {
            (self.headlines())
            (self.map())
            @if self.plan.totals.swaps() > 0 {
                (self.systems())
                (self.swaps_by_station())
            }
            (self.next_pack())
            (self.journeys())
            (self.curve())
            @if let Some(study) = &self.study { (self.sensitivity(study)) }
            @if let Some(section) = &self.simulation { (section) }
            (self.method())
        }
    }

    fn systems(&self) -> Markup {
        let body = html! {
            p {
                "The usual practice is to hand out full packs only. With several levels, each vehicle \
                 reserves ahead and gets the one that suits its trip. " (self.comparison.verdict().join(" "))
            }
            (self.comparison.table().html())
            p.note {
                "The ratio is full packs only over several levels. Means are over the vehicles that \
                 swap. Both systems have the same number of packs at each station."
            }
        };
        section("Several levels against full packs only", &body)
    }

    fn method(&self) -> Markup {
        let rules = &self.scenario.rules;
        let mut settings = Table::new(["Assumption", "Value"]);
        for setting in &SETTINGS {
            let value = brief((setting.read)(rules));
            let unit = if setting.key.starts_with("costs.") { self.currency() } else { "" };
            settings.row([setting.label.to_owned(), format!("{value} {unit}")]);
        }
        let [vehicles, _, cost] = self.comparison.multi.summary.tables(self.currency());
        let body = html! {
            p {
                "A vehicle swaps once, and only if it cannot arrive above its reserve without. The \
                 plan serves as many vehicles as the stock allows, at the least cost of detours and \
                 recharging less the worth of the charge left on arrival. "
                (self.comparison.multi.assurance())
            }
            p {
                "The costs are those of operating for the period that the trips cover. They leave \
                 out buying packs and building stations, and the plan hands each pack out once."
            }
            div.halves { (settings.html()) div { (vehicles.html()) (cost.html()) } }
            p.note {
                "Made by swapgrid " (env!("CARGO_PKG_VERSION")) ". The model is that of L. Zhong and \
                 M. Pei, “Optimal Design for a Shared Swap Charging System Considering the Electric \
                 Vehicle Battery Charging Rate”, Energies 2020, 13, 1213, doi:10.3390/en13051213."
            }
        };
        section("Method and assumptions", &body)
    }

    fn currency(&self) -> &str {
        &self.scenario.currency
    }

    fn place(&self, node: NodeId) -> &str {
        let node = self.scenario.roads.node(node);
        node.name.as_deref().unwrap_or(&node.id)
    }

    /// Each level's name and ink, the same in every chart.
    fn levels(&self) -> Vec<(String, Ink)> {
        let levels = &self.scenario.rules.pack.levels;
        let ink = |rank| Ink::Ranked { rank, of: levels.len() };
        levels
            .iter()
            .enumerate()
            .map(|(rank, &level)| (format!("at {}", level_name(level)), ink(rank)))
            .collect()
    }
}
