//! The stations file: read from a table or GeoJSON, and written as CSV.

use std::io::{self, Write};

use swapgrid_model::{Km, Kw, NodeId, Position, Soc, Station, Stock};
use swapgrid_roads::Roads;
use unicode_normalization::UnicodeNormalization;

use crate::conventions::Conventions;
use crate::formats::Content;
use crate::ids::{Ids, NodeIndex};
use crate::input::Input;
use crate::problem::{Checked, quoted};
use crate::roads::{LAT, LON, position};
use crate::suggest::{did_you_mean, folded};
use crate::table::{Cell, Columns, Field, Row, Table};
use crate::units::Dimension;
use crate::{Problem, Problems, limits, spreadsheet_safe};

const ID: Field = Field::new(
    "id",
    "stationid station siteid code ref 换电站编号 站点编号 编号 换电站 站点 name stationname site \
     location 名称 站名 fid featureid",
);
const NODE: Field = Field::new(
    "node",
    "nodeid nearestnode nodeindex junction zone city town 节点 节点编号 所在节点 城市",
);
const STOCK: Field = Field::new(
    "stock",
    "totalstock stocktotal packs totalpacks batteries inventory 库存 电池数 电池数量 电池库存",
);
const CHARGER: Field =
    Field::new("charger_kw", "charger chargerpower chargingpower 充电功率").of(Dimension::Power);
const SITE: Field =
    Field::new("site_kw", "site sitepower sitelimit gridconnection 站点功率").of(Dimension::Power);
const BAYS: Field = Field::new("bays", "bay swapbays lanes 工位 工位数 换电工位");

/// How far from a node a station may lie, unless `files.snap_km` says otherwise.
const USUAL_SNAP: Km = Km(5.0);

/// Without `levels` or `nodes`, whose own files had errors, it checks what it still can.
pub(crate) fn read(
    input: Input,
    levels: Option<&[Soc]>,
    nodes: Option<&NodeIndex>,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Station>> {
    let document = Content::of(input, conventions, problems)?.into_places("stations")?;
    let fields = [&ID, &NODE, &STOCK, &LAT, &LON];
    let table = document.table(conventions, &|row, _| Field::named_in(&fields, row), problems)?;
    table.at_most(limits::STATIONS, "stations")?;
    let mut columns = Columns::of(&table);
    let [charger, site] = [&CHARGER, &SITE].map(|field| columns.optional(field, problems));
    let bays = columns.optional(&BAYS, problems);
    let id = columns.required(&ID, problems);
    let coordinates = columns.optional(&LAT, problems).zip(columns.optional(&LON, problems));
    let node = columns.find(&NODE, coordinates.is_none(), problems);
    let stock = StockColumns::find(&table, levels, &mut columns, problems);
    columns.finish(problems);

    let snapper = nodes.filter(|_| coordinates.is_some()).map(|nodes| Snapper::new(nodes.roads));
    let (mut stations, mut ids, mut rows) = (Vec::new(), Ids::default(), table.rows());
    let mut is_empty = true;
    while let Some(row) = rows.next(problems) {
        is_empty = false;
        let id = id.and_then(|column| problems.keep(ids.add(row.cell(column), row.line())));
        let node = match (row.given(node), &snapper) {
            (None, Some(snapper)) => problems.keep(snapper.snap(&row, coordinates, conventions)),
            _ => node.zip(nodes).and_then(|(at, nodes)| problems.keep(nodes.in_cell(row.cell(at)))),
        };
        let stock = stock.read(&row, conventions, problems);
        let [charger, site] = [charger, site]
            .map(|column| problems.keep(power(&table, column?, limit(&row, column)?)));
        let bays = limit(&row, bays).and_then(|cell| problems.keep(at_least_one(cell)));
        if let (Some(id), Some(node)) = (id, node) {
            stations.push(Station { id, node, stock, charger, site, bays });
        }
    }
    if is_empty {
        problems.warn(Problem::new(table.file(), "it has no stations", "Add a row for each"));
    }
    Ok(stations)
}

/// The cell of a limit, if one is set.
fn limit<'r>(row: &Row<'r>, column: Option<usize>) -> Option<Cell<'r>> {
    row.given(column).filter(|cell| !cell.is_missing())
}

