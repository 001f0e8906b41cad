//! The optimizer's ask, for all of the agent's tests.

use swapgrid_proto::v1;

use crate::fixtures::at;

/// For the reservation and the vehicle of the same name, which hands in 20 % and is held 10 minutes.
pub fn ask(id: &str, level_pct: f64, due: f64) -> v1::Ask {
    v1::Ask {
        promise: id.into(),
        reservation: id.into(),
        vehicle: id.into(),
        level_pct,
        due: Some(at(due).into()),
        hold_until: Some(at(due + 10.0).into()),
        incoming_soc_pct: 20.0,
        ..v1::Ask::default()
    }
}
