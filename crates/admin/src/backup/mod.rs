//! `swapgrid admin backup` and `swapgrid admin restore`: the ledger to a file and back, on either bus.

mod format;

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use futures::TryStreamExt;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use swapgrid_bus::{Bus, LEASE_TTL, Lease, Ledger, NatsSettings};
use swapgrid_daemon::{DataFolder, Loader};

use self::format::{Reader, Writer};
use crate::{Error, Outcome};

/// A backup starts again when the optimizer trims what it has yet to read.
const TRIES: usize = 5;

/// Where the ledger is.
#[derive(Clone, Default, clap::Args)]
#[command(group = clap::ArgGroup::new("place")
    .args(["data", "nats", "config"]).required(true).multiple(true))]
pub struct LedgerArgs {
    /// The data folder of `swapgrid up`, where it runs without NATS
    #[arg(long, value_name = "DIR", conflicts_with_all = ["nats", "config", "network"])]
    pub data: Option<PathBuf>,
    /// The NATS servers, joined by commas
    #[arg(long, value_name = "URL")]
    pub nats: Option<String>,
    /// The optimizer's configuration, for its NATS servers and credentials
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The network's name on NATS [default: default]
    #[arg(long, value_name = "NAME")]
    pub network: Option<String>,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  swapgrid admin backup monday.ledger --config secrets/default/optimizer.toml
  swapgrid admin backup monday.ledger --data state")]
pub struct BackupArgs {
    /// The file to write. An earlier backup there is replaced once the new one is whole
    pub file: PathBuf,
    #[command(flatten)]
    pub ledger: LedgerArgs,
}

#[derive(clap::Args)]
#[command(after_help = "Stop the optimizers first. If a restore is interrupted, run it again.

Example:
  swapgrid admin restore monday.ledger --config secrets/default/optimizer.toml")]
pub struct RestoreArgs {
    /// The backup
    pub file: PathBuf,
    #[command(flatten)]
    pub ledger: LedgerArgs,
}

impl LedgerArgs {
    /// A misspelt folder is an error, and is not created.
    pub(crate) async fn open_existing(&self) -> Result<Ledger, Error> {
        match self.data.as_ref().filter(|folder| !Bus::is_embedded_in(folder)) {
            Some(folder) => Err(Error::bad_file(folder, "holds no ledger")),
            None => self.open().await,
        }
    }

    async fn open(&self) -> Result<Ledger, Error> {
        #[derive(Deserialize)]
        struct Optimizer {
            #[serde(default)]
            nats: NatsSettings,
            #[serde(flatten)]
            _rest: HashMap<String, IgnoredAny>,
        }
        if let Some(folder) = &self.data {
            return Ok(Bus::embedded(folder)?.ledger().await?);
        }
        let optimizer: Optimizer = (Loader::new("optimizer").file(self.config.clone()))
            .flag("--nats", "nats.urls", self.nats.as_ref())
            .flag("--network", "nats.network", self.network.as_ref())
            .load()?;
        Ok(Bus::connect(&optimizer.nats, "swapgrid").await?.ledger().await?)
    }
}

pub async fn backup(BackupArgs { file, ledger }: &BackupArgs) -> Result<Outcome, Error> {
    if file.exists() && Reader::open(file).is_err() {
        return Err(Error::bad_file(file, "is not a backup, so it is not replaced"));
    }
    let ledger = ledger.open_existing().await?;
    if ledger.last_sequence().await? == 0 {
        return Err(Error::Input("the ledger is empty; is this the right network?".into()));
    }
    let draft = file.with_added_extension(format!("{}.new", std::process::id()));
    let mut copied = copy(&ledger, &draft).await;
    for _ in 1..TRIES {
        if matches!(copied, Err(Error::Bus(swapgrid_bus::Error::Trimmed { .. }))) {
            copied = copy(&ledger, &draft).await;
        }
    }
    let entries = copied
        .and_then(|entries| {
            fs::rename(&draft, file).map(|()| entries).map_err(Error::writing(file))
        })
        .inspect_err(|_| drop(fs::remove_file(&draft)))?;
    Ok(outcome(format!("Wrote {entries} ledger entries to {}.", file.display()), file, entries))
}

async fn copy(ledger: &Ledger, path: &Path) -> Result<u64, Error> {
    let mut writer = Writer::create(path).map_err(Error::writing(path))?;
    let (mut entries, mut count) = (ledger.read(0).await?, 0);
    while let Some((_, entry)) = entries.try_next().await? {
        writer.push(&entry).map_err(Error::writing(path))?;
        count += 1;
    }
    writer.finish().map_err(Error::writing(path))?;
    Ok(count)
}

pub async fn restore(RestoreArgs { file, ledger }: &RestoreArgs) -> Result<Outcome, Error> {
    // The whole file is checked before the ledger is touched.
    let mut reader = Reader::open(file).map_err(|error| Error::bad_file(file, error))?;
    while reader.next().map_err(|error| Error::bad_file(file, error))?.is_some() {}

    let _folder = ledger.data.as_ref().map(DataFolder::lock).transpose()?;
    let ledger = ledger.open().await?;
    let Some(mut lease) = ledger.try_acquire("swapgrid restore").await? else {
        return Err(Error::Failed("an optimizer is running; stop them all, then restore".into()));
    };
    let filled = fill(&ledger, &mut lease, file).await;
    // It runs out by itself in any case.
    lease.release().await.ok();
    let entries = filled?;
    Ok(outcome(
        format!("Restored {entries} ledger entries from {}.", file.display()),
        file,
        entries,
    ))
}

/// Appends what the ledger lacks of the backup. It must hold nothing else.
async fn fill(ledger: &Ledger, lease: &mut Lease, file: &Path) -> Result<u64, Error> {
    let bad_file = |error| Error::bad_file(file, error);
    let interrupted = |cause: String| Error::Failed(format!("{cause}; run the restore again"));
    let occupied = || {
        let remedy = "restore into a new data folder, or under another network's name";
        Error::Input(format!("the ledger holds other entries, and was left as it is; {remedy}"))
    };
    let (mut reader, mut present) = (Reader::open(file).map_err(bad_file)?, ledger.read(0).await?);
    let (mut last, mut renewed) = (0, Instant::now());
    while let Some(entry) = reader.next().map_err(bad_file)? {
        if renewed.elapsed() > LEASE_TTL / 4 {
            renewed = Instant::now();
            lease.renew().await.map_err(|error| interrupted(error.to_string()))?;
        }
        last = match present.try_next().await? {
            Some((sequence, found)) if found == entry => sequence,
            Some(_) => return Err(occupied()),
            None => {
                ledger.append(last, entry).await.map_err(|error| interrupted(error.to_string()))?
            }
        };
    }
    present.try_next().await?.map_or(Ok(last), |_| Err(occupied()))
}

fn outcome(text: String, file: &Path, entries: u64) -> Outcome {
    Outcome { text, json: json!({"file": file.display().to_string(), "entries": entries}) }
}
