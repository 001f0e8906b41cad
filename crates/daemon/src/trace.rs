//! W3C trace context, which follows a reservation from process to process, and its export.

use std::sync::OnceLock;
use std::time::Duration;

use axum::http::Uri;
use opentelemetry::trace::{
    Span as _, SpanContext, TraceContextExt, TraceState, Tracer, TracerProvider,
};
use opentelemetry::{Context, SpanId, TraceFlags, TraceId};
use opentelemetry_otlp::{SpanExporter, WithExportConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider};
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

use crate::Error;

static EXPORT: OnceLock<(SdkTracerProvider, SdkTracer)> = OnceLock::new();

fn parse(traceparent: &str) -> Option<SpanContext> {
    let hex = |part: &str, digits| {
        let plain = part.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        u128::from_str_radix(part, 16).ok().filter(|_| plain && part.len() == digits)
    };
    let (trace, rest) = traceparent.strip_prefix("00-")?.split_once('-')?;
    let (parent, flags) = rest.split_once('-')?;
    let context = SpanContext::new(
        TraceId::from(hex(trace, 32)?),
        SpanId::from(u64::try_from(hex(parent, 16)?).ok()?),
        TraceFlags::new(u8::try_from(hex(flags, 2)?).ok()?),
        true,
        TraceState::NONE,
    );
    context.is_valid().then_some(context)
}

fn format(context: &SpanContext) -> String {
    format!("00-{}-{}-{:02x}", context.trace_id(), context.span_id(), context.trace_flags())
}

/// The client's `traceparent` if it is well formed, and otherwise that of a new trace.
pub fn adopt(traceparent: Option<&str>) -> String {
    match (traceparent.filter(|given| parse(given).is_some()), EXPORT.get()) {
        (Some(given), _) => given.to_owned(),
        // It stands in for the client's span, so that the exported trace has a root.
        (None, Some((_, tracer))) => {
            format(tracer.start_with_context("request", &Context::new()).span_context())
        }
        (None, None) => {
            let (trace, parent) = (rand::random::<u128>().max(1), rand::random::<u64>().max(1));
            format!("00-{trace:032x}-{parent:016x}-01")
        }
    }
}

/// A span for one step of a trace. What is logged inside it carries the `trace_id`. There is none
/// for an empty or malformed `traceparent`.
pub fn span(step: &'static str, traceparent: &str) -> Span {
    let Some(parent) = parse(traceparent) else { return Span::none() };
    // At the highest level, so that a warning has its id whatever the filter.
    let span = tracing::error_span!("trace", step, trace_id = %parent.trace_id());
    if EXPORT.get().is_some()
        && span.set_parent(Context::new().with_remote_span_context(parent)).is_ok()
    {
        span.context().span().update_name(step);
    }
    span
}

/// The `traceparent` to send to the next process, from inside a [`span`] of `traceparent`.
pub fn onward(traceparent: &str) -> String {
    let own = EXPORT.get().map(|_| Span::current().context().span().span_context().clone());
    own.filter(SpanContext::is_valid).map_or_else(|| traceparent.to_owned(), |own| format(&own))
}

/// Sends spans to a collector in batches, from a bounded queue. One that is away delays nothing.
pub(crate) fn start_export(url: &str) -> Result<SdkTracer, Error> {
    let bad = || Error::BadSetting {
        key: "log.otlp_url",
        problem: "must be a collector's OTLP/gRPC address, such as http://127.0.0.1:4317".into(),
    };
    url.parse::<Uri>().ok().filter(|url| url.scheme_str() == Some("http")).ok_or_else(bad)?;
    let exporter =
        SpanExporter::builder().with_tonic().with_endpoint(url).build().map_err(|_| bad())?;
    let program = std::env::current_exe().ok();
    let program = program.and_then(|path| Some(path.file_stem()?.to_str()?.to_owned()));
    let service = std::env::var("OTEL_SERVICE_NAME").ok().or(program).unwrap_or_default();
    let (_, tracer) = EXPORT.get_or_init(|| {
        let provider = SdkTracerProvider::builder()
            .with_resource(Resource::builder().with_service_name(service).build())
            .with_batch_exporter(exporter)
            .build();
        let tracer = provider.tracer("swapgrid");
        (provider, tracer)
    });
    Ok(tracer.clone())
}

/// Sends the last spans. Blocks, and needs the runtime to be running on other threads.
pub(crate) fn stop_export() {
    if let Some((provider, _)) = EXPORT.get() {
        provider.shutdown_with_timeout(Duration::from_secs(1)).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_well_formed_traceparent_is_passed_on() {
        let good = format!("00-{}-{}-01", "0a".repeat(16), "0b".repeat(8));
        assert_eq!(adopt(Some(&good)), good);
        assert_eq!(format(&parse(&good).unwrap()), good);
        let zero = good.replace("0a", "00");
        for bad in ["", "00-a-b-01", &good.to_uppercase(), &format!("{good}\n"), &zero] {
            let fresh = adopt(Some(bad));
            assert!(fresh != bad && parse(&fresh).is_some());
        }
    }
}
