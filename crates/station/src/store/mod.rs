//! The station's SQLite database. Every call blocks.

mod error;
mod history;
mod schema;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension, Params, Transaction, params};
use serde::Serialize;
use serde::de::DeserializeOwned;
use swapgrid_proto::{Invalid, Message, Time, promise_digest, v1};
use swapgrid_station_core::state::{Change, Header, RECENT_SWAPS, Stored};

pub use self::error::StoreError;
use self::error::damaged;
pub use self::schema::VERSION;

/// What a write must be able to add before the disk counts as having room again.
const PROBE_BYTES: usize = 64 * 1024;
/// More than a file system compresses at a time.
const NOISE_BYTES: usize = 256 * 1024;

/// Where an agent keeps its state, and for how long.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Storage {
    /// `None` keeps it in memory.
    pub file: Option<PathBuf>,
    /// Swaps and packs' moves that are older are deleted.
    pub keep: Duration,
    /// The size of a file beside the database that is deleted when the disk is full, so that the
    /// promises already made can still be served and recorded.
    pub reserve_bytes: usize,
    /// The database counts as full at this size.
    pub max_bytes: Option<u64>,
}

impl Storage {
    pub fn in_memory() -> Self {
        let keep = Duration::from_secs(400 * 24 * 3600);
        Self { file: None, keep, reserve_bytes: 0, max_bytes: None }
    }

    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { file: Some(path.into()), ..Self::in_memory() }
    }

    /// One of several stations' databases in a folder. The id may be any text.
    pub fn in_folder(folder: &Path, station: &str) -> Self {
        let letters: String =
            station.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
        Self::file(
            folder.join(format!("station-{letters}-{:016x}.sqlite", promise_digest(station))),
        )
    }
}

pub struct Store {
    connection: Connection,
    storage: Storage,
}

impl Store {
    /// Makes the database if need be, and has it to itself until it is dropped.
    pub fn open(storage: Storage, station: &str) -> Result<Self, StoreError> {
        let mut connection = match &storage.file {
            Some(file) => {
                file.parent().map(fs::create_dir_all).transpose()?;
                Connection::open(file)?
            }
            None => Connection::open_in_memory()?,
        };
        connection.busy_timeout(Duration::ZERO)?;
        // The exclusive lock also spares the file of shared memory, and its descriptor.
        connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
        let steps = schema::steps(&connection)?;
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -1024;",
        )?;
        schema::migrate(&mut connection, steps)?;
        let mut store = Self { connection, storage };
        match store.fact::<String>("station")? {
            Some(owner) if owner != station => return Err(StoreError::OtherStation(owner)),
            Some(_) => {}
            None => set_fact(&store.connection, "station", &station)?,
        }
        store.limit(store.storage.max_bytes)?;
        Ok(store)
    }

    /// Changes the size at which the database counts as full.
    pub fn limit(&mut self, max_bytes: Option<u64>) -> Result<(), StoreError> {
        let page: u64 = self.connection.pragma_query_value(None, "page_size", |row| row.get(0))?;
        let pages = (max_bytes.unwrap_or(u64::MAX) / page).clamp(1, u64::from(u32::MAX - 1));
        Ok(self.connection.pragma_update(None, "max_page_count", pages)?)
    }

    /// A database in which no agent has run gets a new random name.
    pub fn load(&self) -> Result<Stored, StoreError> {
        let mut stored = match self.fact::<Header>("header")? {
            Some(header) => Stored { header, ..Stored::default() },
            None => Stored::new(format!("{:016x}", rand::random::<u64>())),
        };
        stored.readiness = self.fact("readiness")?.unwrap_or_default();
        let mut slots = self.connection.prepare("SELECT slot, record FROM slots")?;
        for row in
            slots.query_map([], |row| Ok((row.get::<_, u16>(0)?, row.get::<_, String>(1)?)))?
        {
            let (id, record) = row?;
            stored.apply(Change::Slot(id.into(), serde_json::from_str(&record).map_err(damaged)?));
        }
        stored.outbox =
            self.records::<v1::Event, _>("SELECT record FROM outbox ORDER BY sequence", [])?.into();
        let latest = self.records::<v1::SwapRecord, _>(
            "SELECT record FROM swaps ORDER BY number DESC LIMIT ?",
            [RECENT_SWAPS],
        )?;
        stored.swaps = latest.into_iter().rev().collect();
        Ok(stored)
    }

    /// One transaction, which is on the disk when this returns.
    pub fn commit(&mut self, changes: &[Change]) -> Result<(), StoreError> {
        let transaction = self.connection.transaction()?;
        changes.iter().try_for_each(|change| write(&transaction, change))?;
        Ok(transaction.commit()?)
    }

    /// Sets the reserve aside, unless it is there already.
    pub fn keep_reserve(&self) -> Result<(), StoreError> {
        let Some(path) = self.reserve() else { return Ok(()) };
        let bytes = self.storage.reserve_bytes;
        if fs::metadata(&path).is_ok_and(|file| file.len() == bytes as u64) {
            return Ok(());
        }
        // Zeros would take no room on a file system that compresses.
        let mut noise = vec![0; bytes.min(NOISE_BYTES)];
        rand::fill(&mut noise[..]);
        noise = noise.repeat(bytes.div_ceil(NOISE_BYTES));
        noise.truncate(bytes);
        Ok(fs::write(&path, noise).inspect_err(|_| self.spend_reserve())?)
    }

    pub fn spend_reserve(&self) {
        self.reserve().map(fs::remove_file);
    }

    /// Succeeds if there is room for the reserve and for more promises.
    pub fn probe(&mut self) -> Result<(), StoreError> {
        self.keep_reserve()?;
        let written = set_fact(&self.connection, "probe", &" ".repeat(PROBE_BYTES));
        written.inspect_err(|_| self.spend_reserve())?;
        self.connection.execute("DELETE FROM facts WHERE name = 'probe'", [])?;
        Ok(())
    }

    fn reserve(&self) -> Option<PathBuf> {
        let file = self.storage.file.as_ref().filter(|_| self.storage.reserve_bytes > 0)?;
        Some(file.with_added_extension("reserve"))
    }

    fn fact<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, StoreError> {
        let query = "SELECT value FROM facts WHERE name = ?";
        let text: Option<String> =
            self.connection.query_row(query, [name], |row| row.get(0)).optional()?;
        text.map(|text| serde_json::from_str(&text).map_err(damaged)).transpose()
    }

    /// Messages, as the core's types.
    fn records<M: Message + Default, T: TryFrom<M, Error = Invalid>>(
        &self,
        query: &str,
        with: impl Params,
    ) -> Result<Vec<T>, StoreError> {
        let messages = self.messages::<M>(query, with)?;
        messages.into_iter().map(|message| T::try_from(message).map_err(damaged)).collect()
    }

    fn messages<M: Message + Default>(
        &self,
        query: &str,
        with: impl Params,
    ) -> Result<Vec<M>, StoreError> {
        let mut statement = self.connection.prepare(query)?;
        let rows = statement.query_map(with, |row| row.get::<_, Vec<u8>>(0))?;
        rows.map(|bytes| M::decode(&bytes?[..]).map_err(damaged)).collect()
    }
}

