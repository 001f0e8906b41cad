//! Roads from a list of links, a distance matrix, an OSRM table or a TNTP network.

mod links;
mod matrix;
mod nodes;
mod osrm;

use nodes::NodeList;
pub(crate) use nodes::{LAT, LON, position};
use swapgrid_roads::{Link, Roads};

use crate::conventions::Conventions;
use crate::formats::{Content, tntp};
use crate::input::Input;
use crate::problem::Checked;
use crate::{Problem, Problems, limits};

/// `None` if so little could be read that other files cannot be checked against it.
pub(crate) fn read(
    links: Option<Input>,
    nodes: Option<Input>,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Option<Roads> {
    let listed = nodes.and_then(|input| {
        let list = Content::of(input, conventions, problems)
            .and_then(|content| content.into_places("nodes"))
            .and_then(|document| NodeList::read(&document, conventions, problems));
        problems.keep(list)
    });
    let (input, mut list) = (links?, listed.unwrap_or_default());
    let (file, errors_before) = (input.file.clone(), problems.errors.len());
    let links = read_links(input, &mut list, conventions, problems);
    let links = problems.keep(links)?;
    let is_sound = problems.errors.len() == errors_before;
    if list.nodes.len() > limits::NODES {
        let message = format!("it has more than the limit of {} nodes", limits::NODES);
        problems.error(Problem::new(file, message, "Keep the main roads only"));
        return None;
    }
    if links.is_empty() && is_sound {
        problems.warn(Problem::new(&file, "it has no links", "Add a row for each road"));
    }
    list.check_unlisted(&file, problems);
    let is_cut_short = problems.errors.len() - errors_before >= limits::PROBLEMS_PER_FILE;
    let is_usable = is_sound || !(list.nodes.is_empty() || is_cut_short);
    is_usable.then(|| Roads::new(list.nodes, links))
}

fn read_links(
    input: Input,
    list: &mut NodeList,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Link>> {
    match Content::of(input, conventions, problems)? {
        Content::Json(text) => osrm::read(&text, list, problems),
        Content::Tntp(text) => {
            let tntp::Network { links, first_through_node } = tntp::network(&text, problems)?;
            let links = links::read(&links, list, conventions, problems)?;
            for node in &mut list.nodes {
                node.through = node.id.parse().ok().is_none_or(|n: u64| n >= first_through_node);
            }
            Ok(links)
        }
        Content::Table(document) if matrix::fits(&document) => {
            matrix::read(&document, list, conventions, problems)
        }
        Content::Table(document) => links::read(&document, list, conventions, problems),
    }
}