fn power(table: &Table, column: usize, cell: Cell) -> Checked<Kw> {
    let (value, own) = cell.quantity(Dimension::Power)?;
    let unit = own.or(table.headings[column].unit).filter(|u| u.dimension == Dimension::Power);
    let remedy = "End the column's name with its unit, as in charger_kw or Site (MW)";
    let no_unit = || cell.problem(format!("{} has no unit", quoted(cell.text)), remedy);
    let kw = unit.ok_or_else(no_unit)?.convert(value);
    if !(1e-3..=1e9).contains(&kw) {
        return Err(cell.is_not("a power above 0", "Correct it, or leave it empty for no limit"));
    }
    Ok(Kw(kw))
}

fn at_least_one(cell: Cell) -> Checked<u32> {
    match cell.count()? {
        0 => Err(cell.is_not("1 or more", "Correct it, or leave it empty for no limit")),
        bays => Ok(bays),
    }
}

struct StockColumns {
    total: Option<usize>,
    by_level: Vec<Option<usize>>,
    /// The first of all columns of stock, those of unknown levels included.
    first: Option<usize>,
}

impl StockColumns {
    fn find<'t>(
        table: &'t Table,
        levels: Option<&[Soc]>,
        columns: &mut Columns<'t>,
        problems: &mut Problems,
    ) -> Self {
        let (mut by_level, mut first) = (vec![None; levels.map_or(0, <[Soc]>::len)], None);
        for (column, heading) in table.headings.iter().enumerate() {
            let Some((word, pct)) = word_and_number(&heading.text) else { continue };
            let is_stock = ["", "stock", "stockat", "packs", "packsat", "batteries", "库存"];
            let is_slip = strsim::osa_distance(&word, "stock") == 1;
            if !is_stock.contains(&word.as_str()) && !is_slip {
                continue;
            }
            columns.take(column);
            first = first.or(Some(column));
            let Some(levels) = levels else { continue };
            let level = levels.iter().position(|level| (level.pct() - pct).abs() < 1e-6);
            let (message, remedy) = match level {
                _ if !is_stock.contains(&word.as_str()) => (
                    "no column of this name is known".to_owned(),
                    did_you_mean(&format!("stock_{pct}")),
                ),
                Some(level) if by_level[level].replace(column).is_none() => continue,
                Some(_) => (format!("two columns give the stock at {pct} %"), "Delete one".into()),
                None => {
                    let known: Vec<_> =
                        levels.iter().map(|level| level.pct().to_string()).collect();
                    let remedy =
                        format!("Add it to battery.levels_pct, or use {}", known.join(", "));
                    (format!("the battery has no level of {pct} %"), remedy)
                }
            };
            problems.error(table.column_problem(column, message, remedy));
        }
        let total = columns.optional(&STOCK, problems);
        let first = total.or(first);
        if first.is_none() && table.conventions.default_stock.is_none() {
            let remedy = "Add a column \"stock\", or \"stock_60\" and so on, or give all stations \
                          the same with --set files.default_stock=20";
            problems
                .error(table.header_problem("no column gives the stock", remedy).in_field("stock"));
        }
        Self { total, by_level, first }
    }

    fn read(&self, row: &Row, conventions: &Conventions, problems: &mut Problems) -> Stock {
        let given = |column| row.given(column).filter(|cell| cell.text != "NA");
        let is_blank = self.by_level.iter().chain([&self.total]).all(|&at| given(at).is_none());
        let mut count = |column| problems.keep(given(column)?.count());
        let by_level: Vec<_> = self.by_level.iter().map(|&column| count(column)).collect();
        let total = count(self.total).or(conventions.default_stock.filter(|_| is_blank));
        if let Some(column) = self.first.filter(|_| is_blank && total.is_none())
            && !by_level.is_empty()
            && row.cell(column).is_missing()
        {
            problems.error(*row.cell(column).is_not("a stock", "Fill it in, with 0 for no packs"));
        }
        Stock::new(total, &by_level)
    }
}

