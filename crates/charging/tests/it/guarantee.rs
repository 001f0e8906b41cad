//! Every accepted promise is kept when nothing fails, however often the schedule is replaced.

use proptest::prelude::*;
use swapgrid_charging::*;
use swapgrid_model::Hours;

use crate::support::*;

#[derive(Clone, Debug)]
enum Event {
    Promise(Job),
    Ready(Job),
    Cancel(usize),
    /// A cheap plan, which is put in force only after the next wait.
    Replan,
    Wait(i64),
}

fn any_event() -> impl Strategy<Value = Event> {
    prop_oneof![
        6 => any_job().prop_map(Event::Promise),
        1 => any_job().prop_map(|job| Event::Ready(Job { urgency: Urgency::Soft, ..job })),
        1 => (0..8_usize).prop_map(Event::Cancel),
        2 => Just(Event::Replan),
        4 => (1..40_i64).prop_map(Event::Wait),
    ]
}

/// Holds promises with the scheduler alone, one pack to each.
struct Agent<'a> {
    site: &'a Site,
    tariff: &'a Tariff,
    minutes: i64,
    jobs: Vec<Job>,
    schedule: Schedule,
    pending: Option<Schedule>,
}

impl Agent<'_> {
    fn handle(&mut self, event: Event) {
        let now = minute(self.minutes);
        match event {
            Event::Promise(job) | Event::Ready(job) => {
                let shift = |time| now + START.duration_until(time);
                self.jobs.push(Job { release: shift(job.release), due: shift(job.due), ..job });
                match admit(self.site, now, &self.jobs, &self.schedule) {
                    Some(schedule) => self.schedule = schedule,
                    None => drop(self.jobs.pop()),
                }
            }
            Event::Cancel(index) if index < self.jobs.len() => {
                self.jobs.remove(index);
                self.schedule.charges.remove(index);
            }
            Event::Cancel(_) => {}
            Event::Replan => {
                let base = request(self.site, self.tariff, &self.jobs);
                let plan =
                    cheapest(&Request { now, standing: Some(&self.schedule), ..base }, NO_HURRY);
                assert!(plan.schedule.keeps(&self.jobs));
                self.pending = Some(plan.schedule);
            }
            Event::Wait(minutes) => (0..minutes).for_each(|_| self.pass_a_minute()),
        }
    }

    fn pass_a_minute(&mut self) {
        let (start, now) = (minute(self.minutes), minute(self.minutes + 1));
        let mut stepwise = self.jobs.clone();
        play((self.site, self.tariff), &mut stepwise, &self.schedule, (start, now));
        for ((job, charge), check) in self.jobs.iter_mut().zip(&self.schedule.charges).zip(stepwise)
        {
            job.from = charge.soc_at(self.site, start, job, now);
            assert!((job.from - check.from).0.abs() < STEPWISE.0);
            let promised = job.urgency == Urgency::Hard && job.due == now;
            assert!(!promised || job.from + Job::TOLERANCE >= job.to, "{job:?} is short");
        }
        self.minutes += 1;
        let fresh = self.pending.take().map(|plan| mend(self.site, now, &self.jobs, &plan));
        let fresh = fresh.filter(|schedule| schedule.keeps(&self.jobs));
        self.schedule = fresh.unwrap_or_else(|| mend(self.site, now, &self.jobs, &self.schedule));
        assert!(self.schedule.keeps(&self.jobs), "a promise was lost at {now}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_accepted_promise_is_kept(
        site in any_site(),
        tariff in any_tariff(),
        events in prop::collection::vec(any_event(), 8..24),
    ) {
        let (jobs, schedule, pending) = Default::default();
        let mut agent = Agent { site: &site, tariff: &tariff, minutes: 0, jobs, schedule, pending };
        events.into_iter().for_each(|event| agent.handle(event));
        while agent.jobs.iter().any(|job| job.due > minute(agent.minutes)) {
            agent.pass_a_minute();
        }
    }

    #[test]
    fn a_pack_that_arrives_fuller_than_planned_is_still_on_time(
        site in any_site(),
        jobs in prop::collection::vec(any_job(), 1..8),
        extra in 0.0..0.3,
    ) {
        let schedule = earliest_deadline_first(&site, START, &jobs);
        let fuller = |job: &Job| Job { from: job.from + swapgrid_model::Soc(extra), ..*job };
        let fuller: Vec<_> = jobs.iter().map(fuller).collect();
        let played = replay(&site, START, &fuller, &schedule).unwrap();
        for (before, after) in schedule.charges.iter().zip(&played.charges) {
            prop_assert!(after.on_time || !before.on_time);
        }
    }

    #[test]
    fn a_promise_for_the_time_that_headroom_offers_is_admitted(
        site in any_site(),
        mut jobs in prop::collection::vec(any_job(), 0..8),
        new in any_job(),
    ) {
        let all = earliest_deadline_first(&site, START, &jobs);
        let mut kept = all.charges.iter().map(|charge| charge.on_time);
        jobs.retain(|_| kept.next().unwrap());
        let standing: Schedule = all.charges.into_iter().filter(|charge| charge.on_time).collect();
        let headroom = Headroom::left_by(&site, START, &standing.charges);
        if let [Some(due)] = headroom.earliest(new.from, new.release, &[new.to])[..] {
            let alone = site.curve().time_between(new.from, new.to).max(Hours::ZERO);
            prop_assert!(Hours::between(new.release, due) >= alone - Hours(1e-6));
            jobs.push(Job { due, ..new });
            prop_assert!(admit(&site, START, &jobs, &standing).is_some());
        }
    }
}
