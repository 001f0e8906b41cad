//! A dispatcher's commands: the network as a whole.

use anyhow::ensure;
use swapgrid_proto::v1;
use swapgrid_render::text::{counted, printable};

use super::common::Common;
use super::text;
use crate::client::{Client, answer};

#[derive(clap::Args)]
pub struct Reservations {
    /// Only those with this status, such as assigned or no_stock
    #[arg(long, value_parser = status)]
    status: Option<v1::Status>,
    /// Only those with this in their id, vehicle, nodes or stations
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// How many to list at most
    #[arg(long, value_name = "N", default_value_t = 20)]
    limit: u32,
    #[command(flatten)]
    common: Common,
}

fn status(name: &str) -> Result<v1::Status, String> {
    let all = || (1..).map_while(|number| v1::Status::try_from(number).ok());
    let names = || Vec::from_iter(all().map(v1::Status::name)).join(", ");
    all().find(|status| status.name() == name).ok_or_else(|| format!("give one of {}", names()))
}

impl Reservations {
    pub async fn run(self) -> anyhow::Result<()> {
        let mut client = self.common.gateway.connect().await?;
        let mut found = v1::ListReservationsResponse::default();
        while found.reservations.len() < self.limit as usize {
            let request = v1::ListReservationsRequest {
                page_size: self.limit - found.reservations.len() as u32,
                page_token: found.next_page_token,
                status: self.status.unwrap_or_default().into(),
                search: self.search.clone().unwrap_or_default(),
            };
            let page = answer(client.list_reservations(request).await)?;
            found.reservations.extend(page.reservations);
            found.next_page_token = page.next_page_token;
            if found.next_page_token.is_empty() {
                break;
            }
        }
        self.common.print(&found, text::reservations)
    }
}

/// Every page of the list.
pub async fn all_stations(client: &mut Client) -> anyhow::Result<v1::ListStationsResponse> {
    let mut all = v1::ListStationsResponse::default();
    loop {
        let request = v1::ListStationsRequest { page_size: 0, page_token: all.next_page_token };
        let page = answer(client.list_stations(request).await)?;
        all.stations.extend(page.stations);
        all.next_page_token = page.next_page_token;
        if all.next_page_token.is_empty() {
            return Ok(all);
        }
    }
}

pub async fn stations(common: Common) -> anyhow::Result<()> {
    let stations = all_stations(&mut common.gateway.connect().await?).await?;
    common.print(&stations, text::stations)
}

#[derive(clap::Args)]
pub struct Pack {
    /// The pack's serial number
    serial: String,
    #[command(flatten)]
    common: Common,
}

impl Pack {
    pub async fn run(self) -> anyhow::Result<()> {
        let mut client = self.common.gateway.connect().await?;
        let history = answer(client.get_pack(v1::GetPackRequest { serial: self.serial }).await)?;
        self.common.print(&history, text::pack)
    }
}

#[derive(clap::Args)]
pub struct Retire {
    /// The station
    id: String,
    #[command(flatten)]
    common: Common,
}

impl Retire {
    pub async fn run(self) -> anyhow::Result<()> {
        let mut client = self.common.gateway.connect().await?;
        let station =
            answer(client.retire_station(v1::RetireStationRequest { id: self.id }).await)?;
        self.common.print(&station, |station| format!("{} is retired.\n", printable(&station.id)))
    }
}

pub async fn audit(common: Common) -> anyhow::Result<()> {
    let audit = answer(common.gateway.connect().await?.run_audit(v1::RunAuditRequest {}).await)?;
    common.print(&audit, text::audit)?;
    ensure!(
        audit.breaches.is_empty(),
        "the audit found {}",
        counted(audit.breaches.len() as u64, "fault")
    );
    Ok(())
}
