//! Counts what each caller uses, and refuses at once what is over a limit.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use swapgrid_daemon::metrics::Gauge;
use swapgrid_daemon::{Identity, Metrics};
use tonic::Code;

use super::CallError;
use crate::Limits;

pub(super) struct Limiter {
    limits: Limits,
    usage: Mutex<Usage>,
    calls_gauge: Gauge,
    watches_gauge: Gauge,
}

#[derive(Default)]
struct Usage {
    total: Load,
    /// By name, so no larger than the file of tokens.
    callers: HashMap<String, CallerUsage>,
}

#[derive(Clone, Copy, Default)]
struct Load {
    calls: u32,
    watches: u32,
}

#[derive(Default)]
struct CallerUsage {
    watches: u32,
    /// Recent calls, which leak away at the permitted rate.
    recent: f64,
    last_call: Option<Instant>,
}

impl CallerUsage {
    fn admit(&mut self, per_second: u32, now: Instant) -> bool {
        let rate = f64::from(per_second);
        let since = self.last_call.replace(now).map(|last| now.saturating_duration_since(last));
        self.recent = (self.recent - rate * since.unwrap_or_default().as_secs_f64()).max(0.0);
        let admitted = self.recent + 1.0 <= rate;
        self.recent += f64::from(u8::from(admitted));
        admitted
    }
}

/// Gives its share back when it is dropped.
pub(super) struct Permit {
    limiter: Arc<Limiter>,
    caller: Arc<Identity>,
    load: Load,
}

fn exhausted(message: String) -> CallError {
    CallError::new(Code::ResourceExhausted, message)
}

/// The token's own limit, else the configured one, else the default for tokens.
fn limit(caller: &Identity, own: Option<u32>, set: Option<u32>, default: u32) -> Option<u32> {
    own.or(set).or((!caller.is_anonymous()).then_some(default))
}

impl Limiter {
    pub fn new(limits: Limits, metrics: &Metrics) -> Arc<Self> {
        Arc::new(Self {
            limits,
            usage: Mutex::default(),
            calls_gauge: metrics.gauge("gateway_calls_in_flight", "Calls being answered", &[]),
            watches_gauge: metrics.gauge("gateway_watches", "Open watches", &[]),
        })
    }

    pub fn max_open(&self, caller: &Identity) -> Option<u32> {
        limit(caller, caller.max_open, self.limits.max_open, Limits::MAX_OPEN)
    }

    pub fn call(self: &Arc<Self>, caller: &Arc<Identity>) -> Result<Permit, CallError> {
        let mut usage = self.usage();
        if usage.total.calls >= self.limits.calls_in_flight {
            return Err(exhausted("the gateway is overloaded; call again shortly".into()));
        }
        let (own, set) = (caller.calls_per_second, self.limits.calls_per_second);
        if let Some(rate) = limit(caller, own, set, Limits::CALLS_PER_SECOND)
            && !usage.callers.entry(caller.name.clone()).or_default().admit(rate, Instant::now())
        {
            return Err(exhausted(format!("over the limit of {rate} calls a second")));
        }
        Ok(self.grant(&mut usage, caller, Load { calls: 1, watches: 0 }))
    }

    pub fn watch(
        self: &Arc<Self>,
        caller: &Arc<Identity>,
        watches: u32,
    ) -> Result<Permit, CallError> {
        let mut usage = self.usage();
        if usage.total.watches.saturating_add(watches) > self.limits.watches {
            return Err(exhausted(
                "the gateway has too many open watches; call again later".into(),
            ));
        }
        let most = limit(caller, None, self.limits.watches_per_caller, Limits::WATCHES_PER_CALLER);
        let open = &mut usage.callers.entry(caller.name.clone()).or_default().watches;
        if let Some(most) = most.filter(|&most| open.saturating_add(watches) > most) {
            return Err(exhausted(format!("over the limit of {most} open watches")));
        }
        *open += watches;
        Ok(self.grant(&mut usage, caller, Load { calls: 0, watches }))
    }

    fn grant(self: &Arc<Self>, usage: &mut Usage, caller: &Arc<Identity>, load: Load) -> Permit {
        usage.total.calls += load.calls;
        usage.total.watches += load.watches;
        self.show(usage.total);
        Permit { limiter: self.clone(), caller: caller.clone(), load }
    }

    fn show(&self, total: Load) {
        self.calls_gauge.set(total.calls.into());
        self.watches_gauge.set(total.watches.into());
    }

    fn usage(&self) -> MutexGuard<'_, Usage> {
        self.usage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut usage = self.limiter.usage();
        usage.total.calls -= self.load.calls;
        usage.total.watches -= self.load.watches;
        if let Some(caller) = usage.callers.get_mut(&self.caller.name) {
            caller.watches -= self.load.watches;
        }
        self.limiter.show(usage.total);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_caller_gets_a_burst_and_then_the_rate_however_hard_it_tries() {
        let (mut caller, start) = (CallerUsage::default(), Instant::now());
        let mut admitted_at = |millis| {
            let now = start + Duration::from_millis(millis);
            (0..100).filter(|_| caller.admit(10, now)).count()
        };
        assert_eq!([0, 50, 550, 60_000].map(&mut admitted_at), [10, 0, 5, 10]);
    }
}
