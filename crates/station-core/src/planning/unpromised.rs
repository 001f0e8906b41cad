//! The aims and profiles of the unpromised packs, as the scheduler's jobs and charges.

use swapgrid_charging::{Charge, Job, Unpromised, ahead};
use swapgrid_model::Kw;

use crate::rack::Rack;

/// Those that have yet to reach their aims.
pub fn unpromised(rack: &Rack) -> Vec<Unpromised> {
    let pack = |slot: usize| {
        let job = soft_job(rack, slot)?;
        let periods = ahead(&rack.slots()[slot].profile.periods, rack.now()).collect();
        Some(Unpromised { slot, job, charge: Charge { periods, ..Charge::default() } })
    };
    (0..rack.slots().len()).filter_map(pack).collect()
}

/// What an unpromised pack still needs.
fn soft_job(rack: &Rack, index: usize) -> Option<Job> {
    let gauge = &rack.gauges()[index];
    let aim = gauge.aim.filter(|_| rack.is_free(index))?;
    let (soc, level) = (rack.soc(index)?, rack.rules().level(aim.level));
    // Within the tolerance a pack is not started, but one that is charging goes on.
    let charging = gauge.power > Kw::ZERO && soc < level - Job::TOLERANCE;
    (charging || !rack.rules().reaches(soc, level))
        .then(|| Job::soft(soc, level, rack.now(), aim.by))
}
