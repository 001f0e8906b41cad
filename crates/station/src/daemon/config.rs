//! The agent's configuration as written, and the settings that it comes to.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::civil::Time;
use jiff::tz::TimeZone;
use serde::Deserialize;
use swapgrid_bus::NatsSettings;
use swapgrid_charging::{Daily, Day};
use swapgrid_daemon::{AccessSettings, LogSettings, TlsSettings};
use swapgrid_model::{Costs, Kw, Money, Rules, Soc};
use swapgrid_ocpp::OcppSettings;
use swapgrid_proto::limits::STATION_PACKS;
use swapgrid_proto::{Invalid, check};
use swapgrid_scenario::{BatteryFile, Problems, Source, TariffFile};
use swapgrid_station_core::hardware::Pack;

use crate::{Settings, SiteLimit, Storage};

const DATABASE: &str = "station.sqlite";
const DISK_RESERVE_BYTES: usize = 4 << 20;

#[derive(Debug, thiserror::Error)]
pub enum BadConfig {
    #[error(transparent)]
    Setting(#[from] Invalid),
    #[error(transparent)]
    Files(#[from] Problems),
}

/// What is given here replaces what `scenario` says.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub id: String,
    /// A scenario's folder, which has the station of this id.
    pub scenario: Option<PathBuf>,
    pub node: Option<String>,
    pub currency: Option<String>,
    pub data: PathBuf,
    pub keep_days: u16,
    pub max_database_mb: Option<u32>,
    pub grpc: SocketAddr,
    pub http: SocketAddr,
    /// For both addresses.
    pub tls: Option<TlsSettings>,
    /// The station is simulated, if this is not given.
    pub ocpp: Option<OcppSettings>,
    pub access: AccessSettings,
    pub nats: NatsSettings,
    pub log: LogSettings,
    battery: Option<BatteryFile>,
    rates: RatesTable,
    station: StationTable,
    tariff: Option<TariffFile>,
    packs: Vec<PackTable>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RatesTable {
    charging_per_hour: Option<f64>,
    energy_per_kwh: Option<f64>,
    per_swap: Option<f64>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct StationTable {
    slots: Option<u32>,
    charger_kw: Option<f64>,
    chargers: Option<usize>,
    site_kw: Option<f64>,
    site_kw_daily: Option<Vec<(String, f64)>>,
    /// For `site_kw_daily`; the tariff's, if not given.
    timezone: Option<String>,
    efficiency: Option<f64>,
    bays: Option<u32>,
    swap_minutes: Option<f64>,
    ready: Option<BTreeMap<String, u32>>,
    margin_minutes: Option<f64>,
    incoming_margin_pct: Option<f64>,
    max_delay_minutes: Option<f64>,
    min_soh_pct: Option<f64>,
    walk_ins: Option<bool>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct PackTable {
    serial: String,
    soc_pct: f64,
    soh_pct: Option<f64>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            id: String::new(),
            scenario: None,
            node: None,
            currency: None,
            data: "station-data".into(),
            keep_days: 400,
            max_database_mb: None,
            grpc: ([127, 0, 0, 1], 7410).into(),
            http: ([127, 0, 0, 1], 7411).into(),
            tls: None,
            ocpp: None,
            access: AccessSettings::default(),
            nats: NatsSettings::default(),
            log: LogSettings::default(),
            battery: None,
            rates: RatesTable::default(),
            station: StationTable::default(),
            tariff: None,
            packs: Vec::new(),
        }
    }
}

/// Replaces `setting` if the key is given and within its range.
fn set<T>(
    setting: &mut T,
    (key, value): (&'static str, Option<f64>),
    range: RangeInclusive<f64>,
    unit: impl Fn(f64) -> T,
) -> Result<(), Invalid> {
    if let Some(value) = value {
        *setting = unit(check::number(key, value, range)?);
    }
    Ok(())
}

impl Config {
    /// The keys, beyond those that end in `_file`, whose paths are relative to the file.
    pub(super) const PATHS: &[&str] = &["data", "scenario", "file"];

    /// All but the tariff, which is read apart since it is read again.
    pub fn settings(&self) -> Result<Settings, BadConfig> {
        if self.id.is_empty() {
            let problem = "is required; give --config FILE, or --scenario DIR and --id STATION";
            return Err(Invalid::new("id", problem).into());
        }
        let mut settings = match (&self.scenario, self.own_rules()?) {
            (Some(folder), None) => self.in_scenario(folder)?,
            (None, Some(rules)) => Settings::new(check::id("id", &self.id)?, "", rules),
            _ => return Err(Invalid::new("battery", "give either this table or a scenario").into()),
        };
        settings.node = self.node.clone().unwrap_or(settings.node);
        settings.currency = self.currency.clone().unwrap_or(settings.currency);
        check::id("node", &settings.node)?;
        check::text("currency", &settings.currency)?;
        // Real hardware does not hold the packs that a scenario makes up.
        if !self.packs.is_empty() || self.ocpp.is_some() {
            settings.starting_packs = self.starting_packs()?;
        }
        self.rates.apply(&mut settings.rules.costs)?;
        self.station.apply(&mut settings)?;
        if let Some(steps) = &self.station.site_kw_daily {
            settings.site_limit = Some(self.daily_limit(steps, settings.site_limit.as_ref())?);
        }
        if settings.slots.is_some_and(|slots| (slots as usize) < settings.starting_packs.len()) {
            return Err(Invalid::new("station.slots", "is less than the number of packs").into());
        }
        Ok(settings)
    }

    pub fn storage(&self) -> Result<Storage, Invalid> {
        let days = check::number("keep_days", self.keep_days.into(), 1.0..=36_500.0)?;
        let mut storage = Storage::file(self.data.join(DATABASE));
        storage.keep = Duration::from_secs_f64(days * 24.0 * 3600.0);
        storage.reserve_bytes = DISK_RESERVE_BYTES;
        storage.max_bytes = self.max_database_mb.map(|megabytes| u64::from(megabytes) << 20);
        Ok(storage)
    }

    /// The `[tariff]` table, or else the scenario's.
    pub fn tariff(&self) -> Result<Option<TariffFile>, Problems> {
        match (&self.tariff, &self.scenario) {
            (None, Some(folder)) => Source::folder(folder).tariff_file(),
            (own, _) => Ok(own.clone()),
        }
    }

    fn in_scenario(&self, folder: &Path) -> Result<Settings, BadConfig> {
        let scenario = Source::folder(folder).load_network()?.scenario;
        let Some(station) = scenario.stations.iter().find(|station| station.id == self.id) else {
            let some: Vec<_> = scenario.stations.iter().take(5).map(|it| it.id.as_str()).collect();
            let (id, folder) = (&self.id, folder.display());
            let problem =
                format!("{folder} has no station {id:?}; its first are {}", some.join(", "));
            return Err(Invalid::new("id", problem).into());
        };
        let node = &scenario.roads.node(station.node).id;
        let mut settings = Settings::for_station(station, node, &scenario.rules, None);
        settings.currency.clone_from(&scenario.currency);
        Ok(settings)
    }

    fn own_rules(&self) -> Result<Option<Rules>, Problems> {
        let Some(mut battery) = self.battery.clone() else { return Ok(None) };
        // A station drives nowhere, so it need not be told how vehicles do.
        battery.consumption_pct_per_km.get_or_insert(1.0);
        battery.reserve_pct.get_or_insert(0.0);
        Ok(Some(battery.rules(Path::new("the configuration")).map_err(|problem| *problem)?))
    }

    fn starting_packs(&self) -> Result<Vec<Pack>, Invalid> {
        if self.packs.len() > STATION_PACKS {
            return Err(Invalid::new("packs", format!("there may be at most {STATION_PACKS}")));
        }
        let mut serials = BTreeSet::new();
        let packs = self.packs.iter().map(|PackTable { serial, soc_pct, soh_pct }| {
            if !serials.insert(check::id("packs.serial", serial)?) {
                return Err(Invalid::new("packs.serial", format!("{serial:?} is listed twice")));
            }
            soh_pct.map(|soh| check::number("packs.soh_pct", soh, 0.0..=100.0)).transpose()?;
            let soc = check::soc("packs.soc_pct", *soc_pct)?;
            Ok(Pack { serial: serial.clone(), soc, soh_pct: *soh_pct })
        });
        packs.collect()
    }

    fn daily_limit(
        &self,
        steps: &[(String, f64)],
        most: Option<&SiteLimit>,
    ) -> Result<SiteLimit, Invalid> {
        const KEY: &str = "station.site_kw_daily";
        let zone = self
            .station
            .timezone
            .as_ref()
            .or(self.tariff.as_ref().and_then(|it| it.timezone.as_ref()));
        let zone = zone.and_then(|name| TimeZone::get(name.trim()).ok()).ok_or_else(|| {
            Invalid::new("station.timezone", "site_kw_daily needs one, such as \"Europe/Berlin\"")
        })?;
        let most = if let Some(SiteLimit::Constant(kw)) = most { *kw } else { Kw::UNLIMITED };
        let step = |(time, kw): &(String, f64)| {
            let time = Time::strptime("%H:%M", time.trim()).map_err(|_| {
                Invalid::new(KEY, format!("{time:?} is not a time such as \"08:00\""))
            })?;
            Ok((time, Kw(check::number(KEY, *kw, 0.0..=1e6)?).min(most)))
        };
        let steps = steps.iter().map(step).collect::<Result<_, Invalid>>()?;
        let usual = Day::new(steps).map_err(|error| Invalid::new(KEY, error.to_string()))?;
        Ok(SiteLimit::Daily(Daily { zone, usual, seasons: Vec::new() }))
    }
}

impl RatesTable {
    fn apply(&self, costs: &mut Costs) -> Result<(), Invalid> {
        let rates = [
            (&mut costs.charging_per_hour, ("rates.charging_per_hour", self.charging_per_hour)),
            (&mut costs.energy_per_kwh, ("rates.energy_per_kwh", self.energy_per_kwh)),
            (&mut costs.per_swap, ("rates.per_swap", self.per_swap)),
        ];
        rates.into_iter().try_for_each(|(rate, given)| set(rate, given, 0.0..=1e9, Money))
    }
}

impl StationTable {
    fn apply(&self, to: &mut Settings) -> Result<(), Invalid> {
        let spans = [
            (&mut to.swap_time, ("station.swap_minutes", self.swap_minutes)),
            (&mut to.safety_margin, ("station.margin_minutes", self.margin_minutes)),
            (&mut to.max_delay, ("station.max_delay_minutes", self.max_delay_minutes)),
        ];
        for (span, given) in spans {
            set(span, given, 0.0..=1440.0, |minutes| Duration::from_secs_f64(minutes * 60.0))?;
        }
        let slots = ("station.slots", self.slots.map(f64::from));
        set(&mut to.slots, slots, 1.0..=STATION_PACKS as f64, |slots| Some(slots as u32))?;
        set(&mut to.charger, ("station.charger_kw", self.charger_kw), 0.001..=1e6, |kw| {
            Some(Kw(kw))
        })?;
        let constant = |kw| Some(SiteLimit::Constant(Kw(kw)));
        set(&mut to.site_limit, ("station.site_kw", self.site_kw), 0.0..=1e6, constant)?;
        set(&mut to.efficiency, ("station.efficiency", self.efficiency), 0.1..=1.0, f64::from)?;
        let margin = ("station.incoming_margin_pct", self.incoming_margin_pct);
        set(&mut to.incoming_margin, margin, 0.0..=100.0, Soc::from_pct)?;
        set(
            &mut to.min_soh_pct,
            ("station.min_soh_pct", self.min_soh_pct),
            0.0..=100.0,
            f64::from,
        )?;
        to.chargers = self.chargers.or(to.chargers);
        to.bays = self.bays.or(to.bays);
        to.walk_ins = self.walk_ins.unwrap_or(to.walk_ins);
        let Some(ready) = &self.ready else { return Ok(()) };
        let ready = ready.iter().map(|(pct, &packs)| {
            let mut levels = to.rules.pack.levels.iter();
            let level = levels.find(|level| pct.parse() == Ok(level.pct()));
            let unknown =
                || Invalid::new("station.ready", format!("{pct} is not one of the levels"));
            Ok((*level.ok_or_else(unknown)?, packs))
        });
        to.ready = ready.collect::<Result<_, Invalid>>()?;
        Ok(())
    }
}
