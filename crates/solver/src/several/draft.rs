//! A plan in the making, which never exceeds the stock whatever it is made from.

use super::network::{Column, Network, Pack};
use super::routes::{Breadth, Measure, Routes};
use super::shortlist::Shortlist;
use crate::reach::is_direct;
use crate::{Plan, PlanBuilder, SolveError, Stop};

/// Counts are whole, and far too small for a float to round them.
#[derive(Clone, Debug)]
pub(super) struct Draft {
    /// For each group, its itineraries and the vehicles on each.
    served: Vec<Vec<(Column, f64)>>,
    waiting: Vec<f64>,
    /// The packs left under each limit.
    left: Vec<f64>,
    pub refusals: f64,
    pub cost: f64,
}

impl Draft {
    /// Serves nobody.
    pub fn new(network: &Network) -> Self {
        Self {
            served: vec![Vec::new(); network.groups.len()],
            waiting: network.groups.iter().map(|group| group.vehicles).collect(),
            left: network.limits.packs.iter().map(|&packs| f64::from(packs)).collect(),
            refusals: network.vehicles(),
            cost: 0.0,
        }
    }

    /// Follows `counts`, one for each column of each class, as far as the stock allows.
    pub fn of(network: &Network, shortlist: &Shortlist, counts: &[Vec<f64>]) -> Self {
        let mut draft = Self::new(network);
        for (class, counts) in shortlist.classes.iter().zip(counts) {
            let mut members = class.members.iter().peekable();
            for (index, mut count) in counts.iter().copied().enumerate() {
                while let Some((group, columns)) = members.peek() {
                    count -= draft.serve(network, *group, &columns[index], count);
                    if draft.waiting[*group] > 0.0 {
                        break;
                    }
                    members.next();
                }
            }
        }
        draft
    }

    /// The same vehicles on the same itineraries as in `plan`.
    pub fn of_plan(network: &Network, plan: &Plan) -> Self {
        let mut group_of = vec![None; network.journeys.len()];
        for (index, group) in network.groups.iter().enumerate() {
            for journey in &network.journeys[group.journeys.clone()] {
                group_of[journey.trip as usize] = Some(index);
            }
        }
        let mut draft = Self::new(network);
        for row in plan.rows().filter(|row| !row.stops.is_empty()) {
            if let (Some(group), Some(figures)) =
                (group_of[row.trip], row.figures(network.scenario))
            {
                let pack =
                    |stop: &Stop| (stop.station() * network.level_count + stop.level()) as Pack;
                let column = Column {
                    packs: row.stops.iter().map(pack).collect(),
                    cost: figures.cost.total().0,
                };
                draft.serve(network, group, &column, row.vehicles.into());
            }
        }
        draft
    }

    /// Puts up to `vehicles` of a group on `column`, and returns how many.
    fn serve(&mut self, network: &Network, group: usize, column: &Column, vehicles: f64) -> f64 {
        if network.is_refusal(column) {
            return 0.0;
        }
        let wanted = vehicles.max(0.0).min(self.waiting[group]);
        let taken =
            network.limits_on(column).fold(wanted, |most, limit| self.left[limit].min(most));
        if taken > 0.0 {
            network.limits_on(column).for_each(|limit| self.left[limit] -= taken);
            self.served[group].push((column.clone(), taken));
            self.waiting[group] -= taken;
            self.refusals -= taken;
            self.cost += taken * column.cost;
        }
        taken
    }

    /// Gives each waiting vehicle its best itinerary among the packs that are left.
    pub fn fill(&mut self, network: &Network, mut measure: Measure) {
        let mut group = 0;
        'stock_changed: loop {
            for (price, pack) in measure.prices.iter_mut().zip(0..network.hops.len() as u32) {
                if network.limits_of(pack).iter().any(|&limit| self.left[limit as usize] == 0.0) {
                    *price = f64::INFINITY;
                }
            }
            let mut routes = Routes::new(network, &measure, Breadth::First);
            while group < self.waiting.len() {
                if self.waiting[group] > 0.0
                    && let Some(column) = routes.find(group, |_| f64::INFINITY).1.first()
                {
                    self.serve(network, group, column, f64::INFINITY);
                    if network.limits_on(column).any(|limit| self.left[limit] == 0.0) {
                        continue 'stock_changed;
                    }
                }
                group += 1;
            }
            return;
        }
    }

    pub fn beats(&self, other: &Self) -> bool {
        (self.refusals, self.cost) < (other.refusals, other.cost)
    }

    /// A journey that is in no group and not direct is unreachable.
    pub fn plan(self, network: &Network) -> Result<Plan, SolveError> {
        let mut rows = PlanBuilder::new(network.scenario);
        let mut is_listed = vec![false; network.journeys.len()];
        for (group, mut served) in network.groups.iter().zip(self.served) {
            is_listed[group.journeys.clone()].fill(true);
            for journey in &network.journeys[group.journeys.clone()] {
                let (trip, mut waiting) = (journey.trip as usize, journey.vehicles);
                for (column, vehicles) in served.iter_mut().filter(|served| served.1 > 0.0) {
                    let taken = waiting.min(*vehicles as u32);
                    let (stops, onward) = network
                        .stops(journey, &column.packs)
                        .ok_or(SolveError::Undrivable { trip })?;
                    rows.assigned(trip, taken, &stops, onward, journey.direct)?;
                    (waiting, *vehicles) = (waiting - taken, *vehicles - f64::from(taken));
                }
                rows.no_stock(trip, waiting);
            }
        }
        for (journey, _) in
            network.journeys.iter().zip(is_listed).filter(|(_, is_listed)| !is_listed)
        {
            if is_direct(&network.scenario.rules, journey) {
                rows.direct(journey.trip as usize, journey.vehicles, journey.direct);
            } else {
                rows.unreachable(journey.trip as usize, journey.vehicles);
            }
        }
        Ok(rows.finish())
    }
}
