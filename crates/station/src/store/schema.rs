//! The database's tables, and the steps from each version of them to the next.

use rusqlite::Connection;

use super::error::StoreError;

/// Tells a station's database from other SQLite files: "SGst".
const APPLICATION_ID: i32 = 0x5347_7374;

/// The step at index `n` makes version `n + 1`. A released step never changes: add another, and a
/// stored file of the new version to `tests/stored`.
const MIGRATIONS: [&str; 1] = ["
    -- `station`, `header` and `readiness`, as JSON.
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT;
    -- A slot with its pack and its chain of promises, as JSON.
    CREATE TABLE slots (slot INTEGER PRIMARY KEY, record TEXT NOT NULL) STRICT;
    -- The other records are messages of swapgrid.v1. Times are seconds since 1970.
    CREATE TABLE outbox (sequence INTEGER PRIMARY KEY, record BLOB NOT NULL) STRICT;
    CREATE TABLE swaps (
        number INTEGER PRIMARY KEY,
        time INTEGER NOT NULL,
        reservation TEXT NOT NULL,
        request_id TEXT NOT NULL,
        handed_out TEXT NOT NULL,
        record BLOB NOT NULL
    ) STRICT;
    CREATE INDEX swaps_by_reservation ON swaps (reservation) WHERE reservation != '';
    CREATE INDEX swaps_by_request ON swaps (request_id) WHERE request_id != '';
    CREATE TABLE moves (
        number INTEGER PRIMARY KEY,
        time INTEGER NOT NULL,
        serial TEXT NOT NULL,
        record BLOB NOT NULL
    ) STRICT;
    CREATE INDEX moves_by_serial ON moves (serial);
"];

/// The version of the schema that this build writes.
pub const VERSION: u32 = MIGRATIONS.len() as u32;

/// The steps that a database still needs. It only reads, so a file that is refused stays as it is.
pub fn steps(connection: &Connection) -> Result<&'static [&'static str], StoreError> {
    let number = |pragma| connection.pragma_query_value(None, pragma, |row| row.get::<_, i64>(0));
    let version = number("user_version")?;
    if number("application_id")? != i64::from(APPLICATION_ID) && number("schema_version")? != 0 {
        return Err(StoreError::Foreign);
    }
    let steps = usize::try_from(version).ok().and_then(|version| MIGRATIONS.get(version..));
    steps.ok_or(StoreError::Newer { found: version, known: VERSION })
}

/// Takes the steps in one transaction.
pub fn migrate(connection: &mut Connection, steps: &[&str]) -> Result<(), StoreError> {
    if steps.is_empty() {
        return Ok(());
    }
    let transaction = connection.transaction()?;
    steps.iter().try_for_each(|step| transaction.execute_batch(step))?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", VERSION)?;
    Ok(transaction.commit()?)
}
