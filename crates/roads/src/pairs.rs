//! The direct roads of many trips at once.

use swapgrid_model::{Km, NodeId};

use crate::landmarks::{Landmarks, Walk};
use crate::{Direction, Roads, Search, parallel};

/// An origin and a destination, with room for the distance between them.
pub trait Pair: Send {
    fn origin(&self) -> NodeId;
    fn destination(&self) -> NodeId;
    fn set_distance(&mut self, distance: Km);
}

/// On fewer nodes than this, or for fewer destinations, landmarks cost more than they save.
const LARGE_NETWORK: usize = 5000;
const MANY_DESTINATIONS: usize = 100;

/// One search around a destination costs about as much as finding this many single roads.
const FEW_ORIGINS: usize = 20;

/// Gives each pair its shortest road, or [`Km::INFINITE`] if there is none within `limit`.
/// Neighbours with the same destination share a search, so sort them by that, and then by origin.
pub fn measure_pairs<P: Pair>(roads: &Roads, pairs: &mut [P], limit: Km) {
    let (nodes, count) = (roads.nodes().len(), pairs.len());
    let mut runs: Vec<_> = pairs.chunk_by_mut(|a, b| a.destination() == b.destination()).collect();
    let work = runs.len() * nodes + count;
    let same_origin = |a: &P, b: &P| a.origin() == b.origin();
    let has_few_origins = |run: &[P]| run.chunk_by(same_origin).nth(FEW_ORIGINS).is_none();
    if nodes >= LARGE_NETWORK
        && runs.iter().filter(|run| has_few_origins(run)).count() >= MANY_DESTINATIONS
    {
        let landmarks = Landmarks::new(roads, runs[runs.len() / 2][0].destination());
        let sparse = runs.extract_if(.., |run| has_few_origins(run));
        let alike = sparse.flat_map(|run| run.chunk_by_mut(same_origin)).collect();
        let measure = |walk: &mut Walk, alike: &mut [P]| {
            let (from, to) = (alike[0].origin(), alike[0].destination());
            let distance = landmarks.distance(roads, walk, from, to, limit);
            alike.iter_mut().for_each(|pair| pair.set_distance(distance));
        };
        parallel::map(alike, work, || Walk::new(roads), measure);
    }
    let scratch = || (Search::new(roads), vec![false; nodes]);
    parallel::map(runs, work, scratch, |(search, wanted), run| {
        let mut missing = 0;
        for pair in run.iter() {
            missing += usize::from(!std::mem::replace(&mut wanted[pair.origin().index()], true));
        }
        search.run_until(roads, run[0].destination(), Direction::Inward, limit, |node| {
            missing -= usize::from(wanted[node.index()]);
            missing == 0
        });
        for pair in run {
            wanted[pair.origin().index()] = false;
            pair.set_distance(search.distance(pair.origin()));
        }
    });
}
