//! The optimizer's and the agents' cores on a virtual clock.
