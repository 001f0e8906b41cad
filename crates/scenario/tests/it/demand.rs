//! OD matrices, and the trips drawn from them.

use jiff::{SignedDuration, Timestamp};
use swapgrid_scenario::{Draw, DrawError, Flow, Matrix, Problems, SocSpread, Volume};

use crate::support::{Case, assert_match, workbook};

pub const GRID: &str = "O-D pairs,A,B,C\nA,0,600.5,\nB,300,0,99.5\n";
pub const TNTP_TRIPS: &str = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 1000\n<END OF METADATA>\n
Origin A\n A : 0.0; B : 600.5;\nOrigin B\n A : 300;\n C : 99.5;\n";

fn read(content: impl AsRef<[u8]>) -> Result<Matrix, Problems> {
    let case = Case::new().with("od", content);
    case.source.load_matrix(&case.dir.path().join("od"))
}

fn flows() -> Vec<Flow> {
    read(GRID).unwrap().flows
}

fn draw(volume: Volume, soc: &str) -> Draw {
    Draw { volume, soc: soc.parse().unwrap(), departures: None, seed: 1 }
}

#[test]
fn every_layout_gives_the_same_flows() {
    let found: Vec<_> = flows().iter().map(|f| (f.origin.0, f.destination.0, f.vehicles)).collect();
    assert_eq!(found, [(0, 1, 600.5), (1, 0, 300.0), (1, 2, 99.5)]);
    let layouts = [
        "from,to,flow\nB,C,99.5\nA,B,600.5\nB,A,300\n",
        "Daily flows\n;C;B;A;Total\nB;99,5;-;300;399,5\nA;0;600,5;7;607,5\nTotal;99,5;600,5;307;1007\n",
        "c,b,a,OD,\n,600.5,,A\n99.5,,300,B\n",
        TNTP_TRIPS,
    ];
    for layout in layouts {
        assert_eq!(read(layout).unwrap().flows, flows(), "{layout}");
    }
    assert_eq!(read(workbook(&[("Flows", GRID)])).unwrap().flows, flows());
}

#[test]
fn a_wrong_matrix_is_reported_by_line() {
    let errors = |text: &str| read(text).unwrap_err().errors;
    assert_match(&errors(",A,X\nA,0,1\nB,-2,1\n"), &["line 1, field 'X'", "line 3, field 'A'"]);
    assert_match(&errors(",A,B\nA,0,1\nA,0,2\n"), &["already used on line 2"]);
    assert_match(&errors(",A,B\nA,5,0\n"), &["no flow between two nodes"]);
    assert_match(&errors("x,y\n1,2\n"), &["names neither nodes nor"]);
}

#[test]
fn each_pair_gets_its_share_to_within_one_trip() {
    for seed in 0..20 {
        let trips = Draw { seed, ..draw(Volume::Share(0.1), "50") }.trips(&flows()).unwrap();
        assert_eq!(trips.vehicles(), 100);
        for flow in flows() {
            let rows = trips.rows().iter();
            let drawn =
                rows.filter(|t| (t.origin, t.destination) == (flow.origin, flow.destination));
            assert!((drawn.count() as f64 - flow.vehicles / 10.0).abs() < 1.0);
        }
    }
}

#[test]
fn the_seed_decides_the_draw() {
    let trips = |seed| Draw { seed, ..draw(Volume::Exactly(50), "uniform:20,100") }.trips(&flows());
    assert_eq!(trips(7), trips(7));
    assert_ne!(trips(7), trips(8));
}

#[test]
fn charges_follow_their_distribution() {
    for (spread, mean, deviation) in [("uniform:20,80", 50.0, 17.32), ("normal:60,10", 60.0, 10.0)]
    {
        let trips = draw(Volume::Exactly(5_000), spread).trips(&flows()).unwrap();
        let moment = |power| {
            trips.rows().iter().map(|t| (t.soc.pct() - mean).powi(power)).sum::<f64>() / 5e3
        };
        assert!(moment(1).abs() < 0.75 && (moment(2).sqrt() - deviation).abs() < 0.5, "{spread}");
    }
    for wrong in ["", "101", "uniform:80,20", "normal:60", "beta:2,2", "NaN"] {
        assert_eq!(wrong.parse::<SocSpread>(), Err(DrawError::Spread));
    }
}

#[test]
fn departures_are_in_order_and_within_their_window() {
    let (start, hour) = (Timestamp::UNIX_EPOCH, SignedDuration::from_hours(1));
    let timed = Draw { departures: Some((start, hour)), ..draw(Volume::Exactly(200), "50") };
    let trips = timed.trips(&flows()).unwrap();
    let times: Vec<_> = (0..200).map(|trip| trips.departure(trip).unwrap()).collect();
    assert!(times.is_sorted() && times[0] >= start);
    assert!((start + hour / 2..start + hour).contains(&times[199]));
}

#[test]
fn a_draw_of_no_trips_or_too_many_is_refused() {
    let error = |volume| draw(volume, "50").trips(&flows()).unwrap_err();
    assert!(matches!(error(Volume::Share(1e-4)), DrawError::TooFew(_)));
    assert!(matches!(error(Volume::Exactly(u32::MAX)), DrawError::TooMany(_)));
}
