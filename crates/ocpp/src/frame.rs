//! The JSON arrays in which OCPP's calls, results and errors travel.

use std::time::Duration;

use std::fmt::Display;

use ocpp_types::v21::RpcErrorCode as Code;
use ocpp_types::validate::{ConstraintClass, Validate};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// How long either side waits for the answer to a call.
pub const CALL_TIMEOUT: Duration = Duration::from_secs(30);
/// A longer frame is not parsed.
pub const MAX_BYTES: usize = 256 << 10;
const MAX_ID_CHARS: usize = 36;
const MAX_DESCRIPTION_CHARS: usize = 255;
/// Stands in an error for an id that could not be read.
const NO_ID: &str = "-1";

const CALL: u64 = 2;
const RESULT: u64 = 3;
const ERROR: u64 = 4;
const RESULT_ERROR: u64 = 5;
const SEND: u64 = 6;

#[derive(Debug)]
pub enum Frame {
    Call {
        id: String,
        action: String,
        payload: Value,
    },
    /// A result, or the text of an error.
    Reply {
        id: String,
        outcome: Result<Value, String>,
    },
    /// Of a type that gets no answer.
    Aside,
    /// With the frame that answers it.
    Bad(String),
}

/// Why a frame was not taken.
#[derive(Debug)]
pub struct Fault {
    code: Code,
    description: String,
}

impl Fault {
    pub fn new(code: Code, description: impl Display) -> Self {
        Self {
            code,
            description: description.to_string().chars().take(MAX_DESCRIPTION_CHARS).collect(),
        }
    }

    pub fn of_call(&self, id: &str) -> String {
        self.frame(ERROR, id)
    }

    pub fn of_result(&self, id: &str) -> String {
        self.frame(RESULT_ERROR, id)
    }

    fn frame(&self, kind: u64, id: &str) -> String {
        let code = format!("{:?}", self.code);
        tracing::warn!(code, problem = self.description, "refused an OCPP frame");
        json!([kind, id, code, self.description, {}]).to_string()
    }
}

pub fn call(id: &str, action: &str, payload: &Value) -> String {
    json!([CALL, id, action, payload]).to_string()
}

pub fn result(id: &str, payload: &Value) -> String {
    json!([RESULT, id, payload]).to_string()
}

pub fn parse(bytes: &[u8]) -> Frame {
    parse_whole(bytes).unwrap_or_else(|fault| match opening(bytes) {
        // An error about an error could go back and forth for ever.
        Some((ERROR | RESULT_ERROR | SEND, _)) => Frame::Aside,
        Some((RESULT, id)) => Frame::Bad(fault.of_result(&id)),
        Some((_, id)) => Frame::Bad(fault.of_call(&id)),
        None => Frame::Bad(fault.of_call(NO_ID)),
    })
}

fn parse_whole(bytes: &[u8]) -> Result<Frame, Fault> {
    let malformed = |problem: &str| Fault::new(Code::RpcFrameworkError, problem);
    if bytes.len() > MAX_BYTES {
        let problem = format!("the frame has {} bytes, and may have {MAX_BYTES}", bytes.len());
        return Err(Fault::new(Code::FormatViolation, problem));
    }
    let mut items: Vec<Value> = serde_json::from_slice(bytes)
        .map_err(|error| malformed(&format!("the frame is not a JSON array: {error}")))?;
    let [kind, Value::String(id), rest @ ..] = items.as_mut_slice() else {
        return Err(malformed("a frame begins with its type and its id"));
    };
    if !is_id(id) {
        return Err(malformed("an id has 1 to 36 characters"));
    }
    let id = std::mem::take(id);
    match (kind.as_u64(), rest) {
        (Some(CALL), [Value::String(action), payload]) => {
            Ok(Frame::Call { id, action: std::mem::take(action), payload: payload.take() })
        }
        (Some(RESULT), [payload]) => Ok(Frame::Reply { id, outcome: Ok(payload.take()) }),
        (Some(ERROR), [code, description, ..]) => {
            Ok(Frame::Reply { id, outcome: Err(format!("{code}: {description}")) })
        }
        (Some(RESULT_ERROR | SEND), _) => Ok(Frame::Aside),
        (Some(CALL..=ERROR), _) | (None, _) => {
            Err(malformed("the frame's elements do not fit its type"))
        }
        (Some(kind), _) => Err(Fault::new(
            Code::MessageTypeNotSupported,
            format!("there is no frame of type {kind}"),
        )),
    }
}

/// The type and id of a frame that is broken further on, so that its sender need not wait in vain.
fn opening(bytes: &[u8]) -> Option<(u64, String)> {
    let head = bytes.get(..256).unwrap_or(bytes).trim_ascii_start().strip_prefix(b"[")?;
    let (kind, rest) = head.split_at(head.iter().position(|&byte| byte == b',')?);
    let id: String =
        serde_json::Deserializer::from_slice(rest.get(1..)?).into_iter().next()?.ok()?;
    Some((serde_json::from_slice(kind).ok()?, id)).filter(|(_, id)| is_id(id))
}

fn is_id(id: &str) -> bool {
    (1..=MAX_ID_CHARS).contains(&id.chars().count())
}

/// Checks a payload against its schema. Fields that the schema lacks are passed over.
pub fn typed<T: DeserializeOwned + Validate>(payload: &Value) -> Result<T, Fault> {
    if !payload.is_object() {
        return Err(Fault::new(Code::FormatViolation, "the payload is not an object"));
    }
    let message: T = serde_path_to_error::deserialize(payload).map_err(|error| {
        let code = match error.inner().to_string() {
            text if text.starts_with("missing field") => Code::OccurrenceConstraintViolation,
            text if text.starts_with("invalid type") => Code::TypeConstraintViolation,
            _ => Code::PropertyConstraintViolation,
        };
        Fault::new(code, error)
    })?;
    message.validate().map_err(|error| match error.kind().constraint_class() {
        ConstraintClass::Occurrence => Fault::new(Code::OccurrenceConstraintViolation, error),
        ConstraintClass::Property => Fault::new(Code::PropertyConstraintViolation, error),
    })?;
    Ok(message)
}
