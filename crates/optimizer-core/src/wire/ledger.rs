//! The ledger's entries, and the packed forms in which its records are kept in memory.

use std::collections::BTreeMap;

use bytes::Bytes;
use swapgrid_model::Money;
use swapgrid_proto::{Invalid, Message, v1};

use super::reservation::{read_record, write_record};
use super::swap::{read_history, write_history};
use crate::domain::network::Network;
use crate::domain::reservation::Reservation;
use crate::domain::station::{StationRecord, StoreRecord};
use crate::domain::swap::PackHistory;

/// The version of the ledger's entries and of its snapshots, which are entries too.
const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum EntryError {
    #[error("it is not a ledger entry")]
    Undecodable,
    /// The rest of the entry has been read.
    #[error("one of its records is damaged: {0}")]
    Damaged(Invalid),
    #[error("the ledger has format {0}, but this swapgrid reads format {FORMAT}; upgrade it")]
    Newer(u32),
}

pub struct Entry {
    /// The writer's.
    pub epoch: u64,
    pub reservations: Vec<(Reservation, PackedReservation)>,
    pub stations: Vec<StationRecord>,
    pub packs: Vec<PackHistory>,
    /// What is wrong with the first record that was left out. An entry holds the changes of many
    /// calls, which must not be lost with it.
    pub damage: Option<Invalid>,
}

pub fn read_entry(network: &Network, bytes: &Bytes) -> Result<Entry, EntryError> {
    let entry = v1::Entry::decode(bytes.clone()).map_err(|_| EntryError::Undecodable)?;
    if entry.format == 0 || entry.epoch == 0 {
        return Err(EntryError::Undecodable);
    }
    if entry.format > FORMAT {
        return Err(EntryError::Newer(entry.format));
    }
    let (mut reservations, mut packs, mut damage) = (Vec::new(), Vec::new(), None);
    for encoded in &entry.reservations {
        let record = Message::decode(&encoded[..]).map_err(|_| EntryError::Undecodable)?;
        match read_record(network, record) {
            // A copy, since a slice would keep the whole entry in memory.
            Ok(read) => reservations.push((read, PackedReservation(encoded[..].into()))),
            Err(invalid) => damage = damage.or(Some(invalid)),
        }
    }
    for history in entry.packs {
        match read_history(history) {
            Ok(read) => packs.push(read),
            Err(invalid) => damage = damage.or(Some(invalid)),
        }
    }
    let stations = entry.stations.into_iter().map(|it| read_station(network, it)).collect();
    Ok(Entry { epoch: entry.epoch, reservations, stations, packs, damage })
}

/// An entry in the making. Of several records of one station it keeps the last.
#[derive(Default)]
pub struct EntryWriter {
    reservations: Vec<Bytes>,
    stations: BTreeMap<String, v1::StationRecord>,
    packs: Vec<v1::PackHistory>,
    bytes: usize,
}

impl EntryWriter {
    /// About its size.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn add_reservation(&mut self, packed: &PackedReservation) {
        self.bytes += packed.bytes();
        self.reservations.push(Bytes::copy_from_slice(&packed.0));
    }

    pub fn add_station(&mut self, record: &StationRecord) {
        let record = write_station(record);
        let bytes = record.encoded_len();
        if self.stations.insert(record.id.clone(), record).is_none() {
            self.bytes += bytes;
        }
    }

    pub fn add_pack(&mut self, history: PackHistory) {
        let history = write_history(history);
        self.bytes += history.encoded_len();
        self.packs.push(history);
    }

    pub fn finish(self, epoch: u64) -> Bytes {
        let Self { reservations, stations, packs, .. } = self;
        let stations = stations.into_values().collect();
        v1::Entry { format: FORMAT, epoch, reservations, stations, packs }.encode_to_vec().into()
    }
}

/// A reservation as the ledger has it, which takes a fraction of the memory.
pub struct PackedReservation(Box<[u8]>);

impl PackedReservation {
    pub fn new(reservation: Reservation) -> Self {
        Self(write_record(reservation).encode_to_vec().into())
    }

    pub fn unpack(&self, network: &Network) -> Option<Reservation> {
        read_record(network, Message::decode(&self.0[..]).ok()?).ok()
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }
}

/// The same for the history of a pack.
pub struct PackedHistory(Box<[u8]>);

impl PackedHistory {
    pub fn new(history: PackHistory) -> Self {
        Self(write_history(history).encode_to_vec().into())
    }

    pub fn unpack(&self) -> Option<PackHistory> {
        read_history(Message::decode(&self.0[..]).ok()?).ok()
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }
}

fn read_station(network: &Network, record: v1::StationRecord) -> StationRecord {
    let store = |v1::StoreRecord { store, sequence, swaps, has_gap }| StoreRecord {
        store,
        sequence,
        swaps,
        has_gap,
    };
    StationRecord {
        id: record.id.into(),
        node: network.node_named(record.node),
        stores: record.stores.into_iter().map(store).collect(),
        swaps: record.swaps,
        billed: Money(record.billed),
        retired: record.retired,
    }
}

