use crate::support::{CALM, Case};

#[test]
fn the_plan_the_table_and_the_page_tell_of_the_same_run() {
    let case = Case::road("b,b,3,,,", [0]);
    let text = case.run(&format!("{CALM} --out ./plan.csv --html ./day.html")).unwrap();
    let served = text.lines().find(|line| line.starts_with("Served")).unwrap();
    assert_eq!(served.split_whitespace().collect::<Vec<_>>(), ["Served", "1", "1", "1", "1"]);
    assert!(case.read("plan.csv").contains("t0,1,assigned,b,60,40,10,0,"));
    assert_eq!(case.read("day.html").matches("<figure>").count(), 2);
}

#[test]
fn names_stay_text_in_the_page() {
    let case = Case::road("b,b,3,,,", [0]);
    case.run("--set name=<script> --set currency=<img> --html ./day.html").unwrap();
    let page = case.read("day.html");
    assert!(page.contains("&lt;img&gt;") && !page.contains("<script>") && !page.contains("<img>"));
}

#[test]
fn a_network_that_serves_nobody_is_an_answer() {
    let case = Case::road("b,b,0,,,", [0]);
    for flags in ["--html ./day.html", "--fixed-stock"] {
        assert_eq!(case.json(flags)["vehicles"]["no_stock"], 1);
        assert!(!case.run(flags).unwrap().contains("NaN"));
    }
}

#[test]
fn too_many_days_or_vehicles_are_bad_input_with_a_remedy() {
    for (trips, remedy) in [
        ("depart\nt,a,d,65,2026-01-01T00:00:00Z\nu,a,d,65,2027-01-01T00:00:00Z", "--fixed-stock"),
        ("count\nt,a,d,65,3000000", "`solve`"),
    ] {
        let trips = format!("id,origin,destination,soc_pct,{trips}\n");
        let (code, message) =
            Case::road("b,b,3,,,", []).with("trips.csv", &trips).run("").unwrap_err();
        assert!(code == 2 && message.contains(remedy), "{message}");
    }
}
