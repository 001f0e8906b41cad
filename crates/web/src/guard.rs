//! Keeps other sites' pages from using a daemon through their visitor's browser. On loopback there
//! may be no token to stop them.

use std::net::IpAddr;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, Method, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use swapgrid_daemon::AccessSettings;
use tonic::Status;

use crate::{HttpError, upload};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

const HEADERS: [(HeaderName, &str); 5] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

/// For pages and JSON: refuses requests from other sites, bounds their bodies, and sends the security headers.
pub fn http(router: Router, access: &AccessSettings) -> Router {
    let is_private = access.tokens_file.is_none() && !access.allow_anonymous;
    router
        .layer(middleware::from_fn_with_state(is_private, admit))
        .layer(middleware::from_fn(upload::receive))
}

/// For gRPC without tokens. A page can post a gRPC frame, but cannot hide its `Origin`.
pub fn grpc(router: Router, asks_for_tokens: bool) -> Router {
    router.layer(middleware::from_fn(move |request: Request, next: Next| async move {
        if !asks_for_tokens && request.headers().contains_key(header::ORIGIN) {
            return Status::permission_denied("a page may not call gRPC").into_http();
        }
        next.run(request).await
    }))
}

async fn admit(State(is_private): State<bool>, request: Request, next: Next) -> Response {
    let mut response = match objection(&request, is_private) {
        Some(reason) => HttpError::from(Status::permission_denied(reason)).into_response(),
        None => next.run(request).await,
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn objection(request: &Request, is_private: bool) -> Option<&'static str> {
    let header = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = request.uri().authority().map(Authority::as_str).or(header("host"));
    if is_private && host.is_some_and(can_be_rebound) {
        return Some(
            "without tokens, this server answers only to localhost and to IP addresses; \
             use one of them, or give it tokens",
        );
    }
    let is_own = match (header("sec-fetch-site"), header("origin")) {
        (Some("same-origin" | "none"), _) | (None, None) => true,
        // A link may lead here.
        (Some(_), _) => {
            request.method() == Method::GET && header("sec-fetch-dest") == Some("document")
        }
        (None, Some(origin)) => origin
            .split_once("://")
            .zip(host)
            .is_some_and(|((_, origin), host)| origin.eq_ignore_ascii_case(host)),
    };
    (!is_own).then_some("requests from another site's pages are refused")
}

/// Whether a stranger's name server could have pointed this name at us.
fn can_be_rebound(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return true };
    let name = authority.host().trim_matches(['[', ']']).to_ascii_lowercase();
    name != "localhost" && !name.ends_with(".localhost") && name.parse::<IpAddr>().is_err()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(method: &str, headers: &[(&str, &str)], is_private: bool) -> bool {
        let request = Request::builder().method(method);
        let request = headers.iter().fold(request, |it, (name, value)| it.header(*name, *value));
        objection(&request.body(().into()).unwrap(), is_private).is_none()
    }

    #[test]
    fn without_tokens_only_names_that_cannot_be_rebound_are_answered() {
        for host in ["localhost:7401", "LOCALHOST", "127.0.0.1:1", "[::1]:7401", "a.localhost"] {
            assert!(passes("GET", &[("host", host)], true), "{host}");
        }
        for host in ["other.example", "localhost.example:7401", "127.0.0.1.example", "a b"] {
            assert!(!passes("GET", &[("host", host)], true), "{host}");
            assert!(passes("GET", &[("host", host)], false), "{host}");
        }
    }

    #[test]
    fn another_site_may_link_here_and_do_nothing_else() {
        let link = [("sec-fetch-site", "cross-site"), ("sec-fetch-dest", "document")];
        assert!(passes("GET", &link, true) && !passes("POST", &link, true));
        assert!(!passes("GET", &[("sec-fetch-site", "same-site")], true));
        let from = |origin| passes("POST", &[("host", "localhost:1"), ("origin", origin)], true);
        assert!(from("http://localhost:1") && !from("http://localhost:2") && !from("null"));
    }
}
