//! The live pages, built into the programs. They hold no data, so they need no token.

use axum::Router;
use axum::http::header;
use axum::routing::{MethodRouter, get};

/// A file's name and its content.
type File = (&'static str, &'static str);

macro_rules! embed {
    ($name:literal) => {
        ($name, include_str!(concat!("../pages/", $name)))
    };
}

const SHARED: &[File] = &[
    embed!("api.js"),
    embed!("base.css"),
    embed!("dom.js"),
    embed!("format.js"),
    embed!("forms.js"),
    embed!("icon.svg"),
];

const GATEWAY: &[File] = &[
    embed!("details.js"),
    embed!("driver.js"),
    embed!("gestures.js"),
    embed!("itinerary.js"),
    embed!("labels.js"),
    embed!("map.js"),
    embed!("network.css"),
    embed!("network.js"),
    embed!("reservations.js"),
    embed!("stations.js"),
    embed!("topology.js"),
    embed!("totals.js"),
];

const STATION: &[File] =
    &[embed!("actions.js"), embed!("station.css"), embed!("station.js"), embed!("timeline.js")];

/// The network console at `/`, and the driver's page at `/driver`.
pub fn gateway() -> Router {
    assets(&[SHARED, GATEWAY])
        .route("/", serve(embed!("network.html")))
        .route("/driver", serve(embed!("driver.html")))
}

/// The station console at `/station`, to be merged with [`gateway`].
pub fn station_beside_gateway() -> Router {
    assets(&[STATION]).route("/station", serve(embed!("station.html")))
}

/// The station console at `/`.
pub fn station() -> Router {
    assets(&[SHARED, STATION]).route("/", serve(embed!("station.html")))
}

fn assets(groups: &[&[File]]) -> Router {
    let add =
        |router: Router, file: File| router.route(&format!("/assets/{}", file.0), serve(file));
    groups.concat().into_iter().fold(Router::new(), add)
}

fn serve((name, content): File) -> MethodRouter {
    let kind = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    get(([(header::CONTENT_TYPE, kind)], content))
}
