//! The table of distances between the trips' ends and the stations in their range.

use std::sync::atomic::{AtomicUsize, Ordering};

use swapgrid_model::{Km, NodeId};

use crate::{Direction, Roads, Search, parallel};

#[derive(Clone, Copy, Debug)]
pub struct Nearby {
    /// An index into the stations that were given.
    pub station: u32,
    pub distance: Km,
}

/// For each node, the `stations` within its range in `direction`, nearest first. A node with a
/// negative range is left out. `None` if the table would have more than `most_pairs` entries.
///
/// The searches start from the nodes or from the stations, whichever are fewer.
pub fn stations_in_range(
    roads: &Roads,
    stations: &[NodeId],
    ranges: &[Km],
    direction: Direction,
    most_pairs: usize,
) -> Option<Vec<Vec<Nearby>>> {
    let nodes = (0..ranges.len() as u32).map(NodeId);
    let ends: Vec<_> = nodes.filter(|node| ranges[node.index()] >= Km::ZERO).collect();
    let work = ends.len().min(stations.len()) * ranges.len();
    let pairs = AtomicUsize::new(0);
    let within_bound = |found: usize| {
        (pairs.fetch_add(found, Ordering::Relaxed) + found <= most_pairs).then_some(())
    };
    let mut table = vec![Vec::new(); ranges.len()];

    if ends.len() <= stations.len() {
        let mut stations_at = vec![Vec::new(); ranges.len()];
        for (station, index) in stations.iter().zip(0..) {
            stations_at[station.index()].push(index);
        }
        let around_node = |search: &mut Search, node: NodeId| {
            within_bound(0)?;
            search.run(roads, node, direction, ranges[node.index()]);
            let mut near = Vec::with_capacity(search.reached().len().min(stations.len()));
            for &site in search.reached() {
                let nearby = |&station| Nearby { station, distance: search.distance(site) };
                near.extend(stations_at[site.index()].iter().map(nearby));
            }
            within_bound(near.len()).map(|()| (node, near))
        };
        for found in parallel::map(ends, work, || Search::new(roads), around_node) {
            let (node, near) = found?;
            table[node.index()] = near;
        }
    } else {
        let limit = ranges.iter().copied().fold(Km::ZERO, Km::max);
        let around_station = |search: &mut Search, site: NodeId| {
            within_bound(0)?;
            search.run(roads, site, direction.opposite(), limit);
            let reached = search.reached().iter().map(|&node| (node, search.distance(node)));
            let near: Vec<_> = reached.filter(|&(node, km)| km <= ranges[node.index()]).collect();
            within_bound(near.len()).map(|()| near)
        };
        let found = parallel::map(stations.to_vec(), work, || Search::new(roads), around_station);
        for (near, station) in found.into_iter().zip(0..) {
            for (node, distance) in near? {
                table[node.index()].push(Nearby { station, distance });
            }
        }
        let sort = |(): &mut (), near: &mut Vec<Nearby>| {
            near.sort_by(|a, b| a.distance.0.total_cmp(&b.distance.0));
        };
        parallel::map(table.iter_mut().collect(), work, || (), sort);
    }
    Some(table)
}
