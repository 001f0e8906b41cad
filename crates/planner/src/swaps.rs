//! The flags that allow several swaps a trip, and how near to the best such a plan is.

use std::time::{Duration, Instant};

use serde::Serialize;
use swapgrid_render::text::{counted, decimal, money, thousands};
use swapgrid_solver::{MAX_SWAPS, Method, Plan, Scenario, SolveError};

#[derive(Clone, Copy, Debug, clap::Args)]
pub(crate) struct Swaps {
    /// The most swaps on one trip. Above 1, an integer program is solved whatever the solver named
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=MAX_SWAPS as i64))]
    pub max_swaps: u8,
    /// With several swaps, the time after which the best plan so far is taken
    #[arg(long, value_name = "SECONDS", default_value = "50", value_parser = seconds)]
    time_limit: Duration,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("give a number of seconds, such as 30")
}

/// The bounds on every plan with several swaps, and how far one plan is from them.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Gap {
    pub optimal: bool,
    out_of_time: bool,
    most_assigned: u64,
    assigned_pct: f64,
    least_cost: f64,
    cost_pct: f64,
}

impl Swaps {
    pub const ONE: Self = Self { max_swaps: 1, time_limit: Duration::MAX };

    /// `method` is for one swap, whose plan has no gap.
    pub fn solve(
        self,
        scenario: &Scenario,
        method: Method,
    ) -> Result<(Plan, Option<Gap>), SolveError> {
        if self.max_swaps == 1 {
            return Ok((swapgrid_solver::solve(scenario, method)?, None));
        }
        const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        let start = Instant::now();
        let time_left = || self.time_limit.min(A_YEAR).saturating_sub(start.elapsed());
        let (plan, gap) =
            swapgrid_solver::solve_several(scenario, self.max_swaps.into(), &time_left)?;
        let gap = Gap {
            optimal: gap.optimal,
            out_of_time: gap.out_of_time,
            most_assigned: gap.most_assigned,
            assigned_pct: 100.0 * gap.assigned,
            least_cost: gap.least_cost.0,
            cost_pct: 100.0 * gap.cost,
        };
        Ok((plan, Some(gap)))
    }
}

impl Gap {
    /// A sentence or two on how sure a plan is that serves `assigned` vehicles.
    pub fn assurance(&self, assigned: u64, currency: &str) -> String {
        let least = money(self.least_cost, currency);
        if self.optimal {
            return format!(
                "Proved optimal: no plan serves more, or as many for less than {least}."
            );
        }
        let cause = if self.out_of_time {
            "Time ran out, so this is the best plan found; --time-limit gives it longer."
        } else {
            "Not proved optimal."
        };
        let more = match self.most_assigned.saturating_sub(assigned) {
            0 => "No plan serves more".to_owned(),
            short => format!(
                "A plan might serve {} more, {} at most",
                counted(short, "vehicle"),
                thousands(self.most_assigned)
            ),
        };
        // Rounded up, so that the sentence stays true.
        let within = decimal((self.cost_pct * 1e3).ceil() / 1e3, 3);
        format!(
            "{cause}\n{more}. This one is within {within} % of {least}, a bound for any that serves as many."
        )
    }
}
