//! Ids across files: each given once, and each node that is named known.

use std::sync::OnceLock;

use foldhash::HashMap;
use swapgrid_model::NodeId;
use swapgrid_roads::Roads;
use unicode_normalization::UnicodeNormalization;

use crate::Problem;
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

/// `12` for `12.0` or `1.2E+01`, which is how a numbered node comes back from floating point.
pub(crate) fn as_whole_number(id: &str) -> Option<String> {
    let number: f64 = Some(id).filter(|id| id.rfind(['.', '+']) > Some(0))?.parse().ok()?;
    (number.fract() == 0.0 && number.abs() < 1e15).then(|| number.to_string())
}

/// What an id has in common with itself typed in another case or width, with a full stop, or put
/// through a spreadsheet that took it for a number.
pub(crate) fn respelt(id: &str) -> String {
    let whole = as_whole_number(id);
    let id = whole.as_deref().unwrap_or(id).trim_end_matches('.');
    let id = Some(id.trim_start_matches('0')).filter(|rest| !rest.is_empty()).unwrap_or(id);
    if id.is_ascii() {
        id.to_ascii_lowercase()
    } else {
        id.nfkc().collect::<String>().to_lowercase()
    }
}

/// An id of up to 16 bytes as its first bytes, its last bytes and its length, which between them
/// hold all of it. Such a key is compared without following a pointer.
type ShortId = (u64, u64, u8);

#[inline]
fn short(id: &str) -> Option<ShortId> {
    let bytes = id.as_bytes();
    let (first, last) = match *bytes {
        [] => return None,
        [first] | [first, _] | [first, _, _] => {
            (first.into(), u64::from(bytes[bytes.len() / 2]) << 8 | u64::from(*bytes.last()?))
        }
        _ if bytes.len() < 8 => (
            u32::from_le_bytes(*bytes.first_chunk()?).into(),
            u32::from_le_bytes(*bytes.last_chunk()?).into(),
        ),
        _ => (u64::from_le_bytes(*bytes.first_chunk()?), u64::from_le_bytes(*bytes.last_chunk()?)),
    };
    (bytes.len() <= 16).then_some((first, last, bytes.len() as u8))
}

/// Finds the node that a cell names.
pub(crate) struct NodeIndex<'r> {
    pub roads: &'r Roads,
    by_short_id: HashMap<ShortId, NodeId>,
    /// Also has `12` for a node `12.0`. `None` for a name that several nodes have.
    by_name: OnceLock<HashMap<String, Option<NodeId>>>,
    by_spelling: OnceLock<HashMap<String, &'r str>>,
}

impl<'r> NodeIndex<'r> {
    pub fn new(roads: &'r Roads) -> Self {
        let nodes = roads.nodes().iter().zip(0..);
        let by_short_id = nodes.filter_map(|(n, at)| Some((short(&n.id)?, NodeId(at)))).collect();
        Self { roads, by_short_id, by_name: OnceLock::new(), by_spelling: OnceLock::new() }
    }

    /// By its id, or else by a name that no other node has.
    #[inline]
    pub fn find(&self, text: &str) -> Option<NodeId> {
        let by_short_id = short(text).and_then(|id| self.by_short_id.get(&id).copied());
        by_short_id.or_else(|| self.find_otherwise(text))
    }

    #[inline(never)]
    fn find_otherwise(&self, text: &str) -> Option<NodeId> {
        let id = clean_id(text);
        (self.roads.find(&id)).or_else(|| {
            let number = as_whole_number(&id);
            let by_number = number.as_deref().and_then(|number| self.roads.find(number));
            by_number.or_else(|| *self.names().get(number.as_deref().unwrap_or(&id))?)
        })
    }

    /// The id of which `text` is another spelling.
    pub fn respelt(&self, text: &str) -> Option<&'r str> {
        let ids = self.roads.nodes().iter().map(|node| (respelt(&node.id), node.id.as_str()));
        self.by_spelling.get_or_init(|| ids.collect()).get(&respelt(text)).copied()
    }

    fn names(&self) -> &HashMap<String, Option<NodeId>> {
        self.by_name.get_or_init(|| {
            let mut by_name = HashMap::default();
            for (node, at) in self.roads.nodes().iter().zip(0..) {
                for name in node.name.clone().into_iter().chain(as_whole_number(&node.id)) {
                    by_name.entry(name).and_modify(|one| *one = None).or_insert(Some(NodeId(at)));
                }
            }
            by_name
        })
    }

    #[inline]
    pub fn in_cell(&self, cell: Cell) -> Checked<NodeId> {
        self.find(cell.text).ok_or_else(|| self.unknown(cell))
    }

    #[cold]
    fn unknown(&self, cell: Cell) -> Box<Problem> {
        cell.is_not("a node of the roads", self.remedy(cell.text))
    }

    /// What to do about `text`, which names no node.
    fn remedy(&self, text: &str) -> String {
        if self.names().contains_key(text) {
            return "Several nodes have this name, so give the id of one".into();
        }
        let nodes = self.roads.nodes();
        let ids = || nodes.iter().map(|node| node.id.as_str());
        let names = || nodes.iter().filter_map(|node| node.name.as_deref());
        // Every number is one digit away from many others.
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit());
        let first_word = text.split(|letter: char| !letter.is_alphanumeric()).next();
        self.respelt(text)
            .or(first_word.filter(|word| self.roads.find(word).is_some()))
            .or_else(|| nearest(text, ids().chain(names())).filter(|_| !is_number))
            .filter(|_| !text.is_empty())
            .map_or(
                "Use an id from the links file, or add a link to this node".into(),
                did_you_mean,
            )
    }
}
