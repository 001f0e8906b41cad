//! The commands that call a running network's gateway.

mod common;
mod load;
mod overview;
mod reservations;
mod text;
mod trip;

use common::Common;
pub use overview::all_stations;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Reserve a pack for a trip
    #[command(after_help = "Example:\n  swapgrid reserve --from guangzhou --to shantou --soc 60")]
    Reserve(reservations::Reserve),
    /// See what a reservation would be, without making one
    #[command(
        after_help = "Example:\n  swapgrid quote --from guangzhou --to shantou --soc 60 --depart 2h"
    )]
    Quote(reservations::Quote),
    /// Show a reservation, follow it, or see why it is as it is
    #[command(after_help = "Example:\n  swapgrid show r4k7x2m9q1w8e5t3y --why")]
    Show(reservations::Show),
    /// Cancel a reservation and free its packs
    #[command(after_help = "Example:\n  swapgrid cancel r4k7x2m9q1w8e5t3y")]
    Cancel(reservations::Cancel),
    /// Say where a vehicle is, and get a new itinerary if it runs late or low
    #[command(
        after_help = "Example:\n  swapgrid progress r4k7x2m9q1w8e5t3y --at dongguan --soc 31"
    )]
    Progress(reservations::Progress),
    /// List reservations, newest first
    #[command(after_help = "Example:\n  swapgrid reservations --status no_stock --search shenzhen")]
    Reservations(overview::Reservations),
    /// List the stations with their packs and power
    #[command(after_help = "Example:\n  swapgrid stations --gateway http://127.0.0.1:7400")]
    Stations(Common),
    /// Show where a pack has been
    #[command(after_help = "Example:\n  swapgrid pack guangzhou-17")]
    Pack(overview::Pack),
    /// Take a station out of the network, and move its reservations
    #[command(after_help = "Example:\n  swapgrid retire shanwei --token-file admin.token")]
    Retire(overview::Retire),
    /// Compare the ledger with the stations; exits with 1 if an invariant is breached
    #[command(after_help = "Example:\n  swapgrid audit --token-file admin.token")]
    Audit(Common),
    /// Send reservations at a steady rate for a while, and measure the answers
    #[command(
        after_help = "Example:\n  swapgrid load examples/guangdong --rate 200 --seconds 10 --cancel"
    )]
    Load(load::Load),
}

impl Command {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Reserve(command) => command.run().await,
            Self::Quote(command) => command.run().await,
            Self::Show(command) => command.run().await,
            Self::Cancel(command) => command.run().await,
            Self::Progress(command) => command.run().await,
            Self::Reservations(command) => command.run().await,
            Self::Stations(common) => overview::stations(common).await,
            Self::Pack(command) => command.run().await,
            Self::Retire(command) => command.run().await,
            Self::Audit(common) => overview::audit(common).await,
            Self::Load(command) => command.run().await,
        }
    }
}
