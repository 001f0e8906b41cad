//! The operator's commands, which talk to a running agent over gRPC.

mod client;
mod export;
mod text;

use std::io::{self, Write};

use client::{Target, answer};
use export::Export;
use serde::Serialize;
use swapgrid_daemon::Failure;
use swapgrid_proto::v1;
use text::Text;

fn example(arguments: &str) -> String {
    format!("Example:\n  swapgrid-station {arguments}")
}

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Command {
    /// Show the stock, the power, the links and any warnings
    #[command(after_help = example("status --agent http://127.0.0.1:7410"))]
    Status(Plain),
    /// List the slots and their packs
    #[command(after_help = example("packs --json"))]
    Packs(Plain),
    /// List the open promises, the earliest first
    #[command(after_help = example("promises"))]
    Promises(Plain),
    /// Show when each pack charges, and what that costs
    #[command(after_help = example("schedule"))]
    Schedule(Plain),
    /// Show when a pack came and went
    #[command(after_help = example("history P-017"))]
    History(OnPack),
    /// Record that a pack has been put into a slot
    #[command(after_help = example("add-pack P-017 --soc 45 --soh 98"))]
    AddPack(AddPack),
    /// Record that a pack has been taken away
    #[command(after_help = example("remove-pack P-017"))]
    RemovePack(OnPack),
    /// Stop charging a pack and handing it out
    #[command(after_help = example("quarantine P-017"))]
    Quarantine(OnPack),
    /// Use a pack again
    #[command(after_help = example("unquarantine P-017"))]
    Unquarantine(OnPack),
    /// Take a slot out of service
    #[command(after_help = example("disable-slot 4"))]
    DisableSlot(OnSlot),
    /// Put a slot back into service
    #[command(after_help = example("enable-slot 4"))]
    EnableSlot(OnSlot),
    /// Lower the site's limit, or go back to the configured one
    #[command(after_help = example("limit 200"))]
    Limit(Limit),
    /// Keep the open promises, and take no new ones and no walk-ins
    #[command(after_help = example("drain"))]
    Drain(Plain),
    /// Take promises and walk-ins again
    #[command(after_help = example("reopen"))]
    Reopen(Plain),
    /// Record a swap by hand, for a reservation or a walk-in, and show its bill
    #[command(after_help = example("swap --reservation r7k2m --in P-101 --soc 22"))]
    Swap(Swap),
    /// Have the hardware swap a vehicle's pack
    #[command(after_help = example("start-swap r7k2m"))]
    StartSwap(StartSwap),
    /// Write the swaps and their bills as CSV
    #[command(after_help = example("export --since 2026-01-01 --until 2026-02-01 --out january.csv"))]
    Export(Export),
}

#[derive(Clone, Debug, clap::Args)]
pub struct Plain {
    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Debug, clap::Args)]
pub struct OnPack {
    /// The pack's serial number
    serial: String,
    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Debug, clap::Args)]
pub struct OnSlot {
    /// The slot's number, from 1
    slot: u32,
    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Debug, clap::Args)]
struct Gauges {
    /// The pack's charge
    #[arg(long, value_name = "PCT", allow_negative_numbers = true)]
    soc: f64,
    /// The pack's state of health
    #[arg(long, value_name = "PCT")]
    soh: Option<f64>,
}

