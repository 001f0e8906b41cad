//! The OpenAPI document. Its shapes and its words come from the `.proto` files and its paths from
//! the table of routes, so it cannot drift from either.

use std::collections::BTreeMap;

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{
    FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet, MethodDescriptorProto,
};
use serde_json::{Map, Value, json};
use swapgrid_proto::DESCRIPTORS;
use swapgrid_proto::limits::TEXT_BYTES;

use super::events::MEDIA_TYPE;
use super::routes::{FEED, IDEMPOTENCY_KEY, Route};

// Field numbers in `descriptor.proto`, by which a comment says what it belongs to.
const MESSAGES: i32 = 4;
const ENUMS: i32 = 5;
const SERVICES: i32 = 6;
const MEMBERS: i32 = 2;

const NO_CONTROL_CHARACTERS: &str = r"^[^\x00-\x1f\x7f-\x9f]*$";

const ERRORS: [(u16, &str); 10] = [
    (400, "The request is at fault, and `field` says where. Nothing has changed."),
    (401, "The token is missing, wrong or revoked."),
    (403, "The token's role does not allow the call, or another site's page made it."),
    (404, "There is no such thing, or it is another fleet's."),
    (408, "The body did not arrive."),
    (409, "The request id was used for another trip, or the reservation has ended."),
    (413, "The body is too large."),
    (415, "The body is not `application/json`."),
    (429, "A limit is reached. Nothing has changed; wait, then repeat the call."),
    (503, "No optimizer answered in time. The call may have taken effect; repeat it."),
];

/// A descriptor and its comment.
type Described<'a, T> = (&'a T, String);

#[derive(Default)]
struct Catalogue<'a> {
    messages: BTreeMap<&'a str, (String, Vec<Described<'a, FieldDescriptorProto>>)>,
    enums: BTreeMap<&'a str, Value>,
    calls: BTreeMap<&'a str, Described<'a, MethodDescriptorProto>>,
}

