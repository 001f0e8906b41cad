//! A minimum-cost flow problem with very many groups of vehicles and few hubs. Each vehicle picks
//! one of its group's choices, which puts it on a hub, and pipes carry it from there to the sink.

pub(crate) type Hub = u32;

/// Where all flow ends. A choice that leads straight here leaves the vehicle unserved.
pub(crate) const SINK: Hub = 0;

/// Packed, since a national case has millions.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(crate) struct Choice {
    pub cost: i64,
    pub hub: Hub,
}

/// An arc between hubs. Its cost is not negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pipe {
    pub from: Hub,
    pub to: Hub,
    pub capacity: i64,
    pub cost: i64,
}

impl Pipe {
    /// More than all the vehicles that a scenario can hold.
    pub const UNLIMITED: i64 = 1 << 60;
}

/// Consecutive groups. Blocks let threads list groups side by side with no copy afterwards.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    vehicles: Vec<u32>,
    starts: Vec<u32>,
    choices: Vec<Choice>,
}

impl Block {
    /// The groups in each block but the last.
    pub const GROUPS: usize = 2048;

    pub fn with_capacity(groups: usize, choices: usize) -> Self {
        let mut starts = Vec::with_capacity(groups + 1);
        starts.push(0);
        Self { vehicles: Vec::with_capacity(groups), starts, choices: Vec::with_capacity(choices) }
    }

    /// Adds a choice to the open group, which must have no other at that hub.
    #[inline]
    pub fn offer(&mut self, hub: Hub, cost: i64) {
        self.choices.push(Choice { cost, hub });
    }

    /// Closes the open group and gives it its last choice: to go unserved at `penalty`.
    #[inline]
    pub fn close_group(&mut self, vehicles: u32, penalty: i64) {
        self.offer(SINK, penalty);
        self.vehicles.push(vehicles);
        self.starts.push(self.choices.len() as u32);
    }

    /// The size of each group.
    pub fn vehicles(&self) -> &[u32] {
        &self.vehicles
    }

    pub fn choice_count(&self) -> usize {
        self.choices.len()
    }

    #[inline]
    pub fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        (0..self.len()).map(|index| self.group(index))
    }

    pub fn len(&self) -> usize {
        self.vehicles.len()
    }

    #[inline]
    pub fn group(&self, index: usize) -> Group<'_> {
        let choices = &self.choices[self.starts[index] as usize..self.starts[index + 1] as usize];
        Group { vehicles: self.vehicles[index], choices }
    }
}

/// Vehicles with the same choices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group<'a> {
    pub vehicles: u32,
    pub choices: &'a [Choice],
}

impl Group<'_> {
    /// The hub whose cost and price together are least.
    #[inline]
    pub fn best(&self, prices: &[i64]) -> Hub {
        let priced = |choice: &Choice| (choice.cost + prices[choice.hub as usize], choice.hub);
        self.choices.iter().map(priced).min_by_key(|priced| priced.0).map_or(SINK, |best| best.1)
    }

    #[inline]
    pub fn cost_at(&self, hub: Hub) -> i64 {
        // A sum is quicker than a search here, as it has no branch to guess.
        self.choices.iter().map(|choice| choice.cost * i64::from(choice.hub == hub)).sum()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    /// Counts the sink too.
    pub hubs: usize,
    /// The pipes into a hub come before those out of it.
    pub pipes: Vec<Pipe>,
    pub blocks: Vec<Block>,
}

impl Network {
    pub fn group_count(&self) -> usize {
        self.blocks.iter().map(Block::len).sum()
    }

    #[inline]
    pub fn group(&self, index: usize) -> Group<'_> {
        self.blocks[index / Block::GROUPS].group(index % Block::GROUPS)
    }
}
