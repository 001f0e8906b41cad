//! `report`

use crate::support::{Case, assert_has};

fn page(case: &Case, flags: &str) -> String {
    case.text(&format!("report --out ./report.html{flags}"));
    case.read("report.html")
}

#[test]
fn the_page_has_each_of_the_papers_figures_and_loads_nothing() {
    let page = page(&Case::example("tiny"), "");
    for title in [
        "The charging curve",
        "Stations and flows",
        "Swaps by journey and level",
        "Swaps by station",
        "If prices change",
    ] {
        let section = page.split("<section>").find(|s| s.starts_with(&format!("<h2>{title}</h2>")));
        assert_has(section.unwrap(), "<svg class=\"chart");
    }
    assert!(
        !["http:", "https:", "src=", "href=", "url(", "@import"].iter().any(|l| page.contains(l))
    );
}

#[test]
fn the_findings_state_the_plans_figures() {
    let findings = Case::example("tiny").json("report --out ./report.html")["findings"].to_string();
    assert_has(&findings, "The network serves 66.7 % of the vehicles that need a swap.");
    assert_has(&findings, "Several levels cost 98.08 CNY (43.9 %) less");
    assert_has(&findings, "1 vehicle cannot be served, whatever the stock.");
    assert_has(&findings, "One more pack at C (sc) would serve one more vehicle");
}

#[test]
fn the_map_adds_up_the_vehicles_on_a_road_in_both_directions() {
    let trips = "id,origin,destination,soc_pct,count\nout,A,C,40,3\nback,C,A,50,4\n";
    let case = Case::example("tiny").with("trips.csv", trips);
    let page = page(&case.with("stations.csv", "id,node,stock\nsb,B,9\n"), " --no-sweeps");
    assert_has(&page, "its traffic, up to 7 vehicles");
    assert!(!page.contains("If prices change"));
}

#[test]
fn names_stay_text() {
    let page = page(&Case::hostile(), "");
    assert_has(&page, "&lt;script&gt;x&lt;/script&gt;");
    assert_has(&page, "&amp;amp;");
    for markup in ["<script", "<img", "<b>", "<svg onload", "\x1b", "\x07", "\u{202e}"] {
        assert!(!page.contains(markup), "{markup:?}");
    }
}

#[test]
fn many_places_are_gathered_into_areas_and_no_swap_is_lost() {
    let rows = |row: fn(u32) -> String| (0..60).map(row).collect::<String>();
    let case = Case::example("tiny")
        .with("links.csv", &format!("from,to,km\n{}", rows(|n| format!("n{n},n{},90\n", n + 1))))
        .with("stations.csv", &format!("id,node,stock\n{}", rows(|n| format!("s{n},n{n},1\n"))))
        .with(
            "trips.csv",
            &format!(
                "id,origin,destination,soc_pct\n{}",
                rows(|n| format!("t{n},n{n},n{},25\n", n + 1))
            ),
        );
    let page = page(&case, " --no-sweeps");
    assert_has(&page, "The 61 places are gathered into 16 areas");
    assert_has(&page, "Swaps at 60 %: 60<");
}

#[test]
fn stations_at_one_place_share_a_mark_on_the_map() {
    let case = Case::example("tiny").with("stations.csv", "id,node,stock\nx,B,1\ny,B,7\n");
    assert_has(&page(&case, " --no-sweeps"), "<title>B (2 stations): 2 of 8 packs used</title>");
}

#[test]
fn the_policies_are_compared_if_asked() {
    let case = Case::example("tiny");
    assert!(page(&case, " --no-sweeps --simulate").contains("Policies side by side"));
    assert!(!page(&case, " --no-sweeps").contains("Policies side by side"));
}
