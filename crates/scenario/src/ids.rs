//! Ids across files: each given once, and each node that is named known.

use std::sync::OnceLock;

use foldhash::HashMap;
use swapgrid_model::{NodeId, Roads};
use unicode_normalization::UnicodeNormalization;

use crate::problem::{Checked, quoted};
use crate::suggest::{did_you_mean, nearest};
use crate::table::{Cell, clean_id};

/// The ids of a file so far, each with its line.
#[derive(Default)]
pub(crate) struct Ids(HashMap<String, u64>);

impl Ids {
    pub fn add(&mut self, cell: Cell, line: u64) -> Checked<String> {
        let id = cell.id()?.into_owned();
        if let Some(first) = self.0.get(&id) {
            let message = format!("the id {} is already used on line {first}", quoted(&id));
            return Err(cell.problem(message, "Give each row its own id, or delete the repeat"));
        }
        self.0.insert(id.clone(), line);
        Ok(id)
    }
}

/// What an id has in common with itself typed in another case or width, with a full stop, or put
/// through a spreadsheet that took it for a number.
pub(crate) fn respelt(id: &str) -> String {
    let id = id.strip_suffix(".0").unwrap_or(id).trim_end_matches('.').trim_start_matches('0');
    if id.is_ascii() {
        id.to_ascii_lowercase()
    } else {
        id.nfkc().collect::<String>().to_lowercase()
    }
}

/// Finds the node that a cell names.
pub(crate) struct NodeIndex<'r> {
    pub roads: &'r Roads,
    by_id: HashMap<&'r str, NodeId>,
    /// `None` for a name that several nodes have.
    by_name: OnceLock<HashMap<&'r str, Option<NodeId>>>,
    by_spelling: OnceLock<HashMap<String, &'r str>>,
}

impl<'r> NodeIndex<'r> {
    pub fn new(roads: &'r Roads) -> Self {
        let by_id = roads.nodes().iter().zip(0..).map(|(node, at)| (node.id.as_str(), NodeId(at)));
        Self {
            roads,
            by_id: by_id.collect(),
            by_name: OnceLock::new(),
            by_spelling: OnceLock::new(),
        }
    }

    /// By its id, or else by a name that no other node has.
    #[inline]
    pub fn find(&self, text: &str) -> Option<NodeId> {
        self.by_id.get(text).copied().or_else(|| self.find_otherwise(text))
    }

    #[cold]
    fn find_otherwise(&self, text: &str) -> Option<NodeId> {
        let id = clean_id(text);
        // A column of whole numbers that went through floating point comes back as 12.0.
        let by_id = self.by_id.get(&*id).or_else(|| self.by_id.get(id.strip_suffix(".0")?));
        by_id.copied().or_else(|| *self.names().get(&*id)?)
    }

    fn names(&self) -> &HashMap<&'r str, Option<NodeId>> {
        self.by_name.get_or_init(|| {
            let mut by_name = HashMap::default();
            for (node, at) in self.roads.nodes().iter().zip(0..) {
                if let Some(name) = node.name.as_deref() {
                    by_name.entry(name).and_modify(|one| *one = None).or_insert(Some(NodeId(at)));
                }
            }
            by_name
        })
    }

    #[inline]
    pub fn in_cell(&self, cell: Cell) -> Checked<NodeId> {
        self.find(cell.text)
            .ok_or_else(|| cell.is_not("a node of the roads", self.remedy(cell.text)))
    }

    /// What to do about `text`, which names no node.
    #[cold]
    pub fn remedy(&self, text: &str) -> String {
        if self.names().contains_key(text) {
            return "Several nodes have this name, so give the id of one".into();
        }
        let nodes = self.roads.nodes();
        let ids = || nodes.iter().map(|node| node.id.as_str());
        let by_spelling =
            self.by_spelling.get_or_init(|| ids().map(|id| (respelt(id), id)).collect());
        let first_word = text.split(|letter: char| !letter.is_alphanumeric()).next();
        (by_spelling.get(&respelt(text)).copied())
            .or_else(|| Some(*self.by_id.get_key_value(first_word?)?.0))
            .or_else(|| nearest(text, ids().chain(nodes.iter().filter_map(|n| n.name.as_deref()))))
            .filter(|_| !text.is_empty())
            .map_or(
                "Use an id from the links file, or add a link to this node".into(),
                did_you_mean,
            )
    }
}
