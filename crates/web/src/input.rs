//! Reads a request's JSON body or its query as a message. Each error names the field.

use axum::extract::Request;
use axum::http::{StatusCode, header};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{HttpError, upload};

/// The fields of one request.
#[derive(Debug, Default)]
pub struct Input {
    fields: Map<String, Value>,
    /// A query has no types: its numbers are text too.
    is_query: bool,
}

impl Input {
    pub fn from_query(query: &str) -> Result<Self, HttpError> {
        let mut fields = Map::new();
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            if fields.insert(name.to_string(), value.into()).is_some() {
                return Err(HttpError::invalid(&name, "is given twice"));
            }
        }
        Ok(Self { fields, is_query: true })
    }

    /// A request without a body has no fields.
    pub async fn from_body(request: Request) -> Result<Self, HttpError> {
        let (head, body) = request.into_parts();
        let bytes = upload::read(body).await?;
        if let Some(name) = Self::from_query(head.uri.query().unwrap_or(""))?.fields.keys().next() {
            return Err(HttpError::invalid(
                name,
                "is in the query, but this call takes a JSON body",
            ));
        }
        if bytes.is_empty() {
            return Ok(Self::default());
        }
        let kind = head.headers.get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok());
        let kind = kind.and_then(|kind| kind.split(';').next()).unwrap_or_default();
        if !kind.trim().eq_ignore_ascii_case("application/json") {
            let detail = "send the body as JSON, with `Content-Type: application/json`";
            return Err(HttpError::unreadable(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail));
        }
        Self::from_json(&bytes)
    }

    fn from_json(bytes: &[u8]) -> Result<Self, HttpError> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let mut reader = serde_json::Deserializer::from_slice(bytes);
        let fields: Map<_, _> = serde_path_to_error::deserialize(&mut reader).map_err(blame)?;
        reader.end().map_err(not_an_object)?;
        // serde would take a list for a message's fields in their order.
        match fields.iter().find(|(_, value)| has_list(value)) {
            Some((name, _)) => Err(HttpError::invalid(name, "must not be or hold a list")),
            None => Ok(Self { fields, is_query: false }),
        }
    }

    /// Adds a field that the path gives.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), HttpError> {
        match self.fields.insert(name.into(), value.into()) {
            Some(_) => Err(HttpError::invalid(name, "belongs in the path alone")),
            None => Ok(()),
        }
    }

    /// Takes out a field that is not part of the message.
    pub fn take_text(&mut self, name: &str) -> Result<String, HttpError> {
        match self.fields.remove(name) {
            None => Ok(String::new()),
            Some(Value::String(text)) => Ok(text),
            Some(_) => Err(HttpError::invalid(name, "must be text")),
        }
    }

    pub fn parse<T: DeserializeOwned>(self) -> Result<T, HttpError> {
        if !self.is_query {
            return serde_path_to_error::deserialize(Value::Object(self.fields)).map_err(blame);
        }
        let pairs = self.fields.iter().filter_map(|(name, value)| Some((name, value.as_str()?)));
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        let reader = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(reader).map_err(blame)
    }
}

fn has_list(value: &Value) -> bool {
    value.is_array() || value.as_object().is_some_and(|fields| fields.values().any(has_list))
}

fn blame<E: std::fmt::Display>(error: serde_path_to_error::Error<E>) -> HttpError {
    let cause = error.inner().to_string().replace("expected f64", "expected a number");
    match error.path().to_string().trim_end_matches(['.', '?']) {
        "" => not_an_object(cause),
        field => HttpError::invalid(field, cause),
    }
}

fn not_an_object(cause: impl std::fmt::Display) -> HttpError {
    HttpError::unreadable(
        StatusCode::BAD_REQUEST,
        format!("the body is not a JSON object: {cause}"),
    )
}

#[cfg(test)]
mod tests {
    use swapgrid_proto::v1;

    use super::*;

    fn field_at_fault<T: std::fmt::Debug>(outcome: Result<T, HttpError>) -> Value {
        outcome.unwrap_err().to_json()["field"].take()
    }

    #[test]
    fn an_error_in_a_body_names_its_field() {
        for (body, field) in [
            (r#"{"soc_pct": "40"}"#, Some("soc_pct")),
            (r#"{"soc_pct": NaN}"#, Some("soc_pct")),
            (r#"{"soc_pct": 1e999}"#, Some("soc_pct")),
            (r#"{"soc": 40}"#, Some("soc")),
            (r#"{"depart": "noon"}"#, Some("depart")),
            (r#"{"origin_position": [1, 2]}"#, Some("origin_position")),
            (r#"{"origin_position": {"lat": 1}}"#, Some("origin_position")),
            (r#"{"origin_position": {"lat": true}}"#, Some("origin_position.lat")),
            ("[]", None),
            ("{", None),
            ("{} {}", None),
        ] {
            let trip = Input::from_json(body.as_bytes()).and_then(Input::parse::<v1::Trip>);
            assert_eq!(field_at_fault(trip).as_str(), field, "{body}");
        }
    }

    #[test]
    fn a_query_gives_numbers_names_and_text_in_any_script() {
        let list = |query| Input::from_query(query)?.parse::<v1::ListReservationsRequest>();
        let read = list("page_size=2&status=no_stock&search=%E5%B9%BF+1%26").unwrap();
        assert_eq!((read.page_size, read.status()), (2, v1::Status::NoStock));
        assert_eq!(read.search, "广 1&");
        for (query, field) in
            [("page_size=-1", "page_size"), ("size=1", "size"), ("search=a&search=b", "search")]
        {
            assert_eq!(field_at_fault(list(query)), field);
        }
    }
}
