//! Runs and plans a shared battery-swap network.
