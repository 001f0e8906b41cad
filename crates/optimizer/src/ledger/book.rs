//! The reservations: all that are open, and a bounded number of finished ones. They are kept
//! encoded, which takes a third of the memory, and with their totals.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeBounds;

use jiff::Timestamp;
use swapgrid_proto::Message;
use swapgrid_proto::v1::{self, ReservationRecord, Status};

pub struct Book {
    by_number: BTreeMap<u64, Kept>,
    numbers: HashMap<Box<str>, u64>,
    /// By the second at which they ended, and number.
    finished: BTreeSet<(i64, u64)>,
    /// By the second until which their last pack is held, and number.
    assigned: BTreeSet<(i64, u64)>,
    interrupted: BTreeSet<(i64, u64)>,
    open_by_caller: HashMap<String, u32>,
    keep_finished: usize,
    bytes: usize,
    totals: Totals,
}

struct Kept {
    encoded: Box<[u8]>,
    status: Status,
}

#[derive(Default)]
struct Totals {
    by_status: BTreeMap<Status, i64>,
    cost: v1::Cost,
    full_packs_cost: f64,
    /// By the bits of the level, which order as levels do.
    by_level: BTreeMap<u64, i64>,
}

impl Book {
    pub fn new(keep_finished: usize) -> Self {
        Self {
            by_number: BTreeMap::new(),
            numbers: HashMap::new(),
            finished: BTreeSet::new(),
            assigned: BTreeSet::new(),
            interrupted: BTreeSet::new(),
            open_by_caller: HashMap::new(),
            keep_finished,
            bytes: 0,
            totals: Totals::default(),
        }
    }

    pub fn get(&self, id: &str) -> Option<ReservationRecord> {
        self.numbered(*self.numbers.get(id)?)
    }

    fn numbered(&self, number: u64) -> Option<ReservationRecord> {
        ReservationRecord::decode(&self.by_number.get(&number)?.encoded[..]).ok()
    }

    pub fn next_number(&self) -> u64 {
        self.by_number.last_key_value().map_or(1, |(number, _)| number.saturating_add(1))
    }

    /// Adds a reservation, or replaces the one with its id.
    pub fn put(&mut self, record: &ReservationRecord, encoded: Box<[u8]>) {
        let Some(reservation) = &record.reservation else { return };
        if let Some(&number) = self.numbers.get(reservation.id.as_str()) {
            self.remove(number);
        }
        self.remove(record.number);
        self.count(record, 1);
        self.bytes += encoded.len();
        self.numbers.insert(reservation.id.as_str().into(), record.number);
        self.by_number.insert(record.number, Kept { encoded, status: reservation.status() });
        while self.finished.len() > self.keep_finished
            && let Some((_, oldest)) = self.finished.pop_first()
        {
            self.remove(oldest);
        }
    }

    pub fn forget_finished_before(&mut self, time: Timestamp) {
        while self.finished.first().is_some_and(|&(ended, _)| ended < time.as_second())
            && let Some((_, oldest)) = self.finished.pop_first()
        {
            self.remove(oldest);
        }
    }

    fn remove(&mut self, number: u64) {
        let Some(record) = self.numbered(number) else { return };
        self.count(&record, -1);
        self.bytes -= self.by_number.remove(&number).map_or(0, |kept| kept.encoded.len());
        self.numbers.remove(record.reservation.unwrap_or_default().id.as_str());
    }

    /// Enters a record in the indexes and totals, or with a `sign` of -1 takes it out.
    fn count(&mut self, record: &ReservationRecord, sign: i32) {
        let Some(reservation) = &record.reservation else { return };
        let changed = reservation.history.last().and_then(|change| change.time);
        let (index, time) = match reservation.status() {
            Status::Assigned => {
                (&mut self.assigned, reservation.legs.last().and_then(|leg| leg.hold_until))
            }
            Status::Interrupted => (&mut self.interrupted, changed),
            _ => (&mut self.finished, changed),
        };
        let key = (time.unwrap_or_default().seconds, record.number);
        if sign > 0 {
            index.insert(key);
        } else {
            index.remove(&key);
        }
        if reservation.status().is_open() {
            let open = self.open_by_caller.entry(record.caller.clone()).or_default();
            *open = open.saturating_add_signed(sign);
        }
        self.totals.count(reservation, record.full_packs_cost, sign);
    }

