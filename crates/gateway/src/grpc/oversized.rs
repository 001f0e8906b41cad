//! Names the field that makes a request too large, from the request's start alone. A field's
//! length precedes it, so a request of any size is refused in the same small memory.

use std::sync::LazyLock;

use prost::Message;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost_types::{DescriptorProto, FileDescriptorSet};
use swapgrid_proto::DESCRIPTORS;
use swapgrid_proto::limits::{REQUEST_BYTES, TEXT_BYTES};

use crate::CallError;

static SCHEMA: LazyLock<FileDescriptorSet> =
    LazyLock::new(|| FileDescriptorSet::decode(DESCRIPTORS).unwrap_or_default());

/// `path` is that of the gRPC method, and `bytes` the size of the whole request.
pub(super) fn error(path: &str, start: &[u8], bytes: usize) -> CallError {
    let culprit = request_type(path).and_then(|request| first_long_text(request, start));
    let (field, bytes, most) = match culprit {
        Some((field, bytes)) => (field, bytes, TEXT_BYTES),
        None => ("request", bytes, REQUEST_BYTES),
    };
    let message = format!("{field}: is {bytes} bytes long; the most is {most}");
    CallError { code: tonic::Code::InvalidArgument, field: field.into(), message }
}

fn request_type(path: &str) -> Option<&'static DescriptorProto> {
    let (service, method) = path.rsplit_once('.')?.1.split_once('/')?;
    let service =
        SCHEMA.file.iter().flat_map(|file| &file.service).find(|it| it.name() == service)?;
    message_type(service.method.iter().find(|it| it.name() == method)?.input_type())
}

fn message_type(full_name: &str) -> Option<&'static DescriptorProto> {
    let name = full_name.strip_prefix(".swapgrid.v1.")?;
    SCHEMA.file.iter().flat_map(|file| &file.message_type).find(|it| it.name() == name)
}

fn first_long_text(
    kind: &'static DescriptorProto,
    mut rest: &[u8],
) -> Option<(&'static str, usize)> {
    loop {
        let (number, wire_type) = decode_key(&mut rest).ok()?;
        if wire_type != WireType::LengthDelimited {
            skip_field(wire_type, number, &mut rest, DecodeContext::default()).ok()?;
            continue;
        }
        let bytes = usize::try_from(decode_varint(&mut rest).ok()?).ok()?;
        let (content, after) = rest.split_at(bytes.min(rest.len()));
        rest = after;
        let field = kind.field.iter().find(|field| field.number().cast_unsigned() == number);
        let culprit = field.and_then(|field| match message_type(field.type_name()) {
            Some(inner) => first_long_text(inner, content),
            None => (bytes > TEXT_BYTES).then_some((field.name(), bytes)),
        });
        if culprit.is_some() {
            return culprit;
        }
    }
}
