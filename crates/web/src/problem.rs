//! Answers as JSON, and errors as problem+json (RFC 9457).

use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tonic::Code;

/// In the metadata of a gRPC error.
const FIELD_KEY: &str = "swapgrid-field";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HttpError {
    status: StatusCode,
    code: &'static str,
    field: Option<String>,
    detail: String,
}

impl HttpError {
    /// The detail starts with the field's name, as over gRPC.
    pub fn invalid(field: &str, problem: impl std::fmt::Display) -> Self {
        let problem = Self::unreadable(StatusCode::BAD_REQUEST, format!("{field}: {problem}"));
        Self { field: Some(field.into()), ..problem }
    }

    /// A request that is at fault as a whole.
    pub(crate) fn unreadable(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, code: "invalid_argument", field: None, detail: detail.into() }
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "title": self.status.canonical_reason(),
            "status": self.status.as_u16(),
            "code": self.code,
            "field": self.field,
            "detail": self.detail,
        })
    }
}

fn over_http(code: Code) -> (StatusCode, &'static str) {
    match code {
        Code::InvalidArgument => (StatusCode::BAD_REQUEST, "invalid_argument"),
        Code::Unauthenticated => (StatusCode::UNAUTHORIZED, "unauthenticated"),
        Code::PermissionDenied => (StatusCode::FORBIDDEN, "permission_denied"),
        Code::NotFound => (StatusCode::NOT_FOUND, "not_found"),
        Code::AlreadyExists => (StatusCode::CONFLICT, "already_exists"),
        Code::FailedPrecondition => (StatusCode::CONFLICT, "failed_precondition"),
        Code::ResourceExhausted => (StatusCode::TOO_MANY_REQUESTS, "resource_exhausted"),
        Code::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
        _ => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
    }
}

/// As JSON, logs and metrics write it: `invalid_argument`.
pub fn code_name(code: Code) -> &'static str {
    over_http(code).1
}

/// Has `error` name the field at fault, unless `field` is empty.
pub fn with_field(mut error: tonic::Status, field: &str) -> tonic::Status {
    if let Some(field) = field.parse().ok().filter(|_| !field.is_empty()) {
        error.metadata_mut().insert(FIELD_KEY, field);
    }
    error
}

impl From<tonic::Status> for HttpError {
    fn from(error: tonic::Status) -> Self {
        let (status, code) = over_http(error.code());
        let field = error.metadata().get(FIELD_KEY).and_then(|field| field.to_str().ok());
        Self { status, code, field: field.map(Into::into), detail: error.message().into() }
    }
}

impl IntoResponse for HttpError {
    fn into_response(self) -> Response {
        let kind = [(header::CONTENT_TYPE, "application/problem+json")];
        let mut response = (self.status, kind, format!("{}\n", self.to_json())).into_response();
        let (name, value) = match self.status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                (header::RETRY_AFTER, "1")
            }
            _ => return response,
        };
        response.headers_mut().insert(name, HeaderValue::from_static(value));
        response
    }
}

pub fn json(answer: &impl Serialize) -> Result<Response, HttpError> {
    let text = serde_json::to_string(answer)
        .map_err(|error| tonic::Status::internal(error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, "application/json")], text + "\n").into_response())
}

/// A router's fallback.
pub async fn no_such_path(uri: Uri) -> HttpError {
    tonic::Status::not_found(format!("there is nothing at {}", uri.path())).into()
}

/// A router's fallback for methods, to which it adds the `Allow` header.
pub async fn no_such_method(method: Method, uri: Uri) -> HttpError {
    let detail =
        format!("{} does not take {method}; the Allow header says what it takes", uri.path());
    HttpError::unreadable(StatusCode::METHOD_NOT_ALLOWED, detail)
}
