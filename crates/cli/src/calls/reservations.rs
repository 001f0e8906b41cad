//! A driver's commands: one reservation each.

use swapgrid_proto::v1;
use swapgrid_render::terminal;

use super::common::Common;
use super::text;
use super::trip::{TripArgs, percent, place};
use crate::client::{answer, explain};

#[derive(clap::Args)]
pub struct Reserve {
    #[command(flatten)]
    trip: TripArgs,
    /// Makes the command safe to repeat: the same key gives the same reservation
    #[arg(long, value_name = "KEY")]
    request_id: Option<String>,
    #[command(flatten)]
    common: Common,
}

impl Reserve {
    pub async fn run(self) -> anyhow::Result<()> {
        let (trip, request_id) = (Some(self.trip.into()), self.request_id.unwrap_or_default());
        let mut client = self.common.gateway.connect().await?;
        let reservation = answer(client.reserve(v1::ReserveRequest { trip, request_id }).await)?;
        self.common.print(&reservation, text::reservation)
    }
}

#[derive(clap::Args)]
pub struct Quote {
    #[command(flatten)]
    trip: TripArgs,
    #[command(flatten)]
    common: Common,
}

impl Quote {
    pub async fn run(self) -> anyhow::Result<()> {
        let mut client = self.common.gateway.connect().await?;
        let quote = answer(client.quote(v1::QuoteRequest { trip: Some(self.trip.into()) }).await)?;
        self.common.print(&quote, text::reservation)
    }
}

#[derive(clap::Args)]
pub struct Show {
    /// The reservation
    id: String,
    /// Print each change until the reservation ends; with --json, one document a line
    #[arg(long, conflicts_with = "why")]
    watch: bool,
    /// Add the other stations, and what ruled out each
    #[arg(long)]
    why: bool,
    #[command(flatten)]
    common: Common,
}

impl Show {
    pub async fn run(self) -> anyhow::Result<()> {
        let Self { id, watch, why, common } = self;
        let mut client = common.gateway.connect().await?;
        if why {
            let explanation =
                answer(client.explain_reservation(v1::ExplainReservationRequest { id }).await)?;
            return common.print(&explanation, text::explanation);
        }
        if !watch {
            let reservation =
                answer(client.get_reservation(v1::GetReservationRequest { id }).await)?;
            return common.print(&reservation, text::reservation);
        }
        let mut changes =
            answer(client.watch_reservation(v1::WatchReservationRequest { id }).await)?;
        while let Some(change) = changes.message().await.map_err(explain)? {
            let shown = if common.json {
                serde_json::to_string(&change)?
            } else {
                text::reservation(&change)
            };
            terminal::print(&(shown + "\n"))?;
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Cancel {
    /// The reservation
    id: String,
    #[command(flatten)]
    common: Common,
}

impl Cancel {
    pub async fn run(self) -> anyhow::Result<()> {
        let mut client = self.common.gateway.connect().await?;
        let request = v1::CancelReservationRequest { id: self.id };
        self.common.print(&answer(client.cancel_reservation(request).await)?, text::reservation)
    }
}

#[derive(clap::Args)]
pub struct Progress {
    /// The reservation
    id: String,
    /// Where the vehicle is now: a node, or @LAT,LON
    #[arg(long, value_name = "NODE")]
    at: String,
    /// Its charge now, in percent
    #[arg(long, value_name = "PCT", value_parser = percent, allow_negative_numbers = true)]
    soc: f64,
    #[command(flatten)]
    common: Common,
}

impl Progress {
    pub async fn run(self) -> anyhow::Result<()> {
        let (node, position) = place(self.at);
        let request =
            v1::ReportProgressRequest { id: self.id, node, position, soc_pct: Some(self.soc) };
        let mut client = self.common.gateway.connect().await?;
        self.common.print(&answer(client.report_progress(request).await)?, text::reservation)
    }
}
