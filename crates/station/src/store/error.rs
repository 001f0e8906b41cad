//! Why the database cannot be used.

use std::io;

use rusqlite::ErrorCode;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{0}")]
    Sqlite(rusqlite::Error),
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("it is in use by another agent; stop that one or choose another folder")]
    InUse,
    #[error("it is not a station's database; choose another folder")]
    Foreign,
    #[error(
        "it has schema version {found}, and this agent reads up to {known}; install a newer one"
    )]
    Newer { found: i64, known: u32 },
    #[error("it belongs to the station {0:?}; correct the id or choose another folder")]
    OtherStation(String),
    #[error("a record is damaged: {0}")]
    Damaged(String),
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy) => Self::InUse,
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            _ => Self::Sqlite(error),
        }
    }
}

pub(super) fn damaged(error: impl ToString) -> StoreError {
    StoreError::Damaged(error.to_string())
}
