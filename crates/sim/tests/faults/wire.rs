//! The network between the processes: it loses, repeats and delays messages, and so reorders them.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_station_core::Input;
use swapgrid_station_core::hardware::Signal;

use crate::setup::{Dice, Theme};
use crate::verdict::Seen;
use crate::world::{Event, World};

/// The chance of each mishap, for one message or one turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weather {
    pub loss: f64,
    pub repeat: f64,
    pub delay: f64,
    /// Of an append, and of its acknowledgement.
    pub append_loss: f64,
    pub agent_crash: AgentCrash,
    /// Between two of an optimizer's effects, if it is changing something.
    pub optimizer_mishap: f64,
    /// Of a station, just as it is asked for a promise or just after it has answered.
    pub sudden_cut: f64,
    /// The same, if the promise is to replace one at that station.
    pub rival_cut: f64,
    /// At the station of a driver's second swap, when the driver is about to make the first.
    pub onward_failure: f64,
    /// Of the operator quarantining a pack that has been granted, and thinking better of it.
    pub false_alarm: f64,
    /// Of a swap that has been granted.
    pub jam: f64,
}

/// The chance of a crash in a turn in which an agent has something to store.
#[derive(Clone, Copy, Debug, Default)]
pub struct AgentCrash {
    any: f64,
    /// If a vehicle asks for a pack, or one is moved.
    at_bay: f64,
    /// If there are orders for the chargers.
    on_orders: f64,
}

impl Weather {
    /// Each run lacks some mishaps, since a storm of one kind hides what the others would find.
    pub fn draw(dice: &mut Dice, theme: Theme) -> Self {
        let mixed = Self {
            loss: dice.pick(&[0.0, 0.02, 0.2]),
            repeat: dice.pick(&[0.0, 0.05, 0.3]),
            delay: dice.pick(&[0.0, 0.03, 0.2]),
            append_loss: dice.pick(&[0.0, 0.05, 0.3]),
            agent_crash: AgentCrash {
                any: dice.pick(&[0.0, 0.003, 0.02]),
                at_bay: dice.pick(&[0.0, 0.0, 0.3]),
                on_orders: dice.pick(&[0.0, 0.0, 0.0, 0.1]),
            },
            optimizer_mishap: dice.pick(&[0.0, 0.003, 0.02]),
            sudden_cut: dice.pick(&[0.0, 0.0, 0.15]),
            rival_cut: dice.pick(&[0.0, 0.7]),
            onward_failure: 0.0,
            false_alarm: dice.pick(&[0.0, 0.0, 0.0, 0.2]),
            jam: dice.pick(&[0.0, 0.0, 0.1]),
        };
        if theme == Theme::Mixed {
            return mixed;
        }
        let (at_bay, rival_cut) = dice.pick(&[(0.6, 0.0), (0.0, 0.9), (0.4, 0.5)]);
        let agent_crash = AgentCrash { at_bay, ..mixed.agent_crash };
        Self { agent_crash, rival_cut, onward_failure: 0.7, sudden_cut: 0.0, ..mixed }
    }
}

impl AgentCrash {
    pub fn risk(self, input: &Input, has_orders: bool) -> f64 {
        self.any.max(match input {
            Input::Signal(Signal::Authorize { .. } | Signal::PackIn(_) | Signal::PackOut(_)) => {
                self.at_bay
            }
            _ if has_orders => self.on_orders,
            _ => 0.0,
        })
    }
}

/// Until when a process cannot send, and until when it cannot hear.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cut {
    pub mute_until: Timestamp,
    pub deaf_until: Timestamp,
}

impl Cut {
    pub fn sends(&self, now: Timestamp) -> bool {
        now >= self.mute_until
    }

    pub fn hears(&self, now: Timestamp) -> bool {
        now >= self.deaf_until
    }
}

impl World {
    /// The receiver's own cut is for it to mind, when the message comes.
    pub fn send(&mut self, from: Cut, message: Event) {
        if !from.sends(self.now) {
            return;
        }
        if self.dice.chance(self.weather.loss) {
            return self.tally.count(Seen::MessageLost);
        }
        if self.dice.chance(self.weather.repeat) {
            self.tally.count(Seen::MessageRepeated);
            let latest = self.dice.pick(&[50, 3000, 90_000]);
            let wait = self.dice.millis(1..latest);
            self.after(wait, message.clone());
        }
        let wait = self.latency();
        self.after(wait, message);
    }

    pub fn latency(&mut self) -> Duration {
        let is_delayed = self.dice.chance(self.weather.delay);
        self.tally.count_if(is_delayed, Seen::MessageDelayed);
        let latest = if is_delayed { self.dice.pick(&[500, 4000, 30_000]) } else { 20 };
        self.dice.millis(1..latest)
    }
}
