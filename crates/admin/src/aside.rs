//! `swapgrid admin aside`: the messages that a daemon could not use, and why.

use data_encoding::BASE64;
use serde_json::json;
use swapgrid_bus::{SetAside, Subject};

use crate::{Error, LedgerArgs, Outcome};

#[derive(clap::Args)]
#[command(after_help = "With --json, each message comes with its first 16 KiB in Base64.

Example:
  swapgrid admin aside --config secrets/default/optimizer.toml")]
pub struct AsideArgs {
    #[command(flatten)]
    pub ledger: LedgerArgs,
}

pub async fn aside(args: &AsideArgs) -> Result<Outcome, Error> {
    let kept = args.ledger.open_existing().await?.set_aside().await?;
    let line = |it: &SetAside| format!("{}: {}", describe(&it.subject), it.reason);
    let text = match kept.as_slice() {
        [] => "No message has been set aside.".into(),
        _ => Vec::from_iter(kept.iter().map(line)).join("\n"),
    };
    let messages = kept.iter().map(|SetAside { subject, reason, payload }| {
        json!({"what": describe(subject), "reason": reason, "payload": BASE64.encode(payload)})
    });
    Ok(Outcome { text, json: json!({"messages": Vec::from_iter(messages)}) })
}

fn describe(subject: &Subject) -> String {
    match subject {
        Subject::FromStation(id) => format!("a report from {id:?}"),
        Subject::ToStation(id) => format!("a command to {id:?}"),
        Subject::Calls => "a call".into(),
        _ => "a change of a reservation".into(),
    }
}
