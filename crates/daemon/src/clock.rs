//! The time, as the cores are given it.

use std::time::Instant;

use jiff::Timestamp;
use swapgrid_model::Now;
use tokio::sync::watch;

#[derive(Clone, Debug)]
pub struct Clock {
    started: Instant,
    manual: Option<watch::Sender<Timestamp>>,
}

impl Clock {
    pub fn system() -> Self {
        Self { started: Instant::now(), manual: None }
    }

    /// A clock whose wall time moves only by [`Clock::set`]. Its uptime is real.
    pub fn manual(start: Timestamp) -> Self {
        Self { started: Instant::now(), manual: Some(watch::Sender::new(start)) }
    }

    pub fn now(&self) -> Now {
        let wall = self.manual.as_ref().map_or_else(Timestamp::now, |time| *time.borrow());
        Now { wall, uptime: self.started.elapsed() }
    }

    pub fn is_manual(&self) -> bool {
        self.manual.is_some()
    }

    /// Moves a manual clock and all its clones. The system's clock stays as it is.
    pub fn set(&self, wall: Timestamp) {
        if let Some(time) = &self.manual {
            time.send_replace(wall);
        }
    }

    pub fn changes(&self) -> ClockChanges {
        ClockChanges(self.manual.as_ref().map(watch::Sender::subscribe))
    }
}

/// Wakes a shell when a manual clock is set.
#[derive(Debug)]
pub struct ClockChanges(Option<watch::Receiver<Timestamp>>);

impl ClockChanges {
    /// Returns once the clock has been set since the last call, which the system's never is.
    /// Safe to cancel.
    pub async fn changed(&mut self) {
        if let Some(time) = &mut self.0
            && time.changed().await.is_ok()
        {
            return;
        }
        std::future::pending().await
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test]
    async fn setting_a_manual_clock_moves_its_clones_and_wakes_a_later_waiter() {
        let clock = Clock::manual(Timestamp::UNIX_EPOCH);
        let (clone, mut changes) = (clock.clone(), clock.changes());
        let later = Timestamp::from_second(3600).unwrap();
        clock.set(later);
        changes.changed().await;
        assert_eq!(clone.now().wall, later);
        assert!(clone.now().uptime < Duration::from_secs(3600));
    }
}
