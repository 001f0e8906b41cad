//! Why a call was not answered, in the terms of no particular transport.

use swapgrid_daemon::Denied;
use swapgrid_proto::{Invalid, v1};

/// Named after the gRPC codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    InvalidArgument,
    Unauthenticated,
    PermissionDenied,
    NotFound,
    AlreadyExists,
    FailedPrecondition,
    ResourceExhausted,
    Unavailable,
    Internal,
}

impl Code {
    pub fn name(self) -> &'static str {
        match self {
            Self::InvalidArgument => "invalid_argument",
            Self::Unauthenticated => "unauthenticated",
            Self::PermissionDenied => "permission_denied",
            Self::NotFound => "not_found",
            Self::AlreadyExists => "already_exists",
            Self::FailedPrecondition => "failed_precondition",
            Self::ResourceExhausted => "resource_exhausted",
            Self::Unavailable => "unavailable",
            Self::Internal => "internal",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Problem {
    pub code: Code,
    /// The field at fault, or empty.
    pub field: String,
    pub message: String,
}

impl Problem {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, field: String::new(), message: message.into() }
    }

    pub(crate) fn stopping() -> Self {
        Self::new(Code::Unavailable, "this gateway is stopping; call again")
    }
}

impl From<v1::Failure> for Problem {
    fn from(failure: v1::Failure) -> Self {
        let code = match failure.code() {
            v1::FailureCode::InvalidArgument => Code::InvalidArgument,
            v1::FailureCode::NotFound => Code::NotFound,
            v1::FailureCode::AlreadyExists => Code::AlreadyExists,
            v1::FailureCode::FailedPrecondition => Code::FailedPrecondition,
            v1::FailureCode::ResourceExhausted => Code::ResourceExhausted,
            v1::FailureCode::Unavailable => Code::Unavailable,
            v1::FailureCode::Unspecified => Code::Internal,
        };
        Self { code, field: failure.field, message: failure.message }
    }
}

impl From<Invalid> for Problem {
    fn from(invalid: Invalid) -> Self {
        v1::Failure::from(invalid).into()
    }
}

impl From<Denied> for Problem {
    fn from(denied: Denied) -> Self {
        Self::new(Code::Unauthenticated, denied.to_string())
    }
}
