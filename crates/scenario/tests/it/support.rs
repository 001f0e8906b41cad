//! A scenario in a temporary folder, whose files a test replaces.

use std::io::{Cursor, Write};

use swapgrid_scenario::{Loaded, Problem, Source};
use swapgrid_solver::Scenario;
use tempfile::TempDir;

pub const SETTINGS: &str = "name = \"Test\"
[battery]
capacity_kwh = 100
consumption_pct_per_km = 0.25
reserve_pct = 20
levels_pct = [60, 80, 100]
[costs]
detour_per_km = 1
charging_per_hour = 1
energy_per_kwh = 1
residual_per_kwh = 0.4
";
pub const LINKS: &str = "from,to,km\nA,B,80.5\nB,C,1200\n";
pub const STATIONS: &str = "id,node,stock\nsb,B,3\n";
pub const TRIPS: &str = "id,origin,destination,soc_pct\nt1,A,C,57\nt2,C,B,40.5\n";

pub struct Case {
    pub dir: TempDir,
    pub source: Source,
}

impl Case {
    pub fn new() -> Self {
        let dir = TempDir::new().unwrap();
        Self { source: Source::folder(dir.path()), dir }
            .with("scenario.toml", SETTINGS)
            .with("links.csv", LINKS)
            .with("stations.csv", STATIONS)
            .with("trips.csv", TRIPS)
    }

    /// Roads from `links`, with no station or trip that would need a certain node.
    pub fn of_roads(links: impl AsRef<[u8]>) -> Self {
        Self::new()
            .with("links.csv", links)
            .with("stations.csv", "id,node,stock\n")
            .with("trips.csv", "id,origin,destination,soc_pct\n")
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.dir.path().join(name), content).unwrap();
        self
    }

    pub fn without(self, name: &str) -> Self {
        std::fs::remove_file(self.dir.path().join(name)).unwrap();
        self
    }

    pub fn set(mut self, assignment: &str) -> Self {
        self.source.set.push(assignment.into());
        self
    }

    #[track_caller]
    pub fn loaded(&self) -> Loaded {
        self.source.load().unwrap_or_else(|problems| panic!("{problems}"))
    }

    #[track_caller]
    pub fn scenario(&self) -> Scenario {
        self.loaded().scenario
    }

    /// Each link as `from>to km`, sorted.
    #[track_caller]
    pub fn links(&self) -> Vec<String> {
        let roads = self.scenario().roads;
        let id = |node| &roads.node(node).id;
        let links =
            roads.links().iter().map(|l| format!("{}>{} {}", id(l.from), id(l.to), l.length.0));
        let mut links: Vec<_> = links.collect();
        links.sort();
        links
    }

    /// Asserts that there are as many errors as `expected`, each containing its text.
    #[track_caller]
    pub fn refuses(&self, expected: &[&str]) {
        let errors = self.source.load().err().map(|problems| problems.errors).unwrap_or_default();
        assert_match(&errors, expected);
    }

    #[track_caller]
    pub fn warns(&self, expected: &str) {
        let warnings = self.loaded().warnings;
        assert!(warnings.iter().any(|w| w.to_string().contains(expected)), "{warnings:#?}");
    }
}

#[track_caller]
pub fn assert_match(problems: &[Problem], expected: &[&str]) {
    let found: Vec<_> = problems.iter().map(|p| p.to_string().replace('"', "'")).collect();
    let all_match = found.iter().zip(expected).all(|(found, expected)| found.contains(expected));
    assert!(found.len() == expected.len() && all_match, "{found:#?} is not {expected:#?}");
}

/// An .xlsx file from sheets of comma-separated text. Numbers are stored as numbers; one that ends
/// in `%` as a fraction shown in percent, and one that starts with `@` as a date.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    zipped(&workbook_parts(sheets))
}

pub fn workbook_parts(sheets: &[(&str, &str)]) -> Vec<(String, Vec<u8>)> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{TYPES}/{kind}" Target="{target}"/>"#)
    };
    let (mut listed, mut related, mut parts) = (String::new(), String::new(), Vec::new());
    for (at, (name, text)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="{name}" sheetId="{}" r:id="r{at}"/>"#, at + 1);
        related += &relation(at, "worksheet", &format!("worksheets/{at}.xml"));
        parts.push((format!("xl/worksheets/{at}.xml"), sheet(text)));
    }
    let book = relation(0, "officeDocument", "xl/workbook.xml");
    let styles = r#"<xf numFmtId="0"/><xf numFmtId="10"/><xf numFmtId="22"/>"#;
    let shared = [
        ("_rels/.rels", format!("<Relationships>{book}</Relationships>")),
        ("xl/_rels/workbook.xml.rels", format!("<Relationships>{related}</Relationships>")),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{TYPES}"><sheets>{listed}</sheets></workbook>"#),
        ),
        ("xl/styles.xml", format!("<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>")),
    ];
    parts.extend(shared.map(|(name, text)| (name.to_owned(), text)));
    parts.into_iter().map(|(name, text)| (name, text.into_bytes())).collect()
}

fn sheet(text: &str) -> String {
    let mut xml = String::from("<worksheet><sheetData>");
    for (line, row) in text.lines().zip(1..) {
        xml += &format!(r#"<row r="{row}">"#);
        for (cell, column) in line.split(',').zip('A'..).filter(|(cell, _)| !cell.is_empty()) {
            let content = match cell.trim_matches(['@', '%']).parse::<f64>() {
                Ok(pct) if cell.ends_with('%') => format!(r#"s="1"><v>{}</v>"#, pct / 100.0),
                Ok(days) if cell.starts_with('@') => format!(r#"s="2"><v>{days}</v>"#),
                Ok(number) => format!("><v>{number}</v>"),
                Err(_) => format!(r#"t="inlineStr"><is><t>{cell}</t></is>"#),
            };
            xml += &format!(r#"<c r="{column}{row}" {content}</c>"#);
        }
        xml += "</row>";
    }
    xml + "</sheetData></worksheet>"
}

pub fn zipped(parts: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in parts {
        archive.start_file(name, stored).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
