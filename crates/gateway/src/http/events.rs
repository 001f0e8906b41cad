//! Changes to reservations as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, stream};
use swapgrid_proto::v1;

use crate::{CallError, Changes};

pub(super) const MEDIA_TYPE: &str = "text/event-stream";
/// A comment this often keeps proxies from closing the stream, and shows a client that it lives.
const HEARTBEAT: Duration = Duration::from_secs(5);

/// A client that has not asked for a stream may be waiting for the end of the answer. It gets only
/// the first `at_hand` events, which need no waiting.
pub(super) fn stream(changes: Changes, request: &HeaderMap, at_hand: usize) -> Response {
    let mut accepted = request.get_all(header::ACCEPT).iter().filter_map(|it| it.to_str().ok());
    let (greeting, changes) = if accepted.any(|kinds| kinds.contains(MEDIA_TYPE)) {
        (":\n\n", changes)
    } else {
        (": send `Accept: text/event-stream` to follow changes\n\n", changes.take(at_hand).boxed())
    };
    let events = stream::unfold(changes, async |mut changes| {
        let text = match tokio::time::timeout(HEARTBEAT, changes.next()).await {
            Ok(change) => event(change?),
            Err(_) => ":\n\n".into(),
        };
        Some((text, changes))
    });
    let body = stream::iter([greeting.to_owned()]).chain(events).map(Ok::<_, Infallible>);
    let headers = [("content-type", MEDIA_TYPE), ("x-accel-buffering", "no")];
    (headers, Body::from_stream(body)).into_response()
}

fn event(change: Result<v1::Reservation, CallError>) -> String {
    let (name, data) = match change {
        Ok(reservation) => ("reservation", serde_json::json!(reservation)),
        Err(problem) => ("problem", swapgrid_web::HttpError::from(problem).to_json()),
    };
    format!("event: {name}\ndata: {data}\n\n")
}