fn set_fact(connection: &Connection, name: &str, value: &impl Serialize) -> Result<(), StoreError> {
    let query = "INSERT INTO facts VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2";
    let value = serde_json::to_string(value).map_err(damaged)?;
    connection.prepare_cached(query)?.execute([name, &value])?;
    Ok(())
}

fn write(transaction: &Transaction, change: &Change) -> Result<(), StoreError> {
    let run = |query: &str, with: &[&dyn rusqlite::ToSql]| {
        transaction.prepare_cached(query)?.execute(with)?;
        Ok(())
    };
    let second = |time| Time::from(time).seconds;
    match change {
        Change::Header(header) => set_fact(transaction, "header", header),
        Change::Readiness(readiness) => set_fact(transaction, "readiness", readiness),
        Change::Slot(id, slot) => run(
            "INSERT OR REPLACE INTO slots VALUES (?, ?)",
            params![id, serde_json::to_string(slot).map_err(damaged)?],
        ),
        Change::Event(event) => {
            let bytes = v1::Event::from(event.clone()).encode_to_vec();
            run("INSERT INTO outbox VALUES (?, ?)", params![event.sequence, bytes])
        }
        Change::Acknowledged(last) => run("DELETE FROM outbox WHERE sequence <= ?", params![last]),
        Change::Swap(record) => {
            let (time, serial) = (second(record.swap.time), &record.swap.handed_out.serial);
            let bytes = v1::SwapRecord::from(record.clone()).encode_to_vec();
            run(
                "INSERT INTO swaps VALUES (?, ?, ?, ?, ?, ?)",
                params![record.number, time, record.reservation, record.request, serial, bytes],
            )
        }
        Change::Move(entry) => run(
            "INSERT INTO moves VALUES (NULL, ?, ?, ?)",
            params![
                second(entry.time),
                entry.pack.serial,
                v1::PackMove::from(entry).encode_to_vec()
            ],
        ),
    }
}