/// Takes `stock_60`, `Stock (62.5 %)` or `60%` apart. A bare number names no level.
fn word_and_number(heading: &str) -> Option<(String, f64)> {
    let plain: String = heading.nfkc().collect();
    let (word, rest) = plain.split_at(plain.find(|letter: char| letter.is_ascii_digit())?);
    let (number, after) = rest.split_at(rest.rfind(|letter: char| letter.is_ascii_digit())? + 1);
    let word = folded(word);
    let is_level = ["", "pct", "percent"].contains(&folded(after).as_str())
        && (!word.is_empty() || after.contains('%'));
    Some((word, number.replace([',', '_', ' '], ".").parse().ok().filter(|_| is_level)?))
}

/// The nodes that have a position, from south to north.
struct Snapper(Vec<(Position, NodeId)>);

impl Snapper {
    fn new(roads: &Roads) -> Self {
        let nodes = roads.nodes().iter().zip(0..);
        let mut placed: Vec<_> =
            nodes.filter_map(|(n, at)| Some((n.position?, NodeId(at)))).collect();
        placed.sort_by(|a, b| a.0.lat.total_cmp(&b.0.lat));
        Self(placed)
    }

    /// The node nearest to the row's position.
    fn snap(
        &self,
        row: &Row,
        columns: Option<(usize, usize)>,
        conventions: &Conventions,
    ) -> Checked<NodeId> {
        const KM_PER_DEGREE_AT_LEAST: f64 = 111.0;
        let refuse =
            |message: &str, remedy| Box::new(row.problem(message, remedy).in_field("node"));
        let at = position(row, columns)?;
        let at =
            at.ok_or_else(|| refuse("there is no node and no position", "Give one of them"))?;
        let reach = conventions.snap.unwrap_or(USUAL_SNAP);
        let band = reach.0 / KM_PER_DEGREE_AT_LEAST;
        let south = self.0.partition_point(|(node, _)| node.lat < at.lat - band);
        let north = self.0.partition_point(|(node, _)| node.lat <= at.lat + band);
        let nearest = |nodes: &[(Position, NodeId)]| {
            let distances = nodes.iter().map(|&(position, node)| (position.distance_to(at), node));
            distances.min_by(|a, b| a.0.0.total_cmp(&b.0.0))
        };
        if let Some((_, node)) = nearest(&self.0[south..north]).filter(|&(km, _)| km <= reach) {
            return Ok(node);
        }
        Err(match nearest(&self.0) {
            Some((Km(km), _)) => refuse(
                &format!("the nearest node is {km:.1} km away, beyond the {} km allowed", reach.0),
                "Check the position, name a node, or allow more with --set files.snap_km=KM",
            ),
            None => refuse(
                "the station has only a position, and no node has one",
                "Name its node, or give a nodes file with lat and lon",
            ),
        })
    }
}

/// Writes `stations` as a `stations.csv` that reads back to stations with the same limits.
/// `levels` are the battery's.
pub fn write_stations(
    out: &mut dyn Write,
    stations: &[Station],
    levels: &[Soc],
    roads: &Roads,
) -> io::Result<()> {
    let text = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let cells = |station: &Station| {
        let ids = [&station.id, &roads.node(station.node).id].map(|id| spreadsheet_safe(id).into());
        let stock = &station.stock;
        let by_level = (0..levels.len()).map(|level| stock.given(level));
        let packs = [Some(stock.total())].into_iter().chain(by_level).map(|n| n.map(f64::from));
        let power = [station.charger, station.site].map(|limit| limit.map(|kw| kw.0));
        let numbers = packs.chain(power).chain([station.bays.map(f64::from)]);
        ids.into_iter().chain(numbers.map(text)).collect::<Vec<String>>()
    };
    let mut header = ["id", "node", "stock"].map(String::from).to_vec();
    header.extend(levels.iter().map(|level| format!("stock_{}", level.pct())));
    header.extend([CHARGER.name, SITE.name, BAYS.name].map(String::from));
    let rows: Vec<_> = stations.iter().map(cells).collect();
    let is_used = |&column: &usize| column < 3 || rows.iter().any(|row| !row[column].is_empty());
    let used: Vec<_> = (0..header.len()).filter(is_used).collect();
    let mut writer = csv::Writer::from_writer(out);
    for row in [&header].into_iter().chain(&rows) {
        writer.write_record(used.iter().map(|&column| &row[column]))?;
    }
    writer.flush()
}
