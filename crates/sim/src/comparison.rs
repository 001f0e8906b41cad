//! The policies' outcomes side by side, as JSON, a table and sentences.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;
use swapgrid_render::summary::Summary;
use swapgrid_render::text::{NONE, brief, counted, decimal, printable};
use swapgrid_render::{Table, terminal};

use crate::forecast::Spoil;
use crate::outcome::{Outcome, Timed};
use crate::policy::Policy;
use crate::timed::{Conditions, Pace};

#[derive(Serialize)]
pub struct Comparison {
    pub scenario: String,
    pub currency: String,
    /// The last policy, whose summary stands at the top level.
    pub policy: Policy,
    #[serde(flatten)]
    pub summary: Summary,
    pub max_swaps: u32,
    pub has_forecast: bool,
    pub spoil_forecast: Option<Spoil>,
    /// `None` with a fixed stock.
    pub run: Option<Run>,
    pub policies: Vec<Outcome>,
}

/// What a run with a clock assumed.
#[derive(Serialize)]
pub struct Run {
    pub seed: u64,
    pub start: Timestamp,
    #[serde(flatten)]
    pub conditions: Conditions,
    pub has_tariff: bool,
    /// Whether reserved stations moved their charging to cheap hours.
    pub schedules_charging: bool,
    #[serde(skip)]
    pub zone: TimeZone,
}

impl Comparison {
    pub fn text(&self) -> String {
        let heading = format!("{}: {}", printable(&self.scenario), self.demand());
        terminal::paragraphs([heading, self.table().text(), self.notes().join("\n")])
    }

    pub fn demand(&self) -> String {
        let vehicles = self.summary.vehicles;
        let all = counted(vehicles.direct + vehicles.needing_a_swap(), "vehicle");
        format!(
            "{all}, {} in need of a swap",
            swapgrid_render::text::thousands(vehicles.needing_a_swap())
        )
    }

    /// A column for each policy.
    pub fn table(&self) -> Table {
        let names = self.policies.iter().map(|outcome| outcome.policy.name());
        let mut table = Table::new([""].into_iter().chain(names));
        let mut row = |label: &str, places, read: &dyn Fn(&Outcome) -> Option<f64>| {
            let cell = |outcome| read(outcome).map_or(NONE.into(), |value| decimal(value, places));
            table.row([label.to_owned()].into_iter().chain(self.policies.iter().map(cell)));
        };
        let timed = |read: fn(&Timed) -> Option<f64>| move |it: &Outcome| read(it.timed.as_ref()?);
        let priced = |label: &str| match self.currency.as_str() {
            "" => label.to_owned(),
            currency => format!("{label}, {currency}"),
        };
        row("Served", 0, &|it| Some(it.summary.vehicles.assigned as f64));
        if self.run.is_some() {
            row("Refused before leaving", 0, &timed(|it| Some(it.drivers.refused as f64)));
            row("Stranded on the way", 0, &timed(|it| Some(it.drivers.stranded as f64)));
        } else {
            row("No pack left", 0, &|it| Some(it.summary.vehicles.no_stock as f64));
        }
        row("No station in reach", 0, &|it| Some(it.summary.vehicles.unreachable as f64));
        if self.run.is_some() {
            row("Changed station", 0, &timed(|it| Some(it.drivers.redirected as f64)));
            row("Mean wait, min", 1, &timed(|it| Some(it.wait_minutes?.mean)));
            row("95 % wait at most, min", 1, &timed(|it| Some(it.wait_minutes?.p95)));
        }
        row("Mean detour, km", 1, &|it| it.means.detour_km);
        row(&priced("Cost per vehicle served"), 2, &|it| it.means.cost_per_vehicle);
        if self.run.is_some() {
            row("Energy handed out, kWh", 0, &timed(|it| Some(it.electricity.kwh)));
            row(&priced("Electricity bill"), 0, &timed(|it| Some(it.electricity.bill)));
            let per_kwh = |it: &Timed| {
                (it.electricity.kwh > 0.0).then(|| it.electricity.bill / it.electricity.kwh)
            };
            row(&priced("Bill per kWh"), 3, &timed(per_kwh));
            row("Peak of the network, kW", 0, &timed(|it| Some(it.electricity.network_peak_kw)));
            row("Peak of one station, kW", 0, &timed(|it| Some(it.electricity.station_peak_kw)));
        }
        row("Swaps per pack", 2, &|it| it.packs.swaps_per_pack);
        row("Mean level handed out, %", 1, &|it| it.means.soc_after_swap_pct);
        table
    }

    /// What a reader must know to judge the figures.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        match &self.run {
            None => {
                notes.push("Trips are answered in file order, and no pack is recharged.".into())
            }
            Some(run) => notes.extend(run.notes()),
        }
        if self.policy == Policy::Priced && !self.has_forecast {
            notes.push("With no forecast, priced learns from the requests as they come.".into());
        } else if self.policy == Policy::Priced && self.spoil_forecast.is_some() {
            notes.push("The forecast is spoilt on purpose.".into());
        }
        notes
    }
}

impl Run {
    fn notes(&self) -> Vec<String> {
        let it = &self.conditions;
        let [late, no_shows, packs, outages] =
            [it.late_pct, it.no_shows_pct, it.pack_failures_pct, it.outages_pct].map(brief);
        let (lead, wait) = (it.lead_minutes, it.max_wait_minutes);
        let mut notes = vec![
            format!(
                "Drivers book up to {lead} min ahead and wait up to {wait} min; {late} % leave late."
            ),
            format!(
                "No-shows add {no_shows} % to the bookings. In a day, {packs} % of packs and {outages} % of \
                 stations fail. Seed {}.",
                self.seed
            ),
        ];
        if !self.has_tariff {
            notes.push("With no tariff.toml, electricity costs `costs.energy_per_kwh`.".into());
        } else if !self.schedules_charging {
            let most = Pace::MOST_STATIONS_IN_FULL;
            notes.push(format!("Above {most} stations, charging is not moved to cheap hours."));
        }
        notes
    }
}
