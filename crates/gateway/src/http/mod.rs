//! The service over HTTP: the JSON API, its OpenAPI document, and the pages.

mod admission;
mod drawing;
mod events;
mod openapi;
mod routes;

use axum::Router;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::{HeaderValue, Method};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, get, on};
use swapgrid_daemon::AccessSettings;
use swapgrid_web::{HttpError, Input, guard, json, no_such_method, no_such_path, pages};

use self::admission::admit;
use self::routes::{Call, ROUTES, Route};
use crate::Service;

/// `stations` are the consoles of the stations that run in this process.
pub(crate) fn router(
    service: &Service,
    access: &AccessSettings,
    stations: Option<Router>,
) -> Result<Router, prost::DecodeError> {
    let document = openapi::document(ROUTES, access.tokens_file.is_some())?;
    let mut router = pages::gateway()
        .route("/openapi.json", get(async move || json(&document)))
        .route("/atlas", drawing::route(service.clone(), stations.is_some()))
        .merge(stations.unwrap_or_default());
    for route in ROUTES {
        let method = if route.has_body() { MethodFilter::POST } else { MethodFilter::GET };
        let service = service.clone();
        let handler = async move |request: Request| answer(&service, route, request).await;
        router = router.route(route.path, on(method, handler));
    }
    let router = router.fallback(no_such_path).method_not_allowed_fallback(no_such_method);
    Ok(guard::http(router, access))
}

async fn answer(service: &Service, route: &Route, request: Request) -> Result<Response, HttpError> {
    let (admitted, headers) = (admit(service, request.headers())?, request.headers().clone());
    let traceparent = HeaderValue::from_str(admitted.traceparent());
    let mut response = match read(request).await {
        Ok(input) => (route.answer)(Call { admitted, headers, input }).await.into_response(),
        Err(problem) => problem.into_response(),
    };
    if let Ok(traceparent) = traceparent {
        response.headers_mut().insert("traceparent", traceparent);
    }
    Ok(response)
}

/// The fields of the path, and those of the body or the query.
async fn read(request: Request) -> Result<Input, HttpError> {
    let (mut head, body) = request.into_parts();
    let path = RawPathParams::from_request_parts(&mut head, &()).await;
    let path = path.map_err(|_| tonic::Status::invalid_argument("the path is not UTF-8"))?;
    let mut input = match head.method {
        Method::POST => Input::from_body(Request::from_parts(head, body)).await?,
        _ => Input::from_query(head.uri.query().unwrap_or_default())?,
    };
    path.iter().try_for_each(|(name, value)| input.set(name, value))?;
    Ok(input)
}
