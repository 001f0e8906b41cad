//! Why a call was not answered. The codes are gRPC's on every transport.

use swapgrid_daemon::Denied;
use swapgrid_proto::{Invalid, v1};
use tonic::{Code, Status};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct CallError {
    pub code: Code,
    /// The field at fault, or empty.
    pub field: String,
    pub message: String,
}

impl CallError {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, field: String::new(), message: message.into() }
    }

    pub(crate) fn stopping() -> Self {
        Self::new(Code::Unavailable, "this gateway is stopping; call again")
    }
}

impl From<v1::Failure> for CallError {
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

impl From<Invalid> for CallError {
    fn from(invalid: Invalid) -> Self {
        v1::Failure::from(invalid).into()
    }
}

impl From<Denied> for CallError {
    fn from(denied: Denied) -> Self {
        Self::new(Code::Unauthenticated, denied.to_string())
    }
}

impl From<CallError> for Status {
    fn from(error: CallError) -> Self {
        swapgrid_web::with_field(Self::new(error.code, error.message), &error.field)
    }
}
