//! The records that the core does not hold in memory: all swaps, and each pack's moves.

use jiff::Timestamp;
use rusqlite::params;
use swapgrid_model::time::earlier;
use swapgrid_proto::v1;
use swapgrid_station_core::state::SwapRecord;

use super::{Store, StoreError};

const PAGE: u32 = 1000;
const MOVES_SHOWN: u32 = 100;
/// Rows of each table that one pruning looks at, which keeps it short.
const PRUNED_AT_ONCE: u32 = 5000;

impl Store {
    pub fn swaps(&self, request: &v1::ListSwapsRequest) -> Result<v1::SwapList, StoreError> {
        let limit = if (1..PAGE).contains(&request.limit) { request.limit } else { PAGE };
        let after = i64::try_from(request.after).unwrap_or(i64::MAX);
        let (order, after) = match request.newest_first {
            true => ("number < ? ORDER BY number DESC", if after == 0 { i64::MAX } else { after }),
            false => ("number > ? ORDER BY number", after),
        };
        let since = request.since.map_or(i64::MIN, |time| time.seconds);
        let until = request.until.map_or(i64::MAX, |time| time.seconds);
        let query =
            format!("SELECT record FROM swaps WHERE time >= ? AND time < ? AND {order} LIMIT ?");
        let mut swaps = self.messages(&query, params![since, until, after, limit + 1])?;
        let more = swaps.len() > limit as usize;
        swaps.truncate(limit as usize);
        Ok(v1::SwapList { swaps, more })
    }

    /// The latest swap of a reservation.
    pub fn swap_of(&self, reservation: &str) -> Result<Option<SwapRecord>, StoreError> {
        let query = "SELECT record FROM swaps WHERE reservation = ? AND reservation != ''";
        Ok(self
            .records::<v1::SwapRecord, _>(
                &format!("{query} ORDER BY number DESC LIMIT 1"),
                [reservation],
            )?
            .pop())
    }

    /// The swap that a vehicle, or a reservation, made under a request id.
    pub fn swap_named(&self, key: &str, token: &str) -> Result<Option<SwapRecord>, StoreError> {
        let query = "SELECT record FROM swaps WHERE request_id = ? AND request_id != ''";
        let swaps = self.records::<v1::SwapRecord, _>(
            &format!("{query} ORDER BY number DESC LIMIT {PAGE}"),
            [key],
        )?;
        Ok(swaps.into_iter().find(|record: &SwapRecord| record.vehicle == token))
    }

    /// `None` for a pack of which there is no record.
    pub fn pack_history(&self, serial: &str) -> Result<Option<v1::PackHistory>, StoreError> {
        let query = "SELECT record FROM moves WHERE serial = ? ORDER BY number DESC LIMIT ?";
        let mut moves = self.messages(query, params![serial, MOVES_SHOWN])?;
        moves.reverse();
        let query = "SELECT count(*) FROM swaps WHERE handed_out = ?";
        let swaps = self.connection.query_row(query, [serial], |row| row.get(0))?;
        Ok((!moves.is_empty()).then(|| v1::PackHistory { serial: serial.into(), swaps, moves }))
    }

    /// Deletes the oldest swaps and moves, as far as they are older than the time to keep them.
    /// Promises, packs and events that are not acknowledged are never pruned.
    pub fn prune(&mut self, now: Timestamp) -> Result<usize, StoreError> {
        let before = earlier(now, self.storage.keep).as_second();
        let prune = |table| {
            let oldest =
                format!("SELECT number FROM {table} ORDER BY number LIMIT {PRUNED_AT_ONCE}");
            let query = format!("DELETE FROM {table} WHERE time < ? AND number IN ({oldest})");
            self.connection.execute(&query, [before])
        };
        Ok(prune("swaps")? + prune("moves")?)
    }
}
