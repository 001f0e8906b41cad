//! What an agent is told about its station, and how it is to behave.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Daily, Site, SiteError, Tariff};
use swapgrid_model::time::later;
use swapgrid_model::{Kw, Rules, Soc, Station};
use swapgrid_proto::limits::STATION_PACKS;
use swapgrid_proto::promise_digest;
use tracing::Span;

use crate::hardware::Pack;

const DAY: Duration = Duration::from_secs(24 * 3600);

/// The most that the station may draw from the grid.
#[derive(Clone, Debug, PartialEq)]
pub enum SiteLimit {
    Constant(Kw),
    Daily(Daily<Kw>),
}

/// Start from [`Settings::new`] or [`Settings::for_station`]. `None` sets no limit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    pub id: String,
    /// The id of the node at which the station stands.
    pub node: String,
    pub currency: String,
    /// The curve, the levels, and the rates that a walk-in pays.
    pub rules: Rules,
    pub tariff: Option<Tariff>,
    /// What a new database starts with, from slot 1 on.
    pub starting_packs: Vec<Pack>,
    /// Packs to keep ready at each level, while the optimizer asks for nothing else.
    pub ready: Vec<(Soc, u32)>,

    pub slots: Option<u32>,
    /// The most that one pack can draw.
    pub charger: Option<Kw>,
    /// How many packs can charge at once.
    pub chargers: Option<usize>,
    pub site_limit: Option<SiteLimit>,
    /// The share of the grid's energy that reaches a pack.
    pub efficiency: f64,
    pub bays: Option<u32>,
    /// How long a swap takes a bay.
    pub swap_time: Duration,

    /// A pack that needs charging is planned to be ready this long before it is due.
    pub safety_margin: Duration,
    /// A pack that has yet to be handed in is planned to be this much emptier than expected.
    pub incoming_margin: Soc,
    /// A pack this far above a level, or below it, counts as that level.
    pub above_level: Soc,
    pub below_level: Soc,
    /// A promise whose pack would be later than this is broken.
    pub max_delay: Duration,
    pub min_soh_pct: f64,
    pub walk_ins: bool,
    /// How long a pack is held for a swap that has been granted.
    pub swap_timeout: Duration,
    /// How long a pack is believed to be charging without a reading that says so.
    pub reading_timeout: Option<Duration>,

    /// The longest time between two reports.
    pub heartbeat: Duration,
    /// The shortest, unless the second answers a command.
    pub report_pace: Duration,
    /// The shortest time between two runs of the scheduler.
    pub replan_pace: Duration,
    /// How long the scheduler may take. Its plan starts that long after it does.
    pub solver_budget: Duration,
    /// For a [`Rig`](crate::Rig), which has no clock: how often the scheduler may ask for more time.
    pub solver_steps: Option<u32>,
    /// Whether the wall clock keeps step with the uptime. If so, a jump is a correction and not
    /// time passing, and every promise moves with it.
    pub steady_clock: bool,
    /// Makes the span for one step of the trace that a `traceparent` names. By default there is none.
    pub span: fn(step: &'static str, traceparent: &str) -> Span,

    /// Obeys commands whatever their epoch and sequence, so that a checker can show that it notices.
    #[cfg(feature = "sabotage")]
    pub obey_stale_commands: bool,
}

impl Settings {
    /// An empty station without limits.
    pub fn new(id: impl Into<String>, node: impl Into<String>, rules: Rules) -> Self {
        Self {
            id: id.into(),
            node: node.into(),
            currency: String::new(),
            rules,
            tariff: None,
            starting_packs: Vec::new(),
            ready: Vec::new(),
            slots: None,
            charger: None,
            chargers: None,
            site_limit: None,
            efficiency: 1.0,
            bays: None,
            swap_time: Duration::from_secs(180),
            safety_margin: Duration::from_secs(120),
            incoming_margin: Soc::from_pct(3.0),
            above_level: Soc::from_pct(2.0),
            below_level: Soc::ZERO,
            max_delay: Duration::from_secs(15 * 60),
            min_soh_pct: 70.0,
            walk_ins: true,
            swap_timeout: Duration::from_secs(10 * 60),
            reading_timeout: None,
            heartbeat: Duration::from_secs(3),
            report_pace: Duration::from_millis(50),
            replan_pace: Duration::from_secs(1),
            solver_budget: Duration::from_secs(2),
            solver_steps: None,
            steady_clock: false,
            span: |_, _| Span::none(),
            #[cfg(feature = "sabotage")]
            obey_stale_commands: false,
        }
    }

    /// A scenario's station, which keeps the mix of levels that it starts with. Of a stock above
    /// [`STATION_PACKS`] it has the fullest packs.
    pub fn for_station(
        station: &Station,
        node: &str,
        rules: &Rules,
        tariff: Option<Tariff>,
    ) -> Self {
        let mut room = STATION_PACKS as u32;
        let mix = rules.pack.levels.iter().zip(station.stock.starting_packs()).rev();
        let ready: Vec<_> = mix
            .map(|(&level, packs)| {
                let packs = packs.min(room);
                room -= packs;
                (level, packs)
            })
            .collect();
        // A serial number has a bound on its length, and an id might fill it.
        let prefix = match &station.id {
            id if id.len() <= 40 => id.clone(),
            id => format!("{:016x}", promise_digest(id)),
        };
        let levels = ready.iter().flat_map(|&(level, packs)| (0..packs).map(move |_| level));
        let pack =
            |(soc, number)| Pack { serial: format!("{prefix}-{number}"), soc, soh_pct: None };
        Self {
            tariff,
            starting_packs: levels.zip(1..).map(pack).collect(),
            ready,
            charger: station.charger,
            site_limit: station.site.map(SiteLimit::Constant),
            bays: station.bays,
            ..Self::new(&station.id, node, rules.clone())
        }
    }

    /// The site from `now` on, under the operator's `cap`. Build it again after a day.
    pub fn site(&self, now: Timestamp, cap: Option<Kw>) -> Result<Site, SiteError> {
        let cap = cap.unwrap_or(Kw::UNLIMITED);
        let site = Site::new(&self.rules.pack.curve, self.charger.unwrap_or(Kw::UNLIMITED))?
            .with_chargers(self.chargers)
            .with_efficiency(self.efficiency)?;
        let daily = match &self.site_limit {
            None => return site.with_limit(cap),
            Some(SiteLimit::Constant(limit)) => {
                return site.with_limit(*limit)?.with_limit(limit.min(cap));
            }
            Some(SiteLimit::Daily(daily)) => daily,
        };
        // Beyond a week the year's lowest limit stands in, so that building again only adds power.
        let (week, year) = (later(now, 7 * DAY), later(now, 380 * DAY));
        let least = daily_steps(daily, now, year).fold(cap, |least, (_, limit)| least.min(limit));
        daily_steps(daily, now, week)
            .chain([(week, least)])
            .try_fold(site.with_limit(least)?, |site, (start, limit)| {
                site.with_limit_from(start, limit.min(cap))
            })
    }
}

/// The value at `start`, and each that follows before `end`.
pub(crate) fn daily_steps(
    daily: &Daily<Kw>,
    start: Timestamp,
    end: Timestamp,
) -> impl Iterator<Item = (Timestamp, Kw)> {
    let mut time = start;
    std::iter::from_fn(move || {
        (time < end).then(|| {
            let (limit, until) = daily.at(time);
            (std::mem::replace(&mut time, until), limit)
        })
    })
}
