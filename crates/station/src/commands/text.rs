//! An agent's answers, for a person to read. Times are in this machine's time zone.

use comfy_table::{Table, presets};
use jiff::tz::TimeZone;
use swapgrid_proto::{Time, v1};

pub trait Text {
    fn text(&self) -> String;
}

fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(head).add_rows(rows);
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt()
}

fn time(time: Option<Time>) -> String {
    let local = time.and_then(Time::timestamp).map(|time| time.to_zoned(TimeZone::system()));
    local.map(|time| time.strftime("%F %T").to_string()).unwrap_or_default()
}

/// With one decimal at most.
fn figure(value: f64) -> String {
    ((value * 10.0).round() / 10.0).to_string()
}

fn pct(value: f64) -> String {
    format!("{} %", figure(value))
}

fn pack(pack: &Option<v1::PackReading>) -> String {
    pack.as_ref()
        .map(|pack| format!("{} at {}", pack.serial, pct(pack.soc_pct)))
        .unwrap_or_default()
}

/// What stands for a pack that has no serial number yet.
fn serial(serial: &str) -> String {
    if serial.is_empty() { "(to come)" } else { serial }.to_owned()
}

impl Text for v1::AgentStatus {
    fn text(&self) -> String {
        let stock = self.inventory.clone().unwrap_or_default();
        let ready = stock.ready.iter().map(|it| format!("{} at {}", it.packs, pct(it.level_pct)));
        let limit = stock.site_limit_kw.map(|kw| format!(" of {} kW", figure(kw)));
        let link = |is_up| if is_up { "connected" } else { "not connected" };
        let facts = [
            ("Station", format!("{} at {}", self.station, self.node)),
            (
                "Packs",
                format!("{} in {} slots, {} charging", stock.packs, self.slots, stock.charging),
            ),
            ("Ready", ready.collect::<Vec<_>>().join(", ")),
            ("Promises", stock.promised.to_string()),
            ("Power", format!("{} kW{}", figure(stock.power_kw), limit.unwrap_or_default())),
            ("Swaps", format!("{}, billed {:.2} {}", self.swaps, self.billed, self.currency)),
            ("Hardware", link(self.hardware_connected).to_owned()),
            ("Broker", link(self.broker_connected).to_owned()),
            ("Outbox", self.unacknowledged.to_string()),
        ];
        let warnings = self.warnings.iter().map(|warning| ("Warning", warning.clone()));
        let line = |(name, value): (&str, String)| format!("{name:10}{}", value.trim_end());
        facts.into_iter().chain(warnings).map(line).collect::<Vec<_>>().join("\n")
    }
}

impl Text for v1::SlotList {
    fn text(&self) -> String {
        let rows = self.slots.iter().map(|slot| {
            let condition = slot.condition().as_str_name().trim_start_matches("SLOT_CONDITION_");
            let pack = slot.pack.as_ref();
            [
                slot.slot.to_string(),
                pack.map(|pack| pack.serial.clone()).unwrap_or_default(),
                pack.map(|pack| pct(pack.soc_pct)).unwrap_or_default(),
                pack.and_then(|pack| pack.soh_pct).map(pct).unwrap_or_default(),
                condition.to_lowercase().replace('_', " "),
                slot.target_pct.map(pct).unwrap_or_default(),
                Some(slot.power_kw).filter(|&kw| kw > 0.0).map(figure).unwrap_or_default(),
                slot.promise.clone(),
            ]
        });
        table(["Slot", "Pack", "Charge", "Health", "State", "To", "kW", "Promise"], rows)
    }
}

impl Text for v1::PromiseList {
    fn text(&self) -> String {
        if self.promises.is_empty() {
            return "No promise is open.".into();
        }
        let rows = self.promises.iter().map(|promise| {
            let late = promise.delay_seconds.div_ceil(60);
            [
                time(promise.due),
                promise.reservation.clone(),
                promise.vehicle.clone(),
                pct(promise.level_pct),
                promise.slot.to_string(),
                serial(&promise.pack),
                time(promise.ready)
                    + &if late > 0 { format!(", {late} min late") } else { String::new() },
                time(promise.hold_until),
            ]
        });
        table(
            ["Due", "Reservation", "Vehicle", "Level", "Slot", "Pack", "Ready", "Held until"],
            rows,
        )
    }
}

impl Text for v1::ChargingSchedule {
    fn text(&self) -> String {
        if self.periods.is_empty() {
            return "No pack is to be charged.".into();
        }
        let rows = self.periods.iter().map(|it| {
            let (slot, pack, promise) = (it.slot.to_string(), serial(&it.pack), it.promise.clone());
            [time(it.start), time(it.end), slot, pack, figure(it.kw), pct(it.target_pct), promise]
        });
        let table = table(["From", "Until", "Slot", "Pack", "kW", "To", "Promise"], rows);
        let (energy, peak) = (figure(self.energy_kwh), figure(self.peak_kw));
        let cost = self.energy_cost.map(|cost| format!(" for {cost:.2}")).unwrap_or_default();
        format!("{table}\n\n{energy} kWh from the grid{cost}, with a peak of {peak} kW.")
    }
}

impl Text for v1::PackHistory {
    fn text(&self) -> String {
        let rows = self.moves.iter().map(|it| {
            let way = if it.arrived { "came" } else { "left" }.to_owned();
            [time(it.time), way, pct(it.soc_pct), it.soh_pct.map(pct).unwrap_or_default()]
        });
        let table = table(["Time", "Move", "Charge", "Health"], rows);
        format!("{table}\n\nSwaps in which {} was handed out here: {}", self.serial, self.swaps)
    }
}

impl Text for v1::Consequences {
    fn text(&self) -> String {
        let lists = [("cannot be kept", &self.broken), ("will be late", &self.delayed)];
        let lists = lists.into_iter().filter(|(_, promises)| !promises.is_empty());
        lists.fold("Done.".to_owned(), |text, (fate, promises)| {
            format!(
                "{text}\nThese promises {fate}, and their drivers are told: {}",
                promises.join(", ")
            )
        })
    }
}

impl Text for v1::Swap {
    fn text(&self) -> String {
        let (handed_in, handed_out) = (pack(&self.handed_in), pack(&self.handed_out));
        format!("Handed in   {handed_in}\nHanded out  {handed_out}\nBill        {:.2}", self.bill)
    }
}

impl Text for v1::SwapGrant {
    fn text(&self) -> String {
        format!("The hardware is asked to hand out {} from slot {}.", pack(&self.pack), self.slot)
    }
}