pub(super) fn document(routes: &[Route], has_tokens: bool) -> Result<Value, prost::DecodeError> {
    let files = FileDescriptorSet::decode(DESCRIPTORS)?.file;
    let catalogue = Catalogue::of(&files);
    let (mut paths, mut schemas) = (json!({}), Map::new());
    for route in routes {
        paths[route.path][route.method] = catalogue.operation(route, &mut schemas);
    }
    schemas.insert("Problem".into(), problem());
    let error = |(status, description): (u16, &str)| {
        let content = json!({"application/problem+json": {"schema": reference("Problem")}});
        (status.to_string(), json!({"description": description, "content": content}))
    };
    Ok(json!({
        "openapi": "3.1.0",
        "info": {
            "title": "swapgrid",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Reserves battery swaps. Charges are in percent of a full pack, \
                distances in kilometres, and money in the network's currency.",
        },
        "security": if has_tokens { json!([{"token": []}]) } else { json!([]) },
        "paths": paths,
        "components": {
            "schemas": schemas,
            "responses": Map::from_iter(ERRORS.map(error)),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }))
}

impl<'a> Catalogue<'a> {
    fn of(files: &'a [FileDescriptorProto]) -> Self {
        let mut catalogue = Self::default();
        for file in files.iter().filter(|file| file.package() == "swapgrid.v1") {
            for (place, message) in (0..).zip(&file.message_type) {
                let fields = members(file, [MESSAGES, place], &message.field).collect();
                let described = (comment(file, &[MESSAGES, place]), fields);
                catalogue.messages.insert(message.name(), described);
            }
            for (place, kind) in (0..).zip(&file.enum_type) {
                let values = members(file, [ENUMS, place], &kind.value);
                let values = values.map(|(value, comment)| (value.name(), comment)).collect();
                catalogue.enums.insert(kind.name(), enumeration(values));
            }
            for (place, service) in (0..).zip(&file.service) {
                let calls = members(file, [SERVICES, place], &service.method);
                let calls = calls.filter(|_| service.name() == "Gateway");
                catalogue.calls.extend(calls.map(|call| (call.0.name(), call)));
            }
        }
        catalogue
    }

    fn fields(&self, message: &str) -> &[Described<'a, FieldDescriptorProto>] {
        self.messages.get(short(message)).map_or(&[], |(_, fields)| fields)
    }

    fn operation(&self, route: &Route, schemas: &mut Map<String, Value>) -> Value {
        let (request, answer, is_stream, description) = match self.calls.get(route.call) {
            Some((call, comment)) if route.call != FEED => {
                (call.input_type(), call.output_type(), call.server_streaming(), comment.as_str())
            }
            _ => ("", "Reservation", true, "Changes to every reservation that the caller may see."),
        };
        let mut operation = self.request(route, request, schemas);
        operation["operationId"] = route.call.into();
        operation["description"] = description.into();
        let schema = self.named(answer, schemas);
        operation["responses"]["200"] = if is_stream {
            let description = "Server-sent events: `reservation` has a Reservation as its data, \
                and `problem` has a Problem and ends the stream. It stays open only for a request \
                with `Accept: text/event-stream`.";
            json!({"description": description, "content": {MEDIA_TYPE: {}}})
        } else {
            json!({"description": "The answer.", "content": {"application/json": {"schema": schema}}})
        };
        for (status, _) in ERRORS {
            if route.has_body() || ![408, 409, 413, 415].contains(&status) {
                operation["responses"][status.to_string()] =
                    json!({"$ref": format!("#/components/responses/{status}")});
            }
        }
        operation
    }

    /// The parameters and the body. A trip's fields stand beside the request's own.
    fn request(&self, route: &Route, message: &str, schemas: &mut Map<String, Value>) -> Value {
        let fields = self.fields(message).iter().flat_map(|field| match field.0.name() {
            "trip" => self.fields(field.0.type_name()),
            _ => std::slice::from_ref(field),
        });
        let (mut parameters, mut properties, mut required) = (vec![], Map::new(), vec![]);
        for field in fields {
            let (name, mut schema) = (field.0.name(), self.field(field, schemas));
            if field.0.r#type() == Type::String {
                schema["maxLength"] = TEXT_BYTES.into();
                schema["pattern"] = NO_CONTROL_CHARACTERS.into();
            } else if name.ends_with("soc_pct") {
                (schema["minimum"], schema["maximum"]) = (0.into(), 100.into());
            }
            if route.path.contains(&format!("{{{name}}}")) {
                schema["minLength"] = 1.into();
                parameters
                    .push(json!({"name": name, "in": "path", "required": true, "schema": schema}));
            } else if route.has_body() {
                if field.1.ends_with("Required.") {
                    schema["type"] = schema["type"][0].take();
                    required.push(name);
                }
                properties.insert(name.into(), schema);
            } else {
                parameters.push(json!({"name": name, "in": "query", "schema": schema}));
            }
        }
        if properties.contains_key("request_id") {
            parameters.push(json!({
                "name": IDEMPOTENCY_KEY,
                "in": "header",
                "description": "Another place for `request_id`.",
                "schema": {"type": "string", "minLength": 1},
            }));
        }
        let mut operation = json!({"parameters": parameters});
        if !properties.is_empty() {
            let mut schema = object(properties, required);
            schema["additionalProperties"] = false.into();
            operation["requestBody"] =
                json!({"required": true, "content": {"application/json": {"schema": schema}}});
        }
        operation
    }

    /// A reference to a message or an enum, which is added to `schemas` if it is new.
    fn named(&self, name: &str, schemas: &mut Map<String, Value>) -> Value {
        let name = short(name);
        if !schemas.contains_key(name) {
            // Holding the place ends the recursion for a message that contains itself.
            schemas.insert(name.into(), self.enums.get(name).cloned().unwrap_or_default());
            if let Some((comment, fields)) = self.messages.get(name) {
                let names = fields.iter().map(|field| field.0.name());
                let shapes = fields.iter().map(|field| self.field(field, schemas));
                let properties = names.clone().map(String::from).zip(shapes).collect();
                schemas
                    .insert(name.into(), described(object(properties, names.collect()), comment));
            }
        }
        reference(name)
    }

    fn field(
        &self,
        (field, comment): &Described<FieldDescriptorProto>,
        schemas: &mut Map<String, Value>,
    ) -> Value {
        let mut schema = match field.r#type() {
            Type::Message if field.type_name() == ".google.protobuf.Timestamp" => {
                json!({"type": "string", "format": "date-time"})
            }
            Type::Message | Type::Enum => self.named(field.type_name(), schemas),
            Type::String => json!({"type": "string"}),
            Type::Bool => json!({"type": "boolean"}),
            Type::Double | Type::Float => json!({"type": "number"}),
            Type::Uint32 => json!({"type": "integer", "minimum": 0, "maximum": u32::MAX}),
            _ => json!({"type": "integer"}),
        };
        if field.label() == Label::Repeated {
            schema = json!({"type": "array", "items": schema});
        } else if field.proto3_optional() || field.r#type() == Type::Message {
            match schema.get_mut("type") {
                Some(kind) => *kind = json!([kind, "null"]),
                None => schema = json!({"anyOf": [schema, {"type": "null"}]}),
            }
        }
        described(schema, comment)
    }
}

