//! What the pages load first: the network, where to draw its nodes, and what the caller may do.

use std::sync::Arc;

use axum::http::HeaderMap;
use axum::routing::{MethodRouter, get};
use serde::Serialize;
use swapgrid_model::{Km, NodeId, Position};
use swapgrid_proto::v1;
use swapgrid_render::layout::{Layout, Point};
use swapgrid_roads::{Link, Node, Roads};
use swapgrid_web::{HttpError, json};
use tokio::sync::Mutex;

use super::admission::admit;
use crate::Service;

#[derive(Serialize)]
struct Drawing {
    network: v1::Network,
    /// By node.
    points: Vec<Option<Point>>,
    is_geographic: bool,
}

/// The latest drawing. Its lock also keeps many pages from each starting a layout.
type Latest = Mutex<Option<Arc<Drawing>>>;

pub(super) fn route(service: Service, has_station_consoles: bool) -> MethodRouter {
    let latest = Arc::new(Latest::default());
    get(async move |headers: HeaderMap| {
        let admitted = admit(&service, &headers)?;
        let drawing = drawing(&latest, admitted.call(v1::GetNetworkRequest {}).await?).await?;
        json(&serde_json::json!({
            "drawing": *drawing,
            "role": admitted.identity().role,
            "has_station_consoles": has_station_consoles,
        }))
    })
}

async fn drawing(latest: &Latest, network: v1::Network) -> Result<Arc<Drawing>, HttpError> {
    let mut latest = latest.lock().await;
    if let Some(drawing) = latest.as_ref().filter(|drawing| drawing.network == network) {
        return Ok(drawing.clone());
    }
    let drawn = tokio::task::spawn_blocking(|| draw(network)).await;
    let drawn = drawn.map_err(|error| tonic::Status::internal(error.to_string()))?;
    Ok(latest.insert(Arc::new(drawn)).clone())
}

fn draw(network: v1::Network) -> Drawing {
    let node = |node: &v1::Node| Node {
        position: node.position.and_then(|at| Position::checked(at.lat, at.lon)),
        ..Node::new(&node.id)
    };
    let is_sound = |road: &&v1::Road| {
        (road.from.max(road.to) as usize) < network.nodes.len() && (0.0..1e9).contains(&road.km)
    };
    let link = |road: &v1::Road| Link::new(NodeId(road.from), NodeId(road.to), Km(road.km));
    let links = network.roads.iter().filter(is_sound).map(link).collect();
    let Layout { points, is_geographic } =
        Layout::of(&Roads::new(network.nodes.iter().map(node).collect(), links));
    Drawing { network, points, is_geographic }
}
