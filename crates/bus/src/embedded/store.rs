//! The embedded ledger, in `ledger.db`.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use async_trait::async_trait;
use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use rusqlite::{Connection, params};

use crate::aside::KEPT;
use crate::lock::lock;
use crate::store::{BATCH_BYTES, BATCH_ENTRIES, Batch, Claim, Store};
use crate::{AppendError, Error, LEASE_TTL, SetAside, Subject};

pub(crate) const FILE: &str = "ledger.db";
const VERSION: u32 = 1;
const SCHEMA: &str = "
    BEGIN;
    CREATE TABLE entries (sequence INTEGER PRIMARY KEY, writer TEXT NOT NULL, entry BLOB NOT NULL);
    CREATE TABLE set_aside (
        number INTEGER PRIMARY KEY, subject TEXT NOT NULL, reason TEXT NOT NULL, payload BLOB NOT NULL
    );
    PRAGMA user_version = 1;
    COMMIT;";
/// Stands in the names of subjects that are stored.
const NETWORK: &str = "embedded";

pub(super) struct Sqlite {
    database: Arc<Mutex<Connection>>,
    /// In memory, since it cannot outlive the one process.
    claim: Mutex<Option<(Claim, Instant)>>,
}

impl Sqlite {
    pub fn open(folder: Option<&Path>) -> Result<Self, Error> {
        let path = folder.map_or(":memory:".into(), |folder| folder.join(FILE));
        let open = || -> Result<_, Box<dyn std::error::Error>> {
            folder.map(std::fs::create_dir_all).transpose()?;
            let database = Connection::open(&path)?;
            database.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")?;
            match database.pragma_query_value(None, "user_version", |row| row.get(0))? {
                0 => database.execute_batch(SCHEMA)?,
                VERSION => {}
                other => Err(format!("it has version {other}; this program reads {VERSION}"))?,
            }
            Ok(database)
        };
        let database = open()
            .map_err(|cause| Error::Unusable(format!("cannot open {}: {cause}", path.display())))?;
        Ok(Self { database: Arc::new(Mutex::new(database)), claim: Mutex::default() })
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, Error> {
        let database = self.database.clone();
        let done = tokio::task::spawn_blocking(move || work(&lock(&database))).await;
        done.map_err(Error::unavailable)?.map_err(Error::unavailable)
    }

    pub async fn keep(&self, message: SetAside) -> Result<(), Error> {
        self.run(move |database| {
            let row = params![message.subject.name(NETWORK), message.reason, &*message.payload];
            database.execute("INSERT INTO set_aside VALUES (NULL, ?, ?, ?)", row)?;
            let oldest = database.last_insert_rowid() - i64::from(KEPT);
            database.execute("DELETE FROM set_aside WHERE number <= ?", [oldest]).map(drop)
        })
        .await
    }
}

fn batch(database: &Connection, first: u64) -> rusqlite::Result<Batch> {
    let mut query = database.prepare_cached(
        "SELECT sequence, entry FROM entries WHERE sequence >= ? ORDER BY sequence LIMIT ?",
    )?;
    let mut rows = query.query(params![first, BATCH_ENTRIES])?;
    let (mut batch, mut bytes) = (Batch::new(), 0);
    while bytes < BATCH_BYTES
        && let Some(row) = rows.next()?
    {
        let entry: Vec<u8> = row.get(1)?;
        bytes += entry.len();
        batch.push((row.get(0)?, entry.into()));
    }
    Ok(batch)
}

fn unexpired(claim: &Option<(Claim, Instant)>) -> Option<&Claim> {
    claim.as_ref().filter(|(_, made)| made.elapsed() < LEASE_TTL).map(|(claim, _)| claim)
}

#[async_trait]
impl Store for Sqlite {
    async fn kept(&self) -> Result<Range<u64>, Error> {
        let query = "SELECT coalesce((SELECT min(sequence) FROM entries), 1),
                            coalesce((SELECT max(sequence) FROM entries), 0) + 1";
        self.run(|database| database.query_row(query, [], |row| Ok(row.get(0)?..row.get(1)?))).await
    }

    fn batches(self: Arc<Self>, first: u64) -> BoxStream<'static, Result<Batch, Error>> {
        stream::try_unfold((self, first), |(store, first)| async move {
            let batch = store.run(move |database| batch(database, first)).await?;
            let next = batch.last().map(|(sequence, _)| sequence + 1);
            Ok(next.map(|next| (batch, (store, next))))
        })
        .boxed()
    }

    async fn put(&self, sequence: u64, writer: &str, entry: Bytes) -> Result<(), AppendError> {
        const INSERT: &str = "INSERT INTO entries SELECT ?1, ?2, ?3
                              WHERE ?1 = coalesce((SELECT max(sequence) FROM entries), 0) + 1";
        const FIND: &str = "SELECT 1 FROM entries WHERE sequence = ? AND writer = ? AND entry = ?";
        let writer = writer.to_owned();
        let stored = self.run(move |database| {
            let row = params![sequence, writer, &*entry];
            Ok(database.prepare_cached(INSERT)?.execute(row)? == 1
                || database.prepare_cached(FIND)?.exists(row)?)
        });
        stored.await?.then_some(()).ok_or(AppendError::Fenced)
    }

    async fn trim(&self, before: u64) -> Result<(), Error> {
        let query = "DELETE FROM entries WHERE sequence < ?";
        self.run(move |database| database.execute(query, [before]).map(drop)).await
    }

    async fn set_aside(&self) -> Result<Vec<SetAside>, Error> {
        self.run(|database| {
            let mut query = database
                .prepare("SELECT subject, reason, payload FROM set_aside ORDER BY number")?;
            let rows = query.query_map([], |row| {
                let (subject, reason, payload): (String, _, Vec<u8>) = row.try_into()?;
                let subject = Subject::parse(&subject, NETWORK);
                Ok(subject.map(|subject| SetAside { subject, reason, payload: payload.into() }))
            })?;
            rows.filter_map(Result::transpose).collect()
        })
        .await
    }

    async fn claim(&self) -> Result<Option<Claim>, Error> {
        Ok(unexpired(&lock(&self.claim)).cloned())
    }

    async fn replace_claim(&self, revision: u64, text: &str) -> Result<Option<u64>, Error> {
        let mut last = lock(&self.claim);
        if unexpired(&last).map_or(0, |claim| claim.revision) != revision {
            return Ok(None);
        }
        let revision = last.as_ref().map_or(0, |(claim, _)| claim.revision) + 1;
        *last = Some((Claim { revision, text: text.to_owned() }, Instant::now()));
        Ok(Some(revision))
    }
}
