//! The scenario as the optimizer uses it, and stored references to its nodes and levels. A ledger
//! outlives a scenario, so such a reference keeps what was written even if nothing answers to it.

use std::sync::Arc;

use swapgrid_model::{LevelId, NodeId, PackType, Rules, Soc, Trips};
use swapgrid_roads::Roads;
use swapgrid_solver::Scenario;

use super::units::as_stored;
use crate::ids::StationId;

/// What an optimizer is told of its network before any station reports. A clone shares it.
#[derive(Clone, Debug)]
pub struct Network(Arc<Given>);

#[derive(Debug)]
struct Given {
    name: String,
    currency: String,
    rules: Arc<Rules>,
    roads: Arc<Roads>,
    stations: Vec<(StationId, NodeId)>,
    forecast: Option<Trips>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeRef {
    pub name: String,
    /// `None` if the roads have no such node.
    pub id: Option<NodeId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LevelRef {
    pub soc: Soc,
    /// `None` if the network hands out no packs at this charge.
    pub id: Option<LevelId>,
}

impl Network {
    pub fn new(scenario: &Scenario, forecast: Option<Trips>) -> Self {
        Self(Arc::new(Given {
            name: scenario.name.clone(),
            currency: scenario.currency.clone(),
            rules: Arc::new(scenario.rules.clone()),
            roads: Arc::new(scenario.roads.clone()),
            stations: scenario.stations.iter().map(|it| (it.id.as_str().into(), it.node)).collect(),
            forecast,
        }))
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn currency(&self) -> &str {
        &self.0.currency
    }

    pub(crate) fn rules(&self) -> &Arc<Rules> {
        &self.0.rules
    }

    /// The one type of pack that every station holds.
    pub(crate) fn pack(&self) -> &PackType {
        &self.0.rules.pack
    }

    pub(crate) fn roads(&self) -> &Arc<Roads> {
        &self.0.roads
    }

    /// The stations that are expected. Others may join.
    pub(crate) fn stations(&self) -> &[(StationId, NodeId)] {
        &self.0.stations
    }

    pub(crate) fn forecast(&self) -> Option<&Trips> {
        self.0.forecast.as_ref()
    }

    pub(crate) fn node(&self, id: NodeId) -> NodeRef {
        NodeRef { name: self.0.roads.node(id).id.clone(), id: Some(id) }
    }

    pub(crate) fn node_named(&self, name: String) -> NodeRef {
        NodeRef { id: self.0.roads.find(&name), name }
    }

    pub(crate) fn level(&self, id: LevelId) -> LevelRef {
        LevelRef { soc: as_stored(self.pack().level(id)), id: Some(id) }
    }

    pub(crate) fn level_at(&self, soc: Soc) -> LevelRef {
        LevelRef { soc, id: self.pack().find_level(soc) }
    }
}
