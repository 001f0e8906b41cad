//! W3C trace context, which follows a reservation from process to process.

use tracing::Span;

/// The trace id and the parent's span id in a `traceparent`.
fn parse(traceparent: &str) -> Option<(&str, &str)> {
    let hex = |part: &str, digits| {
        part.len() == digits && part.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    let id = |part: &str, digits| hex(part, digits) && part.bytes().any(|byte| byte != b'0');
    let (trace, rest) = traceparent.strip_prefix("00-")?.split_once('-')?;
    let (parent, flags) = rest.split_once('-')?;
    (id(trace, 32) && id(parent, 16) && hex(flags, 2)).then_some((trace, parent))
}

/// The client's `traceparent` if it is well formed, and otherwise that of a new trace.
pub fn adopt(traceparent: Option<&str>) -> String {
    match traceparent.filter(|given| parse(given).is_some()) {
        Some(given) => given.to_owned(),
        None => {
            let (trace, parent) = (rand::random::<u128>().max(1), rand::random::<u64>().max(1));
            format!("00-{trace:032x}-{parent:016x}-01")
        }
    }
}

/// A span for one step of a trace. What is logged inside it carries the `trace_id`. There is none
/// for an empty or malformed `traceparent`.
pub fn span(step: &'static str, traceparent: &str) -> Span {
    match parse(traceparent) {
        // At the highest level, so that a warning has its id whatever the filter.
        Some((trace_id, _)) => tracing::error_span!("trace", step, trace_id),
        None => Span::none(),
    }
}

/// The `traceparent` to send to the next process, from inside a [`span`] of `traceparent`.
pub fn onward(traceparent: &str) -> String {
    traceparent.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_well_formed_traceparent_is_passed_on() {
        let good = format!("00-{}-{}-01", "a1".repeat(16), "b2".repeat(8));
        assert_eq!(adopt(Some(&good)), good);
        let zero = good.replace("a1", "00");
        for bad in ["", "00-a-b-01", &good.to_uppercase(), &format!("{good}\n"), &zero] {
            let fresh = adopt(Some(bad));
            assert!(fresh != bad && parse(&fresh).is_some());
        }
    }
}
