//! Events, swaps and moves as their messages, and back from the database.

use swapgrid_model::{Money, Soc};
use swapgrid_proto::v1::event::Kind;
use swapgrid_proto::{Invalid, check, v1};

use crate::hardware::Pack;
use crate::state::{Event, EventKind, HandedIn, PackMove, RecordedPack, Swap, SwapRecord};

impl From<&Pack> for v1::PackReading {
    fn from(pack: &Pack) -> Self {
        Self { serial: pack.serial.clone(), soc_pct: pack.soc.pct(), soh_pct: pack.soh_pct }
    }
}

fn recorded(v1::PackReading { serial, soc_pct, soh_pct }: v1::PackReading) -> RecordedPack {
    Pack { serial, soc: Soc::from_pct(soc_pct), soh_pct }.into()
}

impl From<Event> for v1::Event {
    fn from(Event { sequence, promise, reservation, kind }: Event) -> Self {
        let kind = match kind {
            EventKind::Swapped(swap) => Kind::Swapped(swap.into()),
            EventKind::NoShow => Kind::NoShow(v1::NoShow {}),
            EventKind::Broken { reason } => Kind::Broken(v1::Broken { reason }),
            EventKind::Delayed { seconds } => Kind::Delayed(v1::Delayed { seconds }),
        };
        Self { sequence, promise, reservation, kind: Some(kind) }
    }
}

impl TryFrom<v1::Event> for Event {
    type Error = Invalid;

    fn try_from(event: v1::Event) -> Result<Self, Invalid> {
        let kind = match check::given("kind", event.kind)? {
            Kind::Swapped(swap) => EventKind::Swapped(swap.try_into()?),
            Kind::NoShow(v1::NoShow {}) => EventKind::NoShow,
            Kind::Broken(v1::Broken { reason }) => EventKind::Broken { reason },
            Kind::Delayed(v1::Delayed { seconds }) => EventKind::Delayed { seconds },
        };
        Ok(Self {
            sequence: event.sequence,
            promise: event.promise,
            reservation: event.reservation,
            kind,
        })
    }
}

impl From<Swap> for v1::Swap {
    fn from(swap: Swap) -> Self {
        let handed_in = match &swap.handed_in {
            HandedIn::Reported(pack) => v1::PackReading::from(&**pack),
            HandedIn::Assumed(soc) => v1::PackReading { soc_pct: soc.pct(), ..Default::default() },
        };
        Self {
            station: swap.station,
            promise: swap.promise,
            time: Some(swap.time.into()),
            handed_in: Some(handed_in),
            handed_out: Some((&*swap.handed_out).into()),
            bill: swap.bill.0,
        }
    }
}

impl TryFrom<v1::Swap> for Swap {
    type Error = Invalid;

    fn try_from(swap: v1::Swap) -> Result<Self, Invalid> {
        let handed_in = match recorded(check::given("handed_in", swap.handed_in)?) {
            pack if pack.serial.is_empty() => HandedIn::Assumed(pack.soc),
            pack => HandedIn::Reported(pack),
        };
        Ok(Self {
            station: swap.station,
            promise: swap.promise,
            time: check::time("time", swap.time)?,
            handed_in,
            handed_out: recorded(check::given("handed_out", swap.handed_out)?),
            bill: Money(swap.bill),
        })
    }
}

impl From<SwapRecord> for v1::SwapRecord {
    fn from(SwapRecord { number, swap, reservation, vehicle, request }: SwapRecord) -> Self {
        Self { number, swap: Some(swap.into()), reservation, vehicle, request_id: request }
    }
}

impl TryFrom<v1::SwapRecord> for SwapRecord {
    type Error = Invalid;

    fn try_from(record: v1::SwapRecord) -> Result<Self, Invalid> {
        let v1::SwapRecord { number, swap, reservation, vehicle, request_id: request } = record;
        let swap = check::given("swap", swap)?.try_into()?;
        Ok(Self { number, swap, reservation, vehicle, request })
    }
}

impl From<&PackMove> for v1::PackMove {
    fn from(entry: &PackMove) -> Self {
        Self {
            time: Some(entry.time.into()),
            station: entry.station.clone(),
            arrived: entry.arrived,
            soc_pct: entry.pack.soc.pct(),
            soh_pct: entry.pack.soh_pct,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::swap;

    #[test]
    fn every_kind_of_event_comes_back_from_its_message_as_it_was() {
        let unreported = Swap { handed_in: HandedIn::new(None, Soc(1.0 / 3.0)), ..swap("p", 80.0) };
        for kind in [
            EventKind::Swapped(swap("p", 80.0)),
            EventKind::Swapped(unreported),
            EventKind::NoShow,
            EventKind::Broken { reason: "why".into() },
            EventKind::Delayed { seconds: 60 },
        ] {
            let event = Event { sequence: 7, promise: "p".into(), reservation: "r".into(), kind };
            assert_eq!(v1::Event::from(event.clone()).try_into(), Ok(event));
        }
        assert_eq!(Event::try_from(v1::Event::default()).unwrap_err().field, "kind");
    }
}
