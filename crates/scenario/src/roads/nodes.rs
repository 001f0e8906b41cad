//! The nodes file, and the list of nodes that grows as links name more.

use foldhash::HashMap;
use swapgrid_model::{NodeId, Position};
use swapgrid_roads::Node;

use crate::conventions::Conventions;
use crate::ids::{Ids, as_whole_number, respelt};
use crate::problem::{Checked, listed, quoted};
use crate::suggest::{did_you_mean, nearest};
use crate::table::{Cell, Columns, Document, Field, Row};
use crate::{Problem, Problems, limits};

const ID: Field = Field::new(
    "id",
    "nodeid node nodes nodeindex nodeno nodenumber osmid zoneid zone code 节点编号 节点id 节点 编号 \
     name city town place 名称 城市 index no fid featureid",
);
const NAME: Field = Field::new(
    "name",
    "nodename label settlement city town place location 名称 节点名称 城市 地名",
);
pub(crate) const LAT: Field = Field::new("lat", "latitude lattitude latdeg y ycoord 纬度");
pub(crate) const LON: Field =
    Field::new("lon", "longitude longtitude long lng londeg x xcoord 经度");

#[derive(Default)]
pub(super) struct NodeList {
    pub nodes: Vec<Node>,
    by_id: HashMap<String, NodeId>,
    /// How many of the first nodes came from the nodes file.
    pub listed: usize,
    /// The line of the links file that first names each of the others.
    first_lines: Vec<u64>,
}

impl NodeList {
    pub fn read(
        document: &Document,
        conventions: &Conventions,
        problems: &mut Problems,
    ) -> Checked<Self> {
        let fields = [&ID, &NAME, &LAT, &LON];
        let table =
            document.table(conventions, &|row, _| Field::named_in(&fields, row), problems)?;
        table.at_most(limits::NODES, "nodes")?;
        let mut columns = Columns::of(&table);
        let id = columns.required(&ID, problems);
        let name = columns.optional(&NAME, problems);
        let lat = columns.optional(&LAT, problems);
        let lon = columns.find(&LON, lat.is_some(), problems);
        if lat.is_none() && lon.is_some() {
            columns.required(&LAT, problems);
        }
        columns.finish(problems);

        let (mut list, mut ids, mut rows) = (Self::default(), Ids::default(), table.rows());
        while let Some(row) = rows.next(problems) {
            let id = id.and_then(|column| problems.keep(ids.add(row.cell(column), row.line())));
            let position = problems.keep(position(&row, lat.zip(lon))).flatten();
            if let Some(id) = id {
                let name = row.given(name).map(|cell| cell.name());
                list.push(Node { name, position, ..Node::new(id) });
            }
        }
        list.listed = list.nodes.len();
        Ok(list)
    }

    fn push(&mut self, node: Node) -> NodeId {
        let at = NodeId(self.nodes.len() as u32);
        self.by_id.insert(node.id.clone(), at);
        if let Some(number) = as_whole_number(&node.id) {
            self.by_id.entry(number).or_insert(at);
        }
        self.nodes.push(node);
        at
    }

    pub fn find(&self, id: &str) -> Option<NodeId> {
        self.by_id.get(id).copied()
    }

    /// The node of this id, which is added if `line` is the first to name it.
    pub fn named(&mut self, id: &str, line: u64) -> NodeId {
        self.find(id).or_else(|| self.find(&as_whole_number(id)?)).unwrap_or_else(|| {
            self.first_lines.push(line);
            self.push(Node::new(id))
        })
    }

    pub fn in_cell(&mut self, cell: Cell, line: u64) -> Checked<NodeId> {
        Ok(self.named(&cell.id()?, line))
    }

    /// Reports the nodes of the links file that look like slips. A slip in a link makes no error of
    /// itself: it makes a new node, and cuts the road.
    pub fn check_unlisted(&self, file: &str, problems: &mut Problems) {
        let unlisted = || self.nodes.iter().enumerate().skip(self.listed).zip(&self.first_lines);
        if self.first_lines.is_empty() {
            return;
        }
        let mut by_spelling = HashMap::default();
        for (at, node) in self.nodes.iter().enumerate() {
            by_spelling.entry(respelt(&node.id)).or_insert(at);
        }
        for ((at, node), &line) in unlisted() {
            let Some(&twin) = by_spelling.get(&respelt(&node.id)).filter(|&&twin| twin != at)
            else {
                continue;
            };
            let (id, other) = (quoted(&node.id), &self.nodes[twin].id);
            if twin < self.listed {
                let message = format!("the nodes file has no node {id}");
                problems.error(Problem::new(file, message, did_you_mean(other)).at(line));
            } else {
                let message =
                    format!("{id} and {} are two nodes, but look like one", quoted(other));
                let remedy = "Spell them alike if they are one, or list both in a nodes file";
                let problem = Problem::new(file, message, remedy).at(line);
                // Short codes such as "a" and "A" often are meant to differ.
                if node.id.len() > 3 { problems.error(problem) } else { problems.warn(problem) }
            }
        }
        if let Some(((_, first), &line)) = unlisted().next().filter(|_| self.listed > 0) {
            let ids = listed(unlisted().map(|((_, node), _)| node.id.as_str()));
            let known = self.nodes[..self.listed].iter().map(|node| node.id.as_str());
            let remedy = nearest(&first.id, known)
                .map_or("Add them to it, so that maps can show them".into(), did_you_mean);
            problems
                .warn(Problem::new(file, format!("the nodes file lacks {ids}"), remedy).at(line));
        }
    }
}

/// The position in a row's columns of latitude and longitude, unless both are blank.
pub(crate) fn position(row: &Row, columns: Option<(usize, usize)>) -> Checked<Option<Position>> {
    let cells = columns.map(|(lat, lon)| (row.cell(lat), row.cell(lon)));
    let Some((lat, lon)) = cells.filter(|(lat, lon)| !(lat.is_missing() && lon.is_missing()))
    else {
        return Ok(None);
    };
    Ok(Some(Position { lat: lat.degrees(['N', 'S'], 90.0)?, lon: lon.degrees(['E', 'W'], 180.0)? }))
}
