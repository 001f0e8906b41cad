//! The service over gRPC, with health and reflection.

mod admission;
mod oversized;

use std::sync::Arc;

use axum::{Router, middleware};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use swapgrid_daemon::{CancellationToken, Health};
use swapgrid_proto::limits::REQUEST_BYTES;
use swapgrid_proto::v1::gateway_server::{self, GatewayServer};
use swapgrid_proto::{DESCRIPTORS, v1};
use tonic::service::Routes;
use tonic::{Request, Response, Status};
use tonic_health::ServingStatus;
use tonic_health::pb::health_server::{self, HealthServer};
use tonic_health::server::{HealthReporter, HealthService};

use crate::{Admitted, Operation, Service};

/// The empty name stands for the server as a whole.
const HEALTH_NAMES: [&str; 2] = ["", gateway_server::SERVICE_NAME];

/// Health and reflection need no token.
pub(crate) fn router(
    service: Service,
    reporter: HealthReporter,
) -> Result<Router, tonic_reflection::server::Error> {
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            .with_service_name(gateway_server::SERVICE_NAME)
            .with_service_name(health_server::SERVICE_NAME)
    };
    let health = HealthServer::new(HealthService::from_health_reporter(reporter));
    let api = Router::new()
        .route_service(
            &format!("/{}/{{method}}", gateway_server::SERVICE_NAME),
            GatewayServer::new(Api),
        )
        .route_layer(middleware::from_fn_with_state(service, admission::admit));
    let routes = Routes::new(health.max_decoding_message_size(REQUEST_BYTES))
        .add_service(reflection().build_v1()?.max_decoding_message_size(REQUEST_BYTES))
        .add_service(reflection().build_v1alpha()?.max_decoding_message_size(REQUEST_BYTES));
    Ok(routes.into_axum_router().merge(api).with_state(()))
}

pub(crate) async fn report(reporter: &HealthReporter, ready: bool) {
    let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
    for name in HEALTH_NAMES {
        reporter.set_service_status(name, status).await;
    }
}

/// Mirrors `health` until shutdown, and then ends the streams of those who watch it.
pub(crate) async fn keep_reporting(
    mut reporter: HealthReporter,
    health: &Health,
    shutdown: &CancellationToken,
) {
    let mut ready = false;
    while shutdown.run_until_cancelled(health.until(!ready)).await.is_some() {
        ready = !ready;
        report(&reporter, ready).await;
    }
    report(&reporter, false).await;
    for name in HEALTH_NAMES {
        reporter.clear_service_status(name).await;
    }
}

struct Api;

type Answer<T> = Result<Response<T>, Status>;

fn admitted<T>(request: Request<T>) -> Result<(Arc<Admitted>, T), Status> {
    let (_, mut extensions, message) = request.into_parts();
    Ok((extensions.remove().ok_or_else(|| Status::internal("the call was not admitted"))?, message))
}

async fn unary<O: Operation>(request: Request<O>) -> Answer<O::Answer> {
    let (admitted, request) = admitted(request)?;
    Ok(Response::new(admitted.call(request).await?))
}

macro_rules! api {
    ($($method:ident($request:ident) -> $answer:ident;)*) => {
        #[tonic::async_trait]
        impl gateway_server::Gateway for Api {
            $(async fn $method(&self, request: Request<v1::$request>) -> Answer<v1::$answer> {
                unary(request).await
            })*

            type WatchReservationStream = BoxStream<'static, Result<v1::Reservation, Status>>;

            async fn watch_reservation(
                &self,
                request: Request<v1::WatchReservationRequest>,
            ) -> Answer<Self::WatchReservationStream> {
                let (admitted, request) = admitted(request)?;
                Ok(Response::new(admitted.watch(request).await?.err_into().boxed()))
            }
        }
    };
}

api! {
    quote(QuoteRequest) -> Reservation;
    reserve(ReserveRequest) -> Reservation;
    get_reservation(GetReservationRequest) -> Reservation;
    cancel_reservation(CancelReservationRequest) -> Reservation;
    report_progress(ReportProgressRequest) -> Reservation;
    list_reservations(ListReservationsRequest) -> ListReservationsResponse;
    explain_reservation(ExplainReservationRequest) -> Explanation;
    list_stations(ListStationsRequest) -> ListStationsResponse;
    get_network(GetNetworkRequest) -> Network;
    get_summary(GetSummaryRequest) -> Summary;
    get_pack(GetPackRequest) -> PackHistory;
    retire_station(RetireStationRequest) -> Station;
    run_audit(RunAuditRequest) -> Audit;
}
