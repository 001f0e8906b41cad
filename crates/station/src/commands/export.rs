//! The swaps and their bills, as CSV.

use std::io::{self, Write};
use std::path::PathBuf;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use swapgrid_daemon::Failure;
use swapgrid_proto::v1;
use swapgrid_scenario::{spreadsheet_safe, write_whole};

use super::client::{Target, answer};

const COLUMNS: &str = "number,time,station,reservation,vehicle,\
    in_serial,in_soc_pct,in_soh_pct,out_serial,out_soc_pct,out_soh_pct,bill,currency";

#[derive(Clone, Debug, clap::Args)]
pub struct Export {
    /// The first day or moment, in this machine's time zone unless it has an offset
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<Timestamp>,
    /// The first day or moment to leave out
    #[arg(long, value_name = "TIME", value_parser = moment)]
    until: Option<Timestamp>,
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    out: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

fn moment(text: &str) -> Result<Timestamp, &'static str> {
    let local = |_| TimeZone::system().to_timestamp(text.parse::<DateTime>()?);
    text.parse().or_else(local).map_err(|_| "write 2026-01-31, or 2026-01-31T08:00:00+01:00")
}

impl Export {
    pub(super) async fn output(self) -> Result<String, Failure> {
        let mut client = self.target.connect().await?;
        let station = self.target.station.clone();
        let status =
            answer(client.get_status(v1::StationRequest { station: station.clone() }).await)?;
        let (since, until) = (self.since.map(Into::into), self.until.map(Into::into));
        let mut request = v1::ListSwapsRequest { station, since, until, ..Default::default() };
        let mut all = v1::SwapList { swaps: Vec::new(), more: true };
        while all.more {
            let page = answer(client.list_swaps(request.clone()).await)?;
            request.after = page.swaps.last().map_or(0, |last| last.number);
            all.more = page.more && request.after > 0;
            all.swaps.extend(page.swaps);
        }
        if self.target.json {
            return Ok(serde_json::to_string_pretty(&all)? + "\n");
        }
        let Some(path) = &self.out else {
            let mut bytes = Vec::new();
            write_csv(&mut bytes, &all.swaps, &status.currency)?;
            return Ok(String::from_utf8(bytes)?);
        };
        write_whole(path, |file| write_csv(file, &all.swaps, &status.currency))?;
        Ok(format!("Wrote {} swaps to {}.\n", all.swaps.len(), path.display()))
    }
}

fn write_csv(to: &mut dyn Write, swaps: &[v1::SwapRecord], currency: &str) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(to);
    table.write_record(COLUMNS.split(','))?;
    let text = |text: &str| spreadsheet_safe(text).into_owned();
    let pack = |pack: Option<v1::PackReading>| {
        let v1::PackReading { serial, soc_pct, soh_pct } = pack.unwrap_or_default();
        [text(&serial), soc_pct.to_string(), soh_pct.map(|soh| soh.to_string()).unwrap_or_default()]
    };
    for record in swaps {
        let swap = record.swap.clone().unwrap_or_default();
        let time = swap.time.and_then(|time| time.timestamp()).unwrap_or_default();
        let names = [&swap.station, &record.reservation, &record.vehicle].map(|name| text(name));
        let row = [record.number.to_string(), format!("{time:.0}")].into_iter().chain(names);
        let row = row.chain(pack(swap.handed_in)).chain(pack(swap.handed_out));
        table.write_record(row.chain([swap.bill.to_string(), text(currency)]))?;
    }
    table.flush()
}
