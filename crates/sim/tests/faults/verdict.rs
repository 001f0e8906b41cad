//! What a run comes to: a breach of an invariant, or a tally of what it went through.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invariant {
    /// A pack is promised to at most one vehicle, and only by its own station.
    OnePromise,
    /// A confirmed reservation is kept, or the driver is told.
    Kept,
    /// A station's reports count exactly once.
    CountedOnce,
    /// A message that comes twice, late or out of order undoes nothing.
    Ordered,
    /// A deposed optimizer writes nothing, in the ledger or at a station.
    Fenced,
    /// Packs are conserved, and no limit on power or charge is exceeded.
    Physical,
    /// Queues and tables have bounds, and each call has one reply.
    Bounded,
    /// Once the faults stop, everything comes to agree.
    Settles,
    NoPanic,
}

#[derive(Debug)]
pub struct Breach {
    pub invariant: Invariant,
    pub detail: String,
}

pub type Checked<T = ()> = Result<T, Breach>;

macro_rules! ensure {
    ($invariant:ident, $holds:expr, $($detail:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            let invariant = $crate::verdict::Invariant::$invariant;
            return Err($crate::verdict::Breach { invariant, detail: format!($($detail)+) });
        }
    };
}

macro_rules! trace {
    ($world:expr, $($line:tt)+) => {
        if $world.traces {
            println!("{:.3} {}", $world.now.to_zoned(jiff::tz::TimeZone::UTC).time(), format!($($line)+));
        }
    };
}

#[derive(Debug)]
pub struct Failure {
    pub seed: u64,
    pub breach: Breach,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, breach: Breach { invariant, detail } } = self;
        writeln!(f, "seed {seed} breaches {invariant:?}: {detail}")?;
        let test = "cargo test -p swapgrid-sim --test faults replay -- --ignored --nocapture";
        write!(f, "  to replay it with a trace: FAULT_SEED={seed} {test}")
    }
}

macro_rules! seen {
    ($($name:ident),+ $(,)?) => {
        /// The faults and outcomes that are counted.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Seen { $($name),+ }

        impl Seen {
            pub const ALL: &[Self] = &[$(Self::$name),+];
        }
    };
}

seen! {
    Step,
    MessageLost, MessageRepeated, MessageDelayed, ReportOvertaken, StaleCommand, DeposedCommand,
    Partition, OneWayPartition,
    AgentCrash, CrashBeforeStoring, CrashBeforeAnswering,
    OrdersLost, GrantLost, ChargeMissedWhileDown,
    OptimizerCrash, OptimizerPause, Takeover, TwoLeaders, DeposedAsk,
    AppendLost, AppendUnacknowledged, AppendFenced, LedgerTrimmed, TakeoverFromSnapshot,
    AgentClockJump, ClockSetWhileDown, OptimizerClockJump,
    PackFailure, SlotFailure, RackFailure, FalseAlarm, PowerCut, DiskFull, SwapAbandoned, EmptierPack, RepeatedSignal, AtPowerLimit, ChargingPlanned,
    Priced, Overload, RepeatedRequest, Progress,
    Direct, Assigned, NoStock, Completed, Cancelled, NoShow, Interrupted, NewItinerary,
    PromiseDeclined, PromiseDelayed, PromiseBroken, OrphanReleased,
    RivalAsked, RivalsAtTheBay, GrantAskedAgain,
    SwapInTime, SwapWhileCutOff, SeveralSwaps, WalkIn,
}

#[derive(Debug, Default, PartialEq)]
pub struct Tally {
    counts: BTreeMap<Seen, u64>,
    /// Of every ledger entry, so that two runs that differ have different tallies.
    pub digest: u64,
}

impl Tally {
    pub fn count(&mut self, seen: Seen) {
        *self.counts.entry(seen).or_default() += 1;
    }

    pub fn count_if(&mut self, happened: bool, seen: Seen) {
        if happened {
            self.count(seen);
        }
    }

    pub fn of(&self, seen: Seen) -> u64 {
        self.counts.get(&seen).copied().unwrap_or(0)
    }

    pub fn absorb(&mut self, other: &Self) {
        for (&seen, count) in &other.counts {
            *self.counts.entry(seen).or_default() += count;
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Seen::ALL.iter().try_for_each(|&seen| writeln!(f, "{:>10} {seen:?}", self.of(seen)))
    }
}