fn write_station(record: &StationRecord) -> v1::StationRecord {
    let store = |it: &StoreRecord| v1::StoreRecord {
        store: it.store.clone(),
        sequence: it.sequence,
        swaps: it.swaps,
        has_gap: it.has_gap,
    };
    v1::StationRecord {
        id: record.id.to_string(),
        node: record.node.name.clone(),
        stores: record.stores.iter().map(store).collect(),
        swaps: record.swaps,
        billed: record.billed.0,
        retired: record.retired,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use swapgrid_model::{Km, NodeId, Position, Soc};

    use crate::domain::reservation::{Advice, Change, Refusal, State};
    use crate::domain::trip::Place;
    use crate::domain::units::{Minutes, Percent};
    use crate::fixtures::{assigned, minute, network, network_of, swap};

    /// A snapshot from the first release.
    const RELEASED: Bytes = Bytes::from_static(include_bytes!("../../tests/it/format-1.entry"));

    #[test]
    fn released_records_are_written_back_byte_for_byte_even_if_the_scenario_lacks_all_they_name() {
        let released = v1::Entry::decode(RELEASED).unwrap();
        let entry = read_entry(&network_of(["X", "Y", "Z"], &[55.0]), &RELEASED).unwrap();
        let leg = &entry.reservations[0].0.legs[0];
        assert_eq!((leg.node.id, leg.level.id, leg.level.soc), (None, None, Soc::FULL));

        let packed = entry.reservations.into_iter().map(|(it, _)| PackedReservation::new(it).0);
        assert_eq!(Vec::from_iter(packed.map(Bytes::from)), released.reservations);
        assert_eq!(Vec::from_iter(entry.stations.iter().map(write_station)), released.stations);
        assert_eq!(Vec::from_iter(entry.packs.into_iter().map(write_history)), released.packs);
    }

    #[test]
    fn a_reservation_comes_back_as_it_was_packed_in_every_state() {
        let network = network();
        let mut open = assigned("r");
        open.trip.origin = Place::Near(Position { lat: 1.0 / 3.0, lon: -0.1 });
        (open.trip.soc, open.trip.max_wait) = (Percent(100.0 / 3.0), Some(Minutes(0.7)));
        open.history.push(Change { time: minute(0), status: open.status(), message: "Hi".into() });
        let advice = Advice {
            message: "No.".into(),
            nearest_station: Some(("gone".into(), Km(0.0))),
            soc_needed: Some(Soc(0.475)),
            depart_after: Some(minute(9)),
        };
        let swapped = |it: &mut Reservation, promise| {
            it.add_swap(
                &network,
                swap(promise, "p", minute(60)),
                network.node(NodeId(1)),
                minute(61),
            );
        };
        let changes: [&dyn Fn(&mut Reservation); 9] = [
            &|_| {},
            &|it| it.cancel(),
            &|it| it.end_as_no_show(),
            &|it| it.set_legs_ahead(Vec::new()),
            &|it| it.strand(State::Interrupted(None)),
            &|it| it.strand(State::Cancelled(Some(advice.clone()))),
            &|it| it.strand(State::Refused(Refusal::NoStock, advice.clone())),
            &|it| swapped(it, "r-1"),
            &|it| swapped(it, "r-0"),
        ];
        for change in changes {
            let mut reservation = open.clone();
            change(&mut reservation);
            let packed = PackedReservation::new(reservation.clone());
            assert_eq!(packed.unpack(&network), Some(reservation));
        }
    }

    #[test]
    fn a_record_without_one_of_its_times_or_with_a_bad_trip_is_left_out_alone() {
        fn seen(record: &mut v1::ReservationRecord) -> &mut v1::Reservation {
            record.reservation.as_mut().unwrap()
        }
        type Damage = fn(&mut v1::ReservationRecord);
        let damages: [(&str, Damage); 5] = [
            ("fix.time", |it| it.fix.as_mut().unwrap().time = None),
            ("legs.arrival", |it| seen(it).legs[0].arrival = None),
            ("legs.hold_until", |it| seen(it).legs[0].hold_until = None),
            ("history.time", |it| seen(it).history[0].time = None),
            ("soc_pct", |it| seen(it).trip.as_mut().unwrap().soc_pct = Some(f64::NAN)),
        ];
        for (field, damage) in damages {
            let mut entry = v1::Entry::decode(RELEASED).unwrap();
            let sound = entry.reservations[0].clone();
            let mut record = v1::ReservationRecord::decode(&sound[..]).unwrap();
            damage(&mut record);
            entry.reservations[0] = record.encode_to_vec().into();
            entry.reservations.push(sound);
            let read = read_entry(&network(), &entry.encode_to_vec().into()).unwrap();
            assert_eq!(read.damage.unwrap().field, field);
            assert_eq!(read.reservations.len(), entry.reservations.len() - 1);
            assert_eq!(read.stations.len(), entry.stations.len());
        }
    }
}
