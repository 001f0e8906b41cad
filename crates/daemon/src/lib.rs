//! What the daemons share at start-up: configuration, logs, clock, listeners and shutdown.
