//! Tariffs and the recharge scheduler.
