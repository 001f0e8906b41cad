//! Admits a request by its headers, and words the service's refusals for HTTP.

use axum::http::HeaderMap;
use swapgrid_web::HttpError;

use crate::{Admitted, CallError, Headers, Service};

pub(super) fn admit(service: &Service, headers: &HeaderMap) -> Result<Admitted, HttpError> {
    let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let (authorization, traceparent) = (header("authorization"), header("traceparent"));
    Ok(service.admit(Headers { authorization, traceparent, timeout: None })?)
}

impl From<CallError> for HttpError {
    fn from(error: CallError) -> Self {
        tonic::Status::from(error).into()
    }
}
