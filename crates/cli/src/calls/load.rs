//! An open-loop load generator: requests leave on schedule whether or not earlier ones have been
//! answered, and each one's latency counts from when it should have left.

use std::collections::BTreeMap;
use std::time::Duration;

use clap::value_parser;
use serde::Serialize;
use swapgrid_model::BadInput;
use swapgrid_proto::v1;
use swapgrid_render::Table;
use swapgrid_render::terminal::paragraphs;
use swapgrid_render::text::{decimal, thousands};
use swapgrid_scenario::Source;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

use super::common::Common;
use crate::client::{Client, code_name};

#[derive(clap::Args)]
pub struct Load {
    /// Reservations a second, taken in turn from the scenario's trips
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(1..=50_000))]
    rate: u32,
    /// How long to send
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u32).range(1..=3600))]
    seconds: u32,
    /// Cancel each reservation once it is confirmed, so that the packs last
    #[arg(long)]
    cancel: bool,
    /// Connections to spread the calls over
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = value_parser!(u16).range(1..=256))]
    connections: u16,
    /// Beyond this many unanswered calls, a request is counted as not sent
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_in_flight: usize,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Measured {
    seconds: f64,
    requests: u64,
    /// By a reservation's status, or by the gRPC code of an error.
    outcomes: BTreeMap<String, u64>,
    confirmed_per_second: f64,
    /// Of the requests that got a reservation; `None` if none did.
    latency_ms: Option<Percentiles>,
}

#[derive(Debug, PartialEq, Serialize)]
struct Percentiles {
    p50: f64,
    p90: f64,
    p99: f64,
    p999: f64,
    max: f64,
}

/// What became of one request, and its latency in milliseconds if it was answered.
type Sample = (String, Option<f32>);

#[derive(Default)]
struct Samples {
    outcomes: BTreeMap<String, u64>,
    latencies: Vec<f32>,
}

impl Samples {
    fn add(&mut self, (outcome, latency): Sample) {
        *self.outcomes.entry(outcome).or_default() += 1;
        self.latencies.extend(latency);
    }
}

impl Load {
    pub async fn run(self) -> anyhow::Result<()> {
        let scenario = self.source.load_and_warn()?;
        let trips = scenario.trips.rows().iter().map(|trip| crate::network::asked(&scenario, trip));
        if trips.len() == 0 {
            return Err(BadInput("the scenario has no trips to send".into()).into());
        }
        let mut clients = Vec::new();
        for _ in 0..self.connections {
            clients.push(self.common.gateway.connect().await?);
        }
        let requests = u64::from(self.rate) * u64::from(self.seconds);
        let (start, mut samples, mut calls) = (Instant::now(), Samples::default(), JoinSet::new());
        for ((number, trip), client) in (0..requests).zip(trips.cycle()).zip(clients.iter().cycle())
        {
            let due = start + Duration::from_secs_f64(number as f64 / f64::from(self.rate));
            if due > Instant::now() {
                sleep_until(due).await;
            }
            while let Some(sample) = calls.try_join_next() {
                samples.add(sample?);
            }
            if calls.len() < self.max_in_flight {
                calls.spawn(reserve(client.clone(), trip, due, self.cancel));
            } else {
                samples.add(("not_sent".into(), None));
            }
        }
        while let Some(sample) = calls.join_next().await {
            samples.add(sample?);
        }
        let seconds = start.elapsed().as_secs_f64().max(self.seconds.into());
        let Samples { outcomes, latencies } = samples;
        let confirmed = outcomes.get("assigned").copied().unwrap_or(0);
        let (confirmed_per_second, latency_ms) =
            (confirmed as f64 / seconds, Percentiles::of(latencies));
        self.common.print(
            &Measured { seconds, requests, outcomes, confirmed_per_second, latency_ms },
            text,
        )
    }
}

async fn reserve(mut client: Client, trip: v1::Trip, due: Instant, cancels: bool) -> Sample {
    let request = v1::ReserveRequest { trip: Some(trip), request_id: String::new() };
    let reservation = match client.reserve(request).await {
        Ok(response) => response.into_inner(),
        Err(status) => return (code_name(status.code()), None),
    };
    let (status, latency) = (reservation.status(), due.elapsed().as_secs_f32() * 1e3);
    let cancel = v1::CancelReservationRequest { id: reservation.id };
    if cancels && status.is_open() && client.cancel_reservation(cancel).await.is_err() {
        return ("not_cancelled".into(), Some(latency));
    }
    (status.name(), Some(latency))
}

impl Percentiles {
    fn of(mut values: Vec<f32>) -> Option<Self> {
        values.sort_by(f32::total_cmp);
        let max = f64::from(*values.last()?);
        let at =
            |per_mille: usize| f64::from(values[(values.len() * per_mille).div_ceil(1000) - 1]);
        Some(Self { p50: at(500), p90: at(900), p99: at(990), p999: at(999), max })
    }
}

fn text(measured: &Measured) -> String {
    let mut outcomes = Table::new(["Outcome", "Requests"]);
    for (outcome, &count) in &measured.outcomes {
        outcomes.row([outcome.clone(), thousands(count)]);
    }
    let latency = measured.latency_ms.as_ref().map(|&Percentiles { p50, p90, p99, p999, max }| {
        let mut latency = Table::new(["Latency", "p50", "p90", "p99", "p99.9", "max"]);
        latency.row(
            ["ms".to_owned()]
                .into_iter()
                .chain([p50, p90, p99, p999, max].map(|ms| decimal(ms, 1))),
        );
        latency.text()
    });
    let (requests, seconds) = (thousands(measured.requests), decimal(measured.seconds, 1));
    let rate = decimal(measured.confirmed_per_second, 0);
    let title = format!("{requests} requests in {seconds} s; {rate} confirmed a second.");
    paragraphs([title, outcomes.text(), latency.unwrap_or_default()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_the_least_value_that_covers_its_share() {
        let values = (1..=1000u16).rev().map(f32::from).collect();
        let expected = Percentiles { p50: 500.0, p90: 900.0, p99: 990.0, p999: 999.0, max: 1000.0 };
        assert_eq!(Percentiles::of(values), Some(expected));
        assert_eq!(Percentiles::of(vec![7.0]).unwrap().p50, 7.0);
        assert_eq!(Percentiles::of(Vec::new()), None);
    }
}
