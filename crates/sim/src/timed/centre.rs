//! The real optimizer, joined to the agents by a bus that loses nothing and takes no time.

use std::collections::{BTreeSet, HashMap};

use anyhow::Context;
use swapgrid_model::{Now, Trips};
use swapgrid_optimizer_core::{CallId, Core, Effect, Input, Network, Replay, Tuning};
use swapgrid_proto::v1;
use swapgrid_solver::Scenario;

use super::conditions::Pace;
use super::site::Site;
use crate::policy::Policy;

pub struct Centre {
    core: Core,
    ids: Vec<String>,
    places: HashMap<String, usize>,
    /// The changes that drivers would see on their watch streams, oldest first.
    pub published: Vec<v1::Reservation>,
    reply: Option<v1::reply::Kind>,
    entries: u64,
}

impl Centre {
    pub fn new(
        scenario: &Scenario,
        forecast: Option<&Trips>,
        (policy, max_swaps): (Policy, u32),
        (pace, now): (Pace, Now),
    ) -> Self {
        let tuning = Tuning {
            policy: match policy {
                Policy::Priced => swapgrid_optimizer_core::Policy::Priced,
                _ => swapgrid_optimizer_core::Policy::Greedy,
            },
            max_swaps,
            window_ms: 0,
            reprice_seconds: pace.reprice.as_secs() as u32,
            stale_seconds: 4 * pace.heartbeat.as_secs() as u32,
            // Nothing replays this ledger.
            snapshot_after_kb: 100_000_000,
            ..Tuning::default()
        };
        let replay = Replay::new(&Network::new(scenario, forecast.cloned()), &tuning);
        let ids: Vec<_> = scenario.stations.iter().map(|station| station.id.clone()).collect();
        Self {
            core: Core::new(replay, now),
            places: ids.iter().cloned().zip(0..).collect(),
            ids,
            published: Vec::new(),
            reply: None,
            entries: 0,
        }
    }

    pub fn station(&self, id: &str) -> Option<usize> {
        self.places.get(id).copied()
    }

    pub fn next_wake(&self) -> std::time::Duration {
        self.core.next_wake()
    }

    /// Its reply is there to be taken after [`Self::settle`].
    pub fn call(&mut self, now: Now, kind: v1::call::Kind) -> anyhow::Result<()> {
        let call = v1::Call { kind: Some(kind), ..v1::Call::default() };
        Ok(self.core.handle(now, Input::Call(CallId(0), Box::new(call)))?)
    }

    pub fn take_reply(&mut self) -> anyhow::Result<v1::Reservation> {
        match self.reply.take().context("the optimizer has not answered a driver")? {
            v1::reply::Kind::Reservation(reservation) => Ok(reservation),
            other => anyhow::bail!("the optimizer has refused a driver's call: {other:?}"),
        }
    }

    /// Passes messages until none is left. The `dirty` sites may have reports, and those that
    /// get a command join them.
    pub fn settle(
        &mut self,
        now: Now,
        sites: &mut [Site],
        dirty: &mut BTreeSet<usize>,
    ) -> anyhow::Result<()> {
        loop {
            for &station in dirty.iter() {
                for report in sites[station].reports.drain(..).map(Box::new) {
                    let station = self.ids[station].clone();
                    self.core.handle(now, Input::Report { station, report })?;
                }
            }
            let effects = self.core.poll(now);
            if effects.is_empty() && self.core.next_wake() > now.uptime {
                return Ok(());
            }
            for effect in effects {
                match effect {
                    Effect::Reply(_, reply) => self.reply = reply.kind,
                    Effect::Publish { reservation, .. } => self.published.push(*reservation),
                    Effect::Command { station, command } => {
                        let station = self.station(&station).context("a command for no station")?;
                        let input = swapgrid_station_core::Input::Command((*command).into());
                        sites[station].handle(now, &input)?;
                        dirty.insert(station);
                    }
                    Effect::Append(_) => {
                        self.entries += 1;
                        self.core.handle(now, Input::Appended { sequence: self.entries })?;
                    }
                    Effect::Trim { .. } => {}
                    Effect::Price(pricing) => {
                        self.core.handle(now, Input::Priced(pricing.run()?))?
                    }
                }
            }
        }
    }
}
