//! The power that the station may draw, and its prices. Whenever the limits may have changed, it
//! asks once for the power to be shared out again.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Chains, Planner, Site, SiteError};
use swapgrid_model::Kw;
use swapgrid_model::time::later;
use swapgrid_proto::{Invalid, check};

use super::energy_prices::EnergyPrices;
use crate::settings::{Settings, SiteLimit};

/// A limit that follows the time of day is laid out again this often.
const SITE_LASTS: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug)]
pub struct Grid {
    settings: Arc<Settings>,
    /// The operator's limit.
    cap: Option<Kw>,
    site: Arc<Site>,
    built: Timestamp,
    changed: bool,
    prices: EnergyPrices,
}

impl Grid {
    /// It counts as changed, since the settings may not be those under which promises were made.
    pub fn new(
        settings: Arc<Settings>,
        cap: Option<Kw>,
        prices: EnergyPrices,
        now: Timestamp,
    ) -> Result<Self, SiteError> {
        let site = Arc::new(settings.site(now, cap)?);
        Ok(Self { settings, cap, site, built: now, changed: true, prices })
    }

    pub fn site(&self) -> &Site {
        &self.site
    }

    pub fn shared_site(&self) -> Arc<Site> {
        Arc::clone(&self.site)
    }

    /// A planner for these chains, within the grid's limits.
    pub fn planner<'a, C: Chains>(&'a self, chains: &'a mut C) -> Planner<'a, C> {
        Planner::new(&self.site, chains).with_prices(self.is_priced())
    }

    pub fn cap(&self) -> Option<Kw> {
        self.cap
    }

    /// Whether packs compete for power or chargers.
    pub fn is_limited(&self) -> bool {
        self.cap.is_some() || self.settings.site_limit.is_some() || self.settings.chargers.is_some()
    }

    /// Whether there is a tariff, and so a scheduler whose plans are worth keeping.
    pub fn is_priced(&self) -> bool {
        self.prices.tariff().is_some()
    }

    pub fn prices(&self) -> &EnergyPrices {
        &self.prices
    }

    pub fn prices_mut(&mut self) -> &mut EnergyPrices {
        &mut self.prices
    }

    pub fn set_cap(&mut self, cap: Option<Kw>, now: Timestamp) -> Result<(), Invalid> {
        cap.map(|cap| check::number("kw", cap.0, 0.0..=1e9)).transpose()?;
        self.cap = cap;
        self.rebuild(now);
        Ok(())
    }

    pub fn advance(&mut self, now: Timestamp) {
        if matches!(self.settings.site_limit, Some(SiteLimit::Daily(_)))
            && !(self.built..later(self.built, SITE_LASTS)).contains(&now)
        {
            self.rebuild(now);
        }
    }

    pub fn rebuild(&mut self, now: Timestamp) {
        // The settings have built a site before, and the cap has been checked.
        if let Ok(site) = self.settings.site(now, self.cap) {
            self.site = Arc::new(site);
        }
        (self.built, self.changed) = (now, true);
    }

    /// Whether the power must be shared out again.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::time;
    use jiff::tz::TimeZone;
    use swapgrid_charging::{Daily, Day};

    use super::*;
    use crate::fixtures::{at, settings};
    use crate::samples::rack_and_grid;

    #[test]
    fn a_cap_binds_and_asks_once_for_sharing_and_a_bad_one_changes_nothing() {
        let (_, mut grid) = rack_and_grid(settings(&[]));
        assert!(grid.take_changed() && !grid.is_limited());
        assert!(grid.set_cap(Some(Kw(f64::NAN)), at(0.0)).is_err());
        assert!(!grid.take_changed() && grid.cap().is_none());
        grid.set_cap(Some(Kw(30.0)), at(0.0)).unwrap();
        assert_eq!((grid.site().limit_at(at(0.0)), grid.is_limited()), (Kw(30.0), true));
        assert_eq!([grid.take_changed(), grid.take_changed()], [true, false]);
    }

    #[test]
    fn a_daily_limit_is_laid_out_again_after_a_day_and_when_the_clock_goes_back() {
        let mut settings = settings(&[]);
        let usual = Day::new(vec![(time(0, 0, 0, 0), Kw(10.0))]).unwrap();
        let daily = Daily { zone: TimeZone::UTC, usual, seasons: Vec::new() };
        settings.site_limit = Some(SiteLimit::Daily(daily));
        let (_, mut grid) = rack_and_grid(settings);
        grid.take_changed();
        let changes = [1439.0, 1440.0, 1441.0, 1439.0].map(|minutes| {
            grid.advance(at(minutes));
            grid.take_changed()
        });
        assert_eq!(changes, [false, true, false, true]);
    }
}
