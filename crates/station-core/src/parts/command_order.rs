//! A command is obeyed only if it comes after every command that has been answered. That passes
//! over one that is repeated or overtaken, and shuts out an optimizer that has been deposed.

use crate::settings::Settings;
use crate::state::CommandId;

#[derive(Clone, Copy, Debug)]
pub struct CommandOrder {
    last: CommandId,
    /// The last that was answered without being stored.
    unstored: CommandId,
    #[cfg(feature = "sabotage")]
    obey_stale: bool,
}

impl CommandOrder {
    pub fn new(_settings: &Settings, stored: CommandId) -> Self {
        Self {
            last: stored,
            unstored: CommandId::default(),
            #[cfg(feature = "sabotage")]
            obey_stale: _settings.obey_stale_commands,
        }
    }

    pub fn last(&self) -> CommandId {
        self.last
    }

    /// Whether to obey this command, which is the last from now on if so.
    pub fn accept(&mut self, id: CommandId) -> bool {
        let is_next = id > self.last;
        #[cfg(feature = "sabotage")]
        let is_next = is_next || self.obey_stale;
        if is_next {
            self.last = id;
        }
        is_next
    }

    /// As `accept`, for a command whose answer cannot be stored.
    pub fn accept_unstored(&mut self, id: CommandId) -> bool {
        let is_next = self.accept(id);
        if is_next {
            self.unstored = id;
        }
        is_next
    }

    /// Forgets the commands that were neither stored nor answered.
    pub fn rolled_back(self, stored: CommandId) -> Self {
        Self { last: stored.max(self.unstored), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::settings;

    #[test]
    fn the_epoch_counts_before_the_sequence() {
        let mut order = CommandOrder::new(&settings(&[]), (2, 5).into());
        let ids = [(2, 5), (2, 4), (1, 9), (2, 7), (2, 6), (3, 1)];
        assert_eq!(ids.map(|id| order.accept(id.into())), [false, false, false, true, false, true]);
    }

    #[test]
    fn a_command_that_is_rolled_back_can_come_again_unless_it_was_answered() {
        let (stored, next) = ((1, 1).into(), (1, 2).into());
        let mut order = CommandOrder::new(&settings(&[]), stored);
        assert!(order.accept(next));
        order = order.rolled_back(stored);
        assert!(order.accept_unstored(next));
        assert!(!order.rolled_back(stored).accept(next));
    }
}
