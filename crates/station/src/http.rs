//! The station console. Its page posts the requests of `operator.proto` as JSON, and they pass
//! through the same code as over gRPC.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::routing::post;
use swapgrid_daemon::{Access, AccessSettings};
use swapgrid_proto::v1::operator_server::Operator;
use swapgrid_web::{HttpError, Input, guard, json, no_such_method, no_such_path, pages};
use tonic::metadata::MetadataMap;

use crate::Agent;
use crate::grpc::Api;

/// One agent's console, at `/`.
pub(crate) fn console(agent: Agent, access: Access, settings: &AccessSettings) -> Router {
    let router = pages::station().merge(calls(Api::new([agent], access)));
    guard::http(router.fallback(no_such_path).method_not_allowed_fallback(no_such_method), settings)
}

/// The consoles at `/station?id=ID`, for a gateway to serve behind its own guard.
pub fn consoles(agents: impl IntoIterator<Item = Agent>, access: Access) -> Router {
    pages::station_beside_gateway().merge(calls(Api::new(agents, access)))
}

fn calls(api: Api) -> Router {
    let api = Arc::new(api);
    macro_rules! router {
        ($($method:ident),*) => {
            Router::new()$(.route(concat!("/operator/", stringify!($method)), {
                let api = api.clone();
                post(async move |request: Request| {
                    json(api.$method(read(request).await?).await?.get_ref())
                })
            }))*
        };
    }
    router!(
        get_status,
        list_slots,
        list_promises,
        get_schedule,
        list_swaps,
        get_pack_history,
        add_pack,
        remove_pack,
        set_quarantine,
        set_slot_service,
        set_site_limit,
        set_draining,
        start_swap,
        record_swap
    )
}

async fn read<T>(request: Request) -> Result<tonic::Request<T>, HttpError>
where
    T: serde::de::DeserializeOwned,
{
    let metadata = MetadataMap::from_headers(request.headers().clone());
    let message = Input::from_body(request).await?.parse()?;
    Ok(tonic::Request::from_parts(metadata, Default::default(), message))
}