fn members<'a, T>(
    file: &'a FileDescriptorProto,
    [kind, owner]: [i32; 2],
    members: &'a [T],
) -> impl Iterator<Item = Described<'a, T>> {
    (0..).zip(members).map(move |(place, it)| (it, comment(file, &[kind, owner, MEMBERS, place])))
}

fn comment(file: &FileDescriptorProto, path: &[i32]) -> String {
    let mut places = file.source_code_info.iter().flat_map(|info| &info.location);
    let text = places.find(|place| place.path == path).map_or("", |it| it.leading_comments());
    Vec::from_iter(text.split_whitespace()).join(" ")
}

/// JSON has the names in lower case, without the prefix that they share with the first.
fn enumeration(values: Vec<(&str, String)>) -> Value {
    let prefix = values.first().and_then(|first| first.0.strip_suffix("UNSPECIFIED"));
    let name = |value: &str| value.trim_start_matches(prefix.unwrap_or(" ")).to_lowercase();
    let meanings = values.iter().filter(|(_, comment)| !comment.is_empty());
    let meanings = meanings.map(|(value, comment)| format!("- `{}`: {comment}\n", name(value)));
    let names = Vec::from_iter(values.iter().map(|(value, _)| name(value)));
    described(json!({"type": "string", "enum": names}), &String::from_iter(meanings))
}

fn problem() -> Value {
    json!({
        "type": "object",
        "description": "An error, as in RFC 9457.",
        "required": ["title", "status", "code", "field", "detail"],
        "properties": {
            "title": {"type": "string"},
            "status": {"type": "integer"},
            "code": {"type": "string", "description": "The gRPC code, in lower case."},
            "field": {"type": ["string", "null"], "description": "The field at fault, if one is."},
            "detail": {"type": "string"},
        },
    })
}

fn object(properties: Map<String, Value>, required: Vec<&str>) -> Value {
    json!({"type": "object", "properties": properties, "required": required})
}

fn described(mut schema: Value, comment: &str) -> Value {
    if !comment.is_empty() {
        schema["description"] = comment.into();
    }
    schema
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

fn short(name: &str) -> &str {
    name.trim_start_matches(".swapgrid.v1.")
}

#[cfg(test)]
mod tests {
    use super::super::routes::ROUTES;
    use super::*;

    #[test]
    fn every_call_of_the_service_has_one_route() {
        let files = FileDescriptorSet::decode(DESCRIPTORS).unwrap().file;
        let mut routed = Vec::from_iter(ROUTES.iter().map(|it| it.call).filter(|it| *it != FEED));
        routed.sort_unstable();
        assert_eq!(routed, Vec::from_iter(Catalogue::of(&files).calls.into_keys()));
    }

    #[test]
    fn a_trip_is_flat_and_keeps_the_words_of_its_message() {
        let document = document(ROUTES, false).unwrap();
        let body = &document["paths"]["/v1/reservations"]["post"]["requestBody"];
        let schema = &body["content"]["application/json"]["schema"];
        assert_eq!(schema["required"], json!(["soc_pct"]));
        assert_eq!(schema["properties"]["depart"]["description"], "Now, if not given.");
        assert_eq!(document["components"]["schemas"]["Status"]["enum"][4], "no_stock");
    }
}
