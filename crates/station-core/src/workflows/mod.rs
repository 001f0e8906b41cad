//! What the core does with its parts. Each workflow is handed those that it needs, and keeps no
//! state from one turn to the next.

pub mod handout;
pub mod packs;
pub mod promising;
pub mod rivals;
pub mod scheduling;
pub mod setbacks;
pub mod stocktaking;
pub mod swapping;
pub mod timers;
pub mod viewing;
