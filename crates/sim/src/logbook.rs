//! What became of each vehicle, gathered into a plan.

use swapgrid_model::{Km, Soc};
use swapgrid_roads::RouteCache;
use swapgrid_solver::{Plan, PlanBuilder, Scenario, SolveError, Stop};

#[derive(Clone, Debug, PartialEq)]
pub enum Fate {
    /// It makes these swaps, if any, and then drives `onward` to its destination.
    Arrives {
        stops: Vec<Stop>,
        onward: Km,
    },
    Unreachable,
    NoStock,
}

/// For each trip, its vehicles by fate.
pub struct Logbook(Vec<Vec<(Fate, u32)>>);

impl Logbook {
    pub fn new(scenario: &Scenario) -> Self {
        Self(vec![Vec::new(); scenario.trips.rows().len()])
    }

    pub fn note(&mut self, trip: usize, fate: Fate, vehicles: u32) {
        match self.0[trip].iter_mut().find(|(known, _)| *known == fate) {
            Some((_, count)) => *count += vehicles,
            None => self.0[trip].push((fate, vehicles)),
        }
    }

    pub fn into_plan(self, scenario: &Scenario, routes: &RouteCache) -> Result<Plan, SolveError> {
        let mut plan = PlanBuilder::new(scenario);
        for (trip, (fates, row)) in self.0.into_iter().zip(scenario.trips.rows()).enumerate() {
            for (fate, vehicles) in fates {
                match fate {
                    Fate::Unreachable => plan.unreachable(trip, vehicles),
                    Fate::NoStock => plan.no_stock(trip, vehicles),
                    Fate::Arrives { stops, onward } if stops.is_empty() => {
                        plan.direct(trip, vehicles, onward);
                    }
                    Fate::Arrives { stops, onward } => {
                        let direct = routes.to(row.destination).distance(row.origin);
                        plan.assigned(trip, vehicles, &stops, onward, direct)?;
                    }
                }
            }
        }
        Ok(plan.finish())
    }
}

/// The scenario under which any drive can be written as a plan. A vehicle whose station fails may
/// spend its reserve, and a plan names a pack by its level although it may be a little fuller.
pub fn as_driven(mut scenario: Scenario) -> Scenario {
    scenario.rules.reserve = -Soc::FULL;
    scenario
}
