//! The time that a search may still take, by its caller's clock.

use std::time::Duration;

#[derive(Clone, Copy)]
pub(super) struct Budget<'a> {
    time_left: &'a dyn Fn() -> Duration,
    /// What is kept for the steps that follow.
    kept: Duration,
}

impl<'a> Budget<'a> {
    pub fn new(time_left: &'a dyn Fn() -> Duration) -> Self {
        Self { time_left, kept: Duration::ZERO }
    }

    pub fn left(self) -> Duration {
        (self.time_left)().saturating_sub(self.kept)
    }

    /// A budget that ends after `share`, from 0 to 1, of what is left of this one.
    pub fn share(self, share: f64) -> Self {
        let left = self.left();
        let kept = Duration::try_from_secs_f64(left.as_secs_f64() * (1.0 - share));
        Self { kept: self.kept + kept.unwrap_or(left).min(left), ..self }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_share_runs_out_first_and_leaves_the_rest() {
        let seconds = Cell::new(100);
        let time_left = || Duration::from_secs(seconds.get());
        let whole = Budget::new(&time_left);
        let quarter = whole.share(0.5).share(0.5);
        assert_eq!(quarter.left(), Duration::from_secs(25));
        seconds.set(70);
        assert_eq!([quarter.left(), whole.left()], [0, 70].map(Duration::from_secs));
    }
}