#[derive(Clone, Debug, clap::Args)]
pub struct AddPack {
    #[command(flatten)]
    pack: OnPack,
    #[command(flatten)]
    gauges: Gauges,
    /// Its slot [default: the first empty one]
    #[arg(long)]
    slot: Option<u32>,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Limit {
    /// The most to draw from the grid
    #[arg(required_unless_present = "clear", allow_negative_numbers = true)]
    kw: Option<f64>,
    /// Go back to the configured limit
    #[arg(long, conflicts_with = "kw")]
    clear: bool,
    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Swap {
    /// The vehicle's reservation; without one it is a walk-in
    #[arg(long, value_name = "ID")]
    reservation: Option<String>,
    /// The serial number of the pack that is handed in
    #[arg(long = "in", value_name = "SERIAL")]
    handed_in: String,
    #[command(flatten)]
    gauges: Gauges,
    /// The pack to hand out [default: the agent chooses]
    #[arg(long = "out", value_name = "SERIAL")]
    handed_out: Option<String>,
    /// The level that a walk-in wants [default: the fullest ready pack]
    #[arg(long, value_name = "PCT", conflicts_with = "reservation")]
    level: Option<f64>,
    /// A walk-in's name, for the records
    #[arg(long, value_name = "NAME", conflicts_with = "reservation")]
    vehicle: Option<String>,
    /// Makes it safe to repeat a walk-in's command
    #[arg(long, value_name = "KEY")]
    request_id: Option<String>,
    #[command(flatten)]
    target: Target,
}

#[derive(Clone, Debug, clap::Args)]
pub struct StartSwap {
    /// A reservation, or a vehicle's token
    vehicle: String,
    #[command(flatten)]
    target: Target,
}

impl Gauges {
    fn of(self, serial: String) -> Option<v1::PackReading> {
        Some(v1::PackReading { serial, soc_pct: self.soc, soh_pct: self.soh })
    }
}

impl Command {
    /// Prints the answer on standard output.
    pub async fn run(self) -> Result<(), Failure> {
        let output = self.output().await?;
        match io::stdout().write_all(output.as_bytes()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// What [`Command::run`] prints.
    pub async fn output(self) -> Result<String, Failure> {
        macro_rules! call {
            ($target:expr, $method:ident($request:ident { $($fields:tt)* })) => {{
                let request = v1::$request { station: $target.station.clone(), $($fields)* };
                show(&$target, &answer($target.connect().await?.$method(request).await)?)
            }};
        }
        let is_on = matches!(self, Self::Quarantine(_) | Self::EnableSlot(_) | Self::Drain(_));
        match self {
            Self::Status(it) => call!(it.target, get_status(StationRequest {})),
            Self::Packs(it) => call!(it.target, list_slots(StationRequest {})),
            Self::Promises(it) => call!(it.target, list_promises(StationRequest {})),
            Self::Schedule(it) => call!(it.target, get_schedule(StationRequest {})),
            Self::History(it) => {
                call!(it.target, get_pack_history(PackRequest { serial: it.serial }))
            }
            Self::AddPack(AddPack { pack, gauges, slot }) => {
                call!(pack.target, add_pack(AddPackRequest { pack: gauges.of(pack.serial), slot }))
            }
            Self::RemovePack(it) => {
                call!(it.target, remove_pack(PackRequest { serial: it.serial }))
            }
            Self::Quarantine(OnPack { serial, target })
            | Self::Unquarantine(OnPack { serial, target }) => {
                call!(target, set_quarantine(SetQuarantineRequest { serial, quarantined: is_on }))
            }
            Self::DisableSlot(OnSlot { slot, target })
            | Self::EnableSlot(OnSlot { slot, target }) => {
                call!(target, set_slot_service(SetSlotServiceRequest { slot, in_service: is_on }))
            }
            Self::Limit(it) => call!(it.target, set_site_limit(SetSiteLimitRequest { kw: it.kw })),
            Self::Drain(it) | Self::Reopen(it) => {
                call!(it.target, set_draining(SetDrainingRequest { draining: is_on }))
            }
            Self::Swap(it) => call!(
                it.target,
                record_swap(RecordSwapRequest {
                    reservation: it.reservation.unwrap_or_default(),
                    handed_in: it.gauges.of(it.handed_in),
                    handed_out: it.handed_out.unwrap_or_default(),
                    level_pct: it.level,
                    vehicle: it.vehicle.unwrap_or_default(),
                    request_id: it.request_id.unwrap_or_default(),
                })
            ),
            Self::StartSwap(it) => {
                call!(it.target, start_swap(StartSwapRequest { vehicle: it.vehicle }))
            }
            Self::Export(export) => export.output().await,
        }
    }
}

fn show(target: &Target, answer: &(impl Serialize + Text)) -> Result<String, Failure> {
    Ok(if target.json { serde_json::to_string_pretty(answer)? } else { answer.text() } + "\n")
}
