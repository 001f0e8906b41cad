//! Receives a request's body before anything is decided. A server that answers without reading it
//! must close the connection, and the client may then see that in place of the answer.

use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures::StreamExt;
use swapgrid_proto::limits::REQUEST_BYTES;

use crate::HttpError;

const PATIENCE: Duration = Duration::from_secs(10);
/// Of a body that is too large, this much is read and dropped.
const DROPPED_BYTES: usize = 16 << 20;

pub(crate) async fn receive(request: Request, next: Next) -> Response {
    let (head, body) = request.into_parts();
    let problem = match tokio::time::timeout(PATIENCE, read(body)).await {
        Ok(Ok(bytes)) => return next.run(Request::from_parts(head, bytes.into())).await,
        Ok(Err(problem)) => problem,
        Err(_) => HttpError::unreadable(StatusCode::REQUEST_TIMEOUT, "the body did not arrive"),
    };
    ([(header::CONNECTION, HeaderValue::from_static("close"))], problem).into_response()
}

pub(crate) async fn read(body: Body) -> Result<Vec<u8>, HttpError> {
    let (mut chunks, mut bytes, mut size) = (body.into_data_stream(), Vec::new(), 0);
    while size <= DROPPED_BYTES
        && let Some(chunk) = chunks.next().await
    {
        let broken = |_| HttpError::unreadable(StatusCode::BAD_REQUEST, "the body broke off");
        let chunk = chunk.map_err(broken)?;
        size += chunk.len();
        if size <= REQUEST_BYTES {
            bytes.extend_from_slice(&chunk);
        }
    }
    if size > REQUEST_BYTES {
        let detail = format!("a body has at most {REQUEST_BYTES} bytes");
        return Err(HttpError::unreadable(StatusCode::PAYLOAD_TOO_LARGE, detail));
    }
    Ok(bytes)
}
