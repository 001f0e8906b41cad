//! Keeps agents' tariff up to date with its files.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use swapgrid_charging::Tariff;
use swapgrid_daemon::{CancellationToken, FileStamp};
use swapgrid_scenario::{TariffFile, write_whole};

use crate::Agent;

/// A file is read once it has stayed the same for this long, so that a download is not read
/// halfway.
const POLL: Duration = Duration::from_millis(500);

type Table = Box<dyn Fn() -> Result<Option<TariffFile>, String> + Send>;
type Stamps = Vec<Option<FileStamp>>;

pub struct Prices {
    table: Table,
    table_files: Vec<PathBuf>,
    price_file: Option<PathBuf>,
    /// Holds a copy of the last good price file.
    folder: Option<PathBuf>,
    /// Of the files as they were last read, and as they were last seen.
    read: Stamps,
    seen: Stamps,
    problem: Option<String>,
}

impl Prices {
    /// `table` reads the `[tariff]` table afresh from `table_files`. With a `folder` for a copy,
    /// the last good prices stay in force across a restart too.
    pub fn new(
        table: impl Fn() -> Result<Option<TariffFile>, String> + Send + 'static,
        table_files: Vec<PathBuf>,
        folder: Option<PathBuf>,
    ) -> Self {
        let (read, seen, table) = (Vec::new(), Vec::new(), Box::new(table));
        Self { table, table_files, price_file: None, folder, read, seen, problem: None }
    }

    /// The tariff to start with.
    pub fn first(&mut self) -> Result<Option<Tariff>, String> {
        self.load().or_else(|problem| {
            let copy = (self.table)().ok().flatten().zip(self.copy());
            let from_copy =
                |(table, file)| TariffFile { file: Some(file), ..table }.load(Path::new("")).ok();
            let tariff = copy.and_then(from_copy).ok_or_else(|| problem.clone())?;
            self.problem = Some(problem);
            Ok(Some(tariff))
        })
    }

    /// Gives the agents each new tariff, or tells them what is wrong with it.
    pub async fn follow(mut self, agents: Vec<Agent>, shutdown: CancellationToken) {
        let mut news = self.problem.take().map(Err);
        loop {
            match &news {
                Some(Ok(_)) => tracing::info!("read new prices"),
                Some(Err(problem)) => {
                    tracing::error!(problem, "the last good prices stay in force")
                }
                None => {}
            }
            let mut is_taken = true;
            for agent in &agents {
                is_taken &= match news.clone() {
                    Some(Ok(tariff)) => agent.set_tariff(tariff).await.is_ok(),
                    Some(Err(problem)) => agent.reject_tariff(problem).await.is_ok(),
                    None => break,
                };
            }
            if !is_taken {
                self.read.clear();
            }
            if shutdown.run_until_cancelled(tokio::time::sleep(POLL)).await.is_none() {
                return;
            }
            let stamps = self.stamps();
            let is_new = stamps == self.seen && stamps != self.read;
            (self.seen, news) = (stamps, None);
            if is_new {
                let loaded = tokio::task::spawn_blocking(move || (self.load().transpose(), self));
                let Ok(loaded) = loaded.await else { return };
                (news, self) = loaded;
            }
        }
    }

    fn stamps(&self) -> Stamps {
        self.table_files.iter().chain(&self.price_file).map(|file| FileStamp::of(file)).collect()
    }

    fn load(&mut self) -> Result<Option<Tariff>, String> {
        // The stamps are taken first, so that a change during the reading is not missed.
        self.read = self.stamps();
        let Some(table) = (self.table)()? else { return Ok(None) };
        self.price_file.clone_from(&table.file);
        self.read.truncate(self.table_files.len());
        self.read.extend(self.price_file.as_deref().map(FileStamp::of));
        let tariff = table.load(Path::new("")).map_err(|problems| problems.to_string())?;
        if let Some((file, copy)) = table.file.zip(self.copy()) {
            write_whole(&copy, |to| io::copy(&mut File::open(file)?, to).map(drop))
                .inspect_err(|error| tracing::warn!(%error, "cannot keep a copy of the prices"))
                .ok();
        }
        Ok(Some(tariff))
    }

    fn copy(&self) -> Option<PathBuf> {
        let extension = self.price_file.as_ref()?.extension().unwrap_or_default();
        Some(self.folder.as_ref()?.join("last-prices").with_extension(extension))
    }
}