    pub fn open_of(&self, caller: &str) -> u32 {
        self.open_by_caller.get(caller).copied().unwrap_or(0)
    }

    pub fn open_count(&self) -> usize {
        self.assigned.len() + self.interrupted.len()
    }

    pub fn open(&self) -> impl Iterator<Item = ReservationRecord> + '_ {
        self.assigned.iter().chain(&self.interrupted).filter_map(|key| self.numbered(key.1))
    }

    pub fn interrupted(&self) -> impl Iterator<Item = ReservationRecord> + '_ {
        self.interrupted.iter().filter_map(|key| self.numbered(key.1))
    }

    /// The assigned reservations whose last pack was held until before `time`.
    pub fn held_until_before(
        &self,
        time: Timestamp,
    ) -> impl Iterator<Item = ReservationRecord> + '_ {
        self.assigned.range(..(time.as_second(), 0)).filter_map(|key| self.numbered(key.1))
    }

    /// Number, status and encoded record, oldest first.
    pub fn scan(
        &self,
        numbers: impl RangeBounds<u64>,
    ) -> impl DoubleEndedIterator<Item = (u64, Status, &[u8])> {
        self.by_number
            .range(numbers)
            .map(|(&number, kept)| (number, kept.status, &kept.encoded[..]))
    }

    /// The size of all records, encoded.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The parts of a summary that come from reservations.
    pub fn summary(&self) -> v1::Summary {
        let totals = &self.totals;
        let count = |status| totals.by_status.get(&status).map_or(0, |n| n.unsigned_abs());
        let levels = totals.by_level.iter().filter(|(_, packs)| **packs > 0);
        v1::Summary {
            reservations: Some(v1::StatusCounts {
                direct: count(Status::Direct),
                assigned: count(Status::Assigned),
                unreachable: count(Status::Unreachable),
                no_stock: count(Status::NoStock),
                completed: count(Status::Completed),
                cancelled: count(Status::Cancelled),
                no_show: count(Status::NoShow),
                interrupted: count(Status::Interrupted),
            }),
            cost: Some(totals.cost),
            full_packs_cost: totals.full_packs_cost,
            swaps_by_level: levels
                .map(|(&bits, &packs)| v1::LevelStock {
                    level_pct: f64::from_bits(bits),
                    packs: packs.try_into().unwrap_or(u32::MAX),
                })
                .collect(),
            ..v1::Summary::default()
        }
    }
}

impl Totals {
    fn count(&mut self, reservation: &v1::Reservation, full_packs_cost: f64, sign: i32) {
        *self.by_status.entry(reservation.status()).or_default() += i64::from(sign);
        if !matches!(reservation.status(), Status::Assigned | Status::Completed) {
            return;
        }
        let (cost, factor) = (reservation.cost.unwrap_or_default(), f64::from(sign));
        self.cost.total += factor * cost.total;
        self.cost.detour += factor * cost.detour;
        self.cost.recharge += factor * cost.recharge;
        self.cost.residual += factor * cost.residual;
        self.full_packs_cost += factor * full_packs_cost;
        for leg in &reservation.legs {
            *self.by_level.entry(leg.level_pct.to_bits()).or_default() += i64::from(sign);
        }
        if self.by_level.values().all(|&packs| packs == 0) {
            // Adding and subtracting leaves rounding behind, which would show as -0.00.
            (self.cost, self.full_packs_cost) = Default::default();
        }
    }
}
