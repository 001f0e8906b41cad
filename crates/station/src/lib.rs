//! The agent that runs one swap station.
