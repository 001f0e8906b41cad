//! Ordinary files give what clean ones give, and doubtful ones get a question.

use crate::support::{Case, LINKS, TRIPS, workbook};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn links_read_the_same_however_they_are_saved() {
    let clean = Case::new().scenario();
    let texts = [
        "\u{feff}Origin,Destination, Edge Length (km)\r\nA,B,80.5 \r\nB,C,1200\r\n,,\r\n",
        "from;to;km\rA;B;80,5\rB;C;1.200",
        "sep=;\nfrom;to;km\nA;B;80,5\nB;C;1\u{a0}200\n",
        "KM\tTo\tFrom\t\n8.05E+1\tB\tA\t\n\n   \n1,200\tC\tB\t\n",
        "Roads, 2026\n\n# by hand\n\"from\", \"to\", \"km\"\n\"A\", \"B\", \"80.5\"\nB, C, \"1,200.0\"\n",
        "Index;SourceNode;TargetNode;Length (m)\n1;A;B;80500\n2;B;C;1200000\n",
        "from|to|lengthKm\nA|B|８０．５\nB|C|1200\n",
        "from,to,distance\nA,B,80500 m\nB,C,1200km\n",
        "Ends,,Values\nfrom,to,length\n,,km\nA,B,80.5\nB,C,1200\nTotal,,1280.5\n",
        "起点,终点,距离（公里）\nA,B,80.5\nB,C,1200\n",
    ];
    let unicode = [
        utf16(&format!("\u{feff}{LINKS}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{LINKS}"), u16::to_be_bytes),
        utf16(LINKS, u16::to_le_bytes),
        utf16(LINKS, u16::to_be_bytes),
        workbook(&[
            ("Notes", "Exported today"),
            ("Roads", "Roads\n\n,from,to,km\n,A,B,80.5\n,B,C,1200"),
        ]),
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain(unicode) {
        let scenario = Case::new().with("links.csv", &bytes).scenario();
        assert_eq!(scenario, clean, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn names_in_a_code_page_read_as_in_utf8() {
    let names = [
        (encoding_rs::GBK, ["广州", "深圳"]),
        (encoding_rs::GBK, ["茂名", "湛江"]),
        (encoding_rs::GBK, ["东莞服务区", "B"]),
        (encoding_rs::WINDOWS_1251, ["Москва", "Тула"]),
        (encoding_rs::WINDOWS_1252, ["Köln", "Düsseldorf"]),
        (encoding_rs::WINDOWS_1252, ["Dún Laoghaire", "Besançon"]),
    ];
    for (encoding, [from, to]) in names {
        let text = format!("from,to,km\n{from},{to},5\n");
        let case = Case::of_roads(encoding.encode(&text).0);
        assert_eq!(case.links(), Case::of_roads(&text).links());
        case.warns(&format!("read as {}", encoding.name()));
    }
    let korean = Case::of_roads(encoding_rs::EUC_KR.encode("from,to,km\n서울,부산,5\n").0);
    assert_eq!(korean.set("files.encoding=euc-kr").links(), ["부산>서울 5", "서울>부산 5"]);
}

#[test]
fn a_stray_byte_in_utf8_is_found_by_line() {
    let text = ["from,to,km\n广州,深圳,5\nA,Zo".as_bytes(), b"\xeb,7\n"].concat();
    Case::of_roads(text).refuses(&["line 3: this line is not valid UTF-8"]);
}

#[test]
fn accents_match_whether_composed_or_not() {
    let case = Case::of_roads("from,to,km\nCafé,B,5\n");
    let stations =
        case.with("stations.csv", "id,node,stock\ns,Cafe\u{301},1\n").scenario().stations;
    assert_eq!(stations[0].node.index(), 0);
}

#[test]
fn a_mark_that_could_part_thousands_is_settled_by_other_cells_or_asked_about() {
    let first = |links: &str| Case::of_roads(links).links().remove(0);
    assert_eq!(first("from,to,km\nA,B,1.234\n"), "A>B 1.234");
    assert_eq!(first("from;to;km\nA;B;1.234\nB;C;2.5\n"), "A>B 1.234");
    assert_eq!(first("from;to;km\nA;B;1.234\nB;C;2,5\n"), "A>B 1234");
    assert_eq!(first("from;to;km;minutes\nA;B;1,234;0,5\n"), "A>B 1.234");
    for doubtful in ["from;to;km\nA;B;1.234\n", "from,to,km,x\nA,B,1.234,\"2,5\"\n"] {
        let case = Case::of_roads(doubtful);
        case.refuses(&["line 2, field 'km': '1.234' could be 1.234 or 1234"]);
        assert_eq!(case.set("files.decimal_mark=comma").links()[0], "A>B 1234");
    }
}

#[test]
fn what_is_no_number_is_named_with_its_line_and_field() {
    for cell in ["NaN", "inf", "1e999", "n/a", "#DIV/0!", "about 5", "5 kg", "1.2.3", "12 34", "."]
    {
        let expected = format!("links.csv, line 3, field 'km': '{cell}' is not a number");
        Case::new().with("links.csv", LINKS.replace("1200", cell)).refuses(&[&expected]);
    }
}

#[test]
fn a_row_that_does_not_fit_the_header_is_never_dropped() {
    Case::of_roads("from,to,km\nA,B,80,5\n").refuses(&["line 2: '5' stands beyond"]);
    Case::of_roads("from,to,km\nA,\"B,80\nB,C,3\n").refuses(&["line 2: a quote is not closed"]);
    Case::of_roads("from,to,km\nA,B\n").refuses(&["line 2, field 'km': the cell is empty"]);
    Case::of_roads("from,to,km\nA,B,1\n# closed\n")
        .warns("line 3: \"# closed\" was taken for a comment");
    Case::of_roads("from,to,km\nA,B,1\nTotal,,1\n").warns("line 3: this row was taken for totals");
    let station = Case::new().with("stations.csv", "id,node,stock\nShell,1,4\nTotal,2,4\n");
    let station = station.with("links.csv", format!("{LINKS}1,2,5\n"));
    assert_eq!(station.scenario().stations[1].id, "Total");
    assert_eq!(Case::of_roads("from,to,km\n#1,Total,1\nTotal,B,2\n").links().len(), 4);
}

#[test]
fn lines_are_counted_through_titles_blank_rows_and_quoted_line_breaks() {
    let links = "Roads\r\n\r\nfrom,to,km,note\r\nA,B,1,\"two\r\nlines\"\r\n\r\nB,C,x,\r\n";
    Case::of_roads(links).refuses(&["line 7, field 'km'"]);
}

#[test]
fn a_near_miss_in_a_header_gets_a_suggestion() {
    let trips = |header: &str| Case::new().with("trips.csv", format!("{header}\nt,A,C,50,2\n"));
    trips("id,orgin,destination,soc_pct,count").refuses(&["Did you mean 'origin'?"]);
    trips("id,origin,destination,soc_pct,cuont").refuses(&["Did you mean 'count'?"]);
    trips("id,origin,origin,soc_pct,x")
        .refuses(&["columns 2 and 3 both give", "field 'destination'"]);
    trips("id,origin,destination,soc_pct,county").warns("not used: \"county\"");
}

#[test]
fn a_workbook_gives_percentages_and_dates_as_it_shows_them() {
    let rows = "id,origin,destination,soc,depart\nt1,A,C,57%,@46023.75\nt2,C,B,0.5%,";
    let case = Case::new().without("trips.csv").with("Trips.XLSX", workbook(&[("Trips", rows)]));
    let trips = case.set("files.timezone=Asia/Shanghai").scenario().trips;
    assert_eq!(trips.rows().iter().map(|trip| trip.soc.pct()).collect::<Vec<_>>(), [57.0, 0.5]);
    assert_eq!(trips.departure(0), "2026-01-01T10:00Z".parse().ok());
}

#[test]
fn a_workbook_with_two_fitting_sheets_asks_which() {
    let sheets = workbook(&[("2025", TRIPS), ("2030", "\nid,origin,destination,soc_pct\nt,A,X,5")]);
    let case = Case::new().with("trips.csv", sheets);
    case.refuses(&["several sheets fit: '2025', '2030'"]);
    case.set("files.sheet=2030").refuses(&["line 3, field 'destination'"]);
}

#[test]
fn a_file_that_is_no_table_is_told_so() {
    Case::of_roads("").refuses(&["links.csv, line 1: it is empty"]);
    Case::of_roads(b"PK\x03\x04cut short").refuses(&["not a readable .xlsx workbook"]);
    Case::of_roads(b"\xD0\xCF\x11\xE0").refuses(&["old .xls workbook"]);
    Case::of_roads(b"from,to,km\nA,B,1\nB\0,C,2\n").refuses(&["line 3: it holds a NUL byte"]);
}
