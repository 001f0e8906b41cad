//! Rivals are promises of one reservation, which the station holds side by side while one replaces
//! another.
//!
//! It cannot know of which the driver was told, and too empty a pack may not reach the destination.
//! So it hands out the fullest, which must be ready when any of them is due.

use jiff::Timestamp;
use swapgrid_model::time::{earlier, whole_seconds};

use crate::rack::Rack;
use crate::state::Promise;

fn rivals<'a>(rack: &'a Rack, of: &'a Promise) -> impl Iterator<Item = &'a Promise> {
    let is_rival =
        |it: &&Promise| it.id != of.id && !it.is_released() && !it.reservation.is_empty();
    rack.promises_for(&of.reservation).filter(is_rival)
}

/// Makes `asked` due no later than its emptier rivals. Gives its fuller rivals, as they would be if
/// they were due together with it.
pub fn align(rack: &Rack, asked: &mut Promise) -> Vec<Promise> {
    let mut rivals: Vec<_> = rivals(rack, asked).cloned().collect();
    for emptier in rivals.iter().filter(|rival| rival.level < asked.level) {
        asked.due = asked.due.min(emptier.due.max(rack.now()));
        asked.deadline = earlier(asked.due, rack.settings().safety_margin);
    }
    rivals.retain(|rival| rival.level > asked.level);
    rivals
        .into_iter()
        .map(|it| Promise { due: asked.due, deadline: asked.deadline, ..it })
        .collect()
}

/// When the packs of all its fuller rivals are ready, if it has any.
pub fn fuller_ready_by(rack: &Rack, promise: &Promise) -> Option<Timestamp> {
    rivals(rack, promise).filter(|rival| rival.level > promise.level).map(Promise::ready_by).max()
}

/// Rivals are for one vehicle, so those that are due together need one bay.
pub fn shares_bay(rack: &Rack, promise: &Promise) -> bool {
    rivals(rack, promise).any(|rival| rival.due.max(rack.now()) == promise.due)
}

/// Delays the promises whose vehicle would have to wait for a fuller rival's late pack, and gives
/// those whose driver should be told.
pub fn pass_on_delays(rack: &mut Rack) -> Vec<Promise> {
    let mut waits = Vec::new();
    for late in rack.delayed_promises() {
        let waiting = rivals(rack, late).filter(|rival| rival.level < late.level);
        waits.extend(waiting.map(|it| (it.id.clone(), whole_seconds(it.due, late.ready_by()))));
    }
    let delayed = waits.into_iter().filter_map(|(id, delay)| {
        let at = rack.find_promise(&id).filter(|&at| rack.promise(at).is_news(delay))?;
        rack.edit_chain(at.slot, |chain| chain[at.place].delay = delay);
        Some(rack.promise(at).clone())
    });
    delayed.collect()
}
