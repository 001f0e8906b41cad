//! Where each call of `gateway.proto` is in the HTTP API. The router and the OpenAPI document are
//! both made from this table.

use axum::http::HeaderMap;
use axum::response::Response;
use futures::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;
use swapgrid_proto::v1;
use swapgrid_web::{HttpError, Input, json};

use super::events;
use crate::{Admitted, Operation};

pub(super) const IDEMPOTENCY_KEY: &str = "Idempotency-Key";
/// The one call that `gateway.proto` does not have.
pub(super) const FEED: &str = "WatchReservations";

type Answer = BoxFuture<'static, Result<Response, HttpError>>;

pub(super) struct Call {
    pub admitted: Admitted,
    pub headers: HeaderMap,
    pub input: Input,
}

pub(super) struct Route {
    pub method: &'static str,
    /// A part in braces is a field of the request.
    pub path: &'static str,
    pub call: &'static str,
    pub answer: fn(Call) -> Answer,
}

impl Route {
    pub fn has_body(&self) -> bool {
        self.method == "post"
    }
}

macro_rules! routes {
    ($($method:ident $path:literal, $call:expr, $answer:expr;)*) => {
        &[$(Route { method: stringify!($method), path: $path, call: $call, answer: $answer }),*]
    };
}

pub(super) const ROUTES: &[Route] = routes! {
    post "/v1/quotes", "Quote", quote;
    post "/v1/reservations", "Reserve", reserve;
    get "/v1/reservations", "ListReservations", unary::<v1::ListReservationsRequest>;
    get "/v1/reservations/{id}", "GetReservation", unary::<v1::GetReservationRequest>;
    get "/v1/reservations/{id}/events", "WatchReservation", watch;
    post "/v1/reservations/{id}/cancel", "CancelReservation", unary::<v1::CancelReservationRequest>;
    post "/v1/reservations/{id}/progress", "ReportProgress", unary::<v1::ReportProgressRequest>;
    get "/v1/reservations/{id}/explanation", "ExplainReservation",
        unary::<v1::ExplainReservationRequest>;
    get "/v1/events", FEED, feed;
    get "/v1/stations", "ListStations", unary::<v1::ListStationsRequest>;
    post "/v1/stations/{id}/retire", "RetireStation", unary::<v1::RetireStationRequest>;
    get "/v1/network", "GetNetwork", unary::<v1::GetNetworkRequest>;
    get "/v1/summary", "GetSummary", unary::<v1::GetSummaryRequest>;
    get "/v1/packs/{serial}", "GetPack", unary::<v1::GetPackRequest>;
    post "/v1/audits", "RunAudit", unary::<v1::RunAuditRequest>;
};

fn unary<O>(Call { admitted, input, .. }: Call) -> Answer
where
    O: Operation<Answer: Serialize> + DeserializeOwned + 'static,
{
    Box::pin(async move { json(&admitted.call(input.parse::<O>()?).await?) })
}

fn quote(Call { admitted, input, .. }: Call) -> Answer {
    Box::pin(
        async move { json(&admitted.call(v1::QuoteRequest { trip: Some(input.parse()?) }).await?) },
    )
}

fn reserve(Call { admitted, headers, mut input }: Call) -> Answer {
    Box::pin(async move {
        let request_id = request_id(input.take_text("request_id")?, &headers)?;
        json(&admitted.call(v1::ReserveRequest { trip: Some(input.parse()?), request_id }).await?)
    })
}

fn request_id(in_body: String, headers: &HeaderMap) -> Result<String, HttpError> {
    let Some(key) = headers.get(IDEMPOTENCY_KEY) else { return Ok(in_body) };
    let key = std::str::from_utf8(key.as_bytes())
        .map_err(|_| HttpError::invalid(IDEMPOTENCY_KEY, "is not UTF-8"))?;
    // The header's specification quotes the key, and most clients do not.
    match key.strip_prefix('"').and_then(|key| key.strip_suffix('"')).unwrap_or(key) {
        "" => Err(HttpError::invalid(IDEMPOTENCY_KEY, "is empty")),
        key if in_body.is_empty() || in_body == key => Ok(key.into()),
        _ => Err(HttpError::invalid("request_id", "differs from the Idempotency-Key; send one")),
    }
}

fn watch(Call { admitted, headers, input }: Call) -> Answer {
    Box::pin(async move { Ok(events::stream(admitted.watch(input.parse()?).await?, &headers, 1)) })
}

fn feed(Call { admitted, headers, input }: Call) -> Answer {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct NoFields {}

    Box::pin(async move {
        input.parse::<NoFields>()?;
        Ok(events::stream(admitted.feed().await?, &headers, 0))
    })
}
