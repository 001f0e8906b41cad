//! The top of the report: headline figures, and findings in plain words.

use maud::{Markup, html};
use swapgrid_render::page::{Tile, tiles};
use swapgrid_render::summary::{level_name, share};
use swapgrid_render::text::{NONE, counted, decimal, money, percent, thousands};

use super::Facts;
use crate::compare::saving_pct;
use crate::stations::ranked;
use crate::sweep::Setting;

/// A claim, and the figures behind it.
type Finding = [String; 2];

impl Facts<'_> {
    pub(super) fn headlines(&self) -> Markup {
        let levels: Vec<_> =
            self.scenario.rules.pack.levels.iter().copied().map(level_name).collect();
        let (lower, highest) = levels.split_at(levels.len().saturating_sub(1));
        html! {
            p.lead {
                "Vehicles that cannot finish their trip swap their battery pack at a station on the \
                 way. A pack's level is its charge when it is handed out: here " (lower.join(", ")) @if !lower.is_empty() { " or " } (highest.concat()) "."
            }
            @if self.plan.totals.swaps() > 0 { (tiles(&self.tiles())) }
            ul { @for [claim, detail] in self.findings() { li { strong { (claim) } " " (detail) } } }
        }
    }

    fn tiles(&self) -> [Tile; 4] {
        let (multi, comparison) = (&self.comparison.multi, &self.comparison);
        let (vehicles, cost) = (multi.summary.vehicles, multi.summary.cost.total);
        let (needy, stock) = (vehicles.needing_a_swap(), self.stock());
        let tile = |label: &str, value, note| Tile { label: label.to_owned(), value, note };
        let served =
            format!("{} of {} that need a swap", thousands(vehicles.assigned), thousands(needy));
        let each =
            multi.means.cost_per_vehicle.map_or(NONE.to_owned(), |c| money(c, self.currency()));
        let total = decimal(cost, if cost.abs() < 1e3 { 2 } else { 0 });
        let cost_label = format!("Operating cost, {}", self.currency());
        let packs = format!(
            "{} at {}",
            counted(stock, "pack"),
            counted(multi.stations.len() as u64, "station")
        );
        // Per swap, which stays fair where the two systems serve different numbers.
        let per_swap = multi.means.cost_per_vehicle.zip(comparison.single.means.cost_per_vehicle);
        let saving = per_swap.and_then(|(multi, single)| saving_pct(multi, single));
        let saving = saving.map_or(NONE.to_owned(), percent);
        [
            tile("Vehicles served", share(vehicles.assigned, needy), served),
            tile(cost_label.trim_end_matches([',', ' ']), total, format!("{each} a swap")),
            tile("Saved by several levels", saving, "per swap, against full packs only".to_owned()),
            tile("Stock used", share(vehicles.assigned, stock), format!("of {packs}")),
        ]
    }

    fn stock(&self) -> u64 {
        self.scenario.stations.iter().map(|station| u64::from(station.stock.total())).sum()
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        let findings = [
            Some(self.service()),
            self.saving(),
            self.out_of_reach(),
            self.shortage(),
            self.chief_price(),
        ];
        findings.into_iter().flatten().collect()
    }

    fn service(&self) -> Finding {
        let vehicles = self.comparison.multi.summary.vehicles;
        let needy = vehicles.needing_a_swap();
        let claim = match needy - vehicles.assigned {
            _ if needy == 0 => "No vehicle needs a swap.".to_owned(),
            0 => "Every vehicle that needs a swap gets one.".to_owned(),
            _ if vehicles.assigned == 0 => "No vehicle that needs a swap gets one.".to_owned(),
            _ => format!(
                "The network serves {} of the vehicles that need a swap.",
                share(vehicles.assigned, needy)
            ),
        };
        let (all, direct) =
            (counted(vehicles.direct + needy, "vehicle"), thousands(vehicles.direct));
        let direct = if vehicles.direct == 0 { "none" } else { &direct };
        [claim, format!("Of {all} in the study, {direct} can arrive without one.")]
    }

    fn saving(&self) -> Option<Finding> {
        let [multi, single] = [&self.comparison.multi, &self.comparison.single].map(|s| s.means);
        let [sooner, later] =
            [multi.charging_minutes?, single.charging_minutes?].map(|m| decimal(m, 1));
        let mut sentences = self.comparison.verdict();
        if !self.comparison.serve_equally_many {
            let costs = [multi.cost_per_vehicle?, single.cost_per_vehicle?];
            let [multi, single] = costs.map(|cost| money(cost, self.currency()));
            sentences.splice(1.., [format!("A swap costs {multi} against {single}.")]);
        }
        sentences
            .push(format!("Recharging a pack takes {sooner} minutes on average, against {later}."));
        let (claim, rest) = sentences.split_first()?;
        Some([claim.clone(), rest.join(" ")])
    }

    fn out_of_reach(&self) -> Option<Finding> {
        let unreachable = self.plan.totals.vehicles.unreachable;
        (unreachable > 0).then(|| {
            [
                format!(
                    "{} cannot be served, whatever the stock.",
                    counted(unreachable, "vehicle")
                ),
                "No station is in range of both ends of the trip. That calls for more stations, a \
                 second swap or more charge at the start."
                    .to_owned(),
            ]
        })
    }

    fn shortage(&self) -> Option<Finding> {
        let (vehicles, stations) = (self.plan.totals.vehicles, &self.stations);
        let advice = ranked(stations).first().and_then(|station| station.advice(self.currency()));
        let claim = match (vehicles.no_stock, &advice) {
            (0, _) if vehicles.assigned == 0 => return None,
            (0, None) => "More packs would gain nothing.".to_owned(),
            (0, Some(_)) => {
                "More packs would serve nobody more, but would lower the cost.".to_owned()
            }
            (short, _) => {
                format!("A shortage of packs leaves {} unserved.", counted(short, "vehicle"))
            }
        };
        let run_out =
            thousands(stations.iter().filter(|station| station.runs_out()).count() as u64);
        let all = counted(stations.len() as u64, "station");
        let idle = counted(self.stock().saturating_sub(vehicles.assigned), "pack");
        let detail = format!("Stock runs out at {run_out} of {all}, with {idle} left in all. ");
        Some([claim, (detail + &advice.unwrap_or_default()).trim_end().to_owned()])
    }

    /// The unit cost whose next value in its sweep moves the total most.
    fn chief_price(&self) -> Option<Finding> {
        let cost = self.comparison.multi.summary.cost.total;
        let rises = self.study.iter().flat_map(|study| &study.sweeps).filter_map(|series| {
            let base = series.base.filter(|&base| base > 0.0)?;
            let run = series.runs.iter().find(|run| run.value.as_f64() > Some(base * 1.01))?;
            let rise = 100.0 * (run.value.as_f64()? / base - 1.0);
            Some((Setting::named(&series.setting)?, rise, run.summary.cost.total - cost))
        });
        let (setting, rise, change) = rises.max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()))?;
        let direction = if change > 0.0 { "rise" } else { "fall" };
        let label = setting.label.replacen("Cost", "cost", 1).replacen("Worth", "worth", 1);
        let (rise, change) = (decimal(rise, 0), money(change.abs(), self.currency()));
        Some([
            format!("The {label} matters most."),
            format!(
                "If it were {rise} % higher, the operating cost would {direction} by {change}."
            ),
        ])
    }
}
