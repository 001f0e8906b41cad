//! Admits a gRPC call and bounds its size, before anything is decoded.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue};
use axum::middleware::Next;
use axum::response::Response;
use futures::StreamExt;
use swapgrid_proto::limits::REQUEST_BYTES;
use tokio::time::timeout;
use tonic::Status;

use super::oversized;
use crate::{Headers, Service};

/// A flag for compression and the message's length.
const FRAME_HEADER_BYTES: usize = 5;
const UPLOAD_PATIENCE: Duration = Duration::from_secs(10);
const REFUSAL_PATIENCE: Duration = Duration::from_millis(500);
const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");

pub(super) async fn admit(
    State(service): State<Service>,
    request: Request,
    next: Next,
) -> Response {
    enter(&service, request, next).await.unwrap_or_else(Status::into_http)
}

async fn enter(service: &Service, request: Request, next: Next) -> Result<Response, Status> {
    let (mut head, body) = request.into_parts();
    let header = |name| head.headers.get(name).and_then(|value| value.to_str().ok());
    let admitted = service.admit(Headers {
        authorization: header("authorization"),
        traceparent: header("traceparent"),
        timeout: header("grpc-timeout").and_then(parse_timeout),
    });
    // Even a refused request is read, as far as the bound. Otherwise its stream is reset, and
    // HTTP/2 closes a connection on which many are.
    let patience = if admitted.is_ok() { UPLOAD_PATIENCE } else { REFUSAL_PATIENCE };
    let frame = timeout(patience, read_start(body)).await;
    let admitted = admitted?;
    let frame = frame.map_err(|_| Status::deadline_exceeded("the request did not arrive"))??;
    if let Some((&[_, a, b, c, d], start)) = frame.split_first_chunk::<FRAME_HEADER_BYTES>() {
        let bytes = u32::from_be_bytes([a, b, c, d]) as usize;
        if bytes > REQUEST_BYTES {
            return Err(oversized::error(head.uri.path(), start, bytes).into());
        }
    }

    let traceparent = HeaderValue::from_str(admitted.traceparent());
    head.extensions.insert(Arc::new(admitted));
    let mut response = next.run(Request::from_parts(head, frame.into())).await;
    // tonic takes a request that is not protobuf for a fault of the server.
    if let Some(status) = Status::from_header_map(response.headers())
        && status.code() == tonic::Code::Internal
        && status.message().starts_with("failed to decode Protobuf")
    {
        return Err(Status::invalid_argument(status.message()));
    }
    response.headers_mut().extend(traceparent.map(|value| (TRACEPARENT, value)));
    Ok(response)
}

/// The whole of a request that is within the bound, or else its start.
async fn read_start(body: Body) -> Result<Vec<u8>, Status> {
    let (mut chunks, mut frame) = (body.into_data_stream(), Vec::new());
    while frame.len() <= FRAME_HEADER_BYTES + REQUEST_BYTES
        && let Some(chunk) = chunks.next().await
    {
        frame.extend_from_slice(&chunk.map_err(|_| Status::cancelled("the request broke off"))?);
    }
    Ok(frame)
}

fn parse_timeout(header: &str) -> Option<Duration> {
    let (count, unit) = header.split_at_checked(header.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_secs(3600),
        "M" => Duration::from_secs(60),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(count.parse().ok()?)
}
