//! Checks, forwarding, failover, overload, health and reflection.

use std::time::Duration;

use futures::StreamExt;
use swapgrid_gateway::{Limits, Settings};
use swapgrid_proto::v1::{self, call};
use swapgrid_testkit::eventually;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::rig::{Rig, assigned, failure, reserve};

fn request_id(call: &v1::Call) -> &str {
    let Some(call::Kind::Reserve(request)) = &call.kind else { panic!("{call:?}") };
    &request.request_id
}

#[tokio::test]
async fn bad_input_of_any_size_is_refused_by_field_and_goes_no_further() {
    type Spoil = fn(&mut v1::Trip, &mut String);
    let cases: [(&str, Spoil); 10] = [
        ("soc_pct", |trip, _| trip.soc_pct = Some(f64::NAN)),
        ("soc_pct", |trip, _| trip.soc_pct = Some(100.1)),
        ("soc_pct", |trip, _| trip.soc_pct = None),
        ("origin", |trip, _| trip.origin.clear()),
        ("origin", |trip, _| trip.origin = "x".repeat(129)),
        ("origin", |trip, _| trip.origin = "x".repeat(20_000)),
        ("destination", |trip, _| trip.destination = "x".repeat(5 << 20)),
        ("vehicle", |trip, _| trip.vehicle = "x".repeat(64 << 20)),
        ("request_id", |_, id| *id = "x".repeat(5 << 20)),
        ("request_id", |_, id| *id = "a\nb".into()),
    ];
    let rig = Rig::start(Settings::default()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    for (field, spoil) in cases {
        let mut request = reserve();
        spoil(request.trip.as_mut().unwrap(), &mut request.request_id);
        let status = client.reserve(request).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument, "{field}: {status}");
        assert!(status.message().starts_with(&format!("{field}: ")), "{status}");
        assert_eq!(status.metadata().get("swapgrid-field").unwrap(), field);
    }
    assert!(optimizer.was_left_alone());
    assert!(optimizer.serve(client.reserve(reserve()), assigned()).await.1.is_ok());
}

#[tokio::test]
async fn a_request_that_is_not_of_its_type_is_the_clients_fault() {
    let rig = Rig::start(Settings::default()).await;
    let mut client = tonic::client::Grpc::new(rig.channel.clone());
    client.ready().await.unwrap();
    let (path, codec) =
        ("/swapgrid.v1.Gateway/Reserve", tonic_prost::ProstCodec::<u32, ()>::default());
    let status =
        client.unary(tonic::Request::new(7), path.parse().unwrap(), codec).await.unwrap_err();
    assert_eq!(status.code(), Code::InvalidArgument, "{status}");
}

#[tokio::test]
async fn a_call_outlasts_a_failover_under_one_request_id() {
    let rig = Rig::start(Settings::default()).await;
    let mut client = rig.client();
    let failover = async {
        let mut dying = rig.optimizer().await;
        let first = dying.asked().await.call;
        drop(dying);
        let mut heir = rig.optimizer().await;
        let second = heir.asked().await.answer(failure(v1::FailureCode::Unavailable)).await;
        [first, second, heir.asked().await.answer(assigned()).await]
    };
    let (answer, calls) = tokio::join!(client.reserve(reserve()), failover);
    assert_eq!(answer.unwrap().into_inner().id, "r1");
    assert!(!request_id(&calls[0]).is_empty());
    assert!(calls.iter().all(|call| *call == calls[0]));
}

#[tokio::test]
async fn a_slow_answer_counts_although_a_repeat_of_the_call_found_no_room() {
    let rig = Rig::start(Settings::default()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    let slow = async {
        let first = optimizer.asked().await;
        optimizer.asked().await.answer(failure(v1::FailureCode::ResourceExhausted)).await;
        optimizer.asked().await;
        first.answer(assigned()).await
    };
    assert!(tokio::join!(client.reserve(reserve()), slow).0.is_ok());
}

#[tokio::test]
async fn an_unanswered_reservation_says_how_to_repeat_it_before_the_client_gives_up() {
    let rig = Rig::start(Settings::default()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    let mut request = tonic::Request::new(reserve());
    request.set_timeout(Duration::from_secs(5));
    let status = client.reserve(request).await.unwrap_err();
    assert_eq!(status.code(), Code::Unavailable, "{status}");
    assert!(status.message().ends_with(request_id(&optimizer.asked().await.call)), "{status}");
}

#[tokio::test]
async fn overload_is_refused_while_the_calls_in_flight_still_wait() {
    let limits = Limits { calls_in_flight: 1, ..Limits::default() };
    let rig = Rig::start(Settings { limits, ..Settings::default() }).await;
    let (mut optimizer, mut first, mut client) =
        (rig.optimizer().await, rig.client(), rig.client());
    let overload = async {
        let held = optimizer.asked().await;
        for _ in 0..50 {
            assert_eq!(
                client.reserve(reserve()).await.unwrap_err().code(),
                Code::ResourceExhausted
            );
        }
        held.answer(assigned()).await
    };
    assert!(tokio::join!(first.reserve(reserve()), overload).0.is_ok());
    let metrics = rig.monitor.metrics().render();
    assert!(metrics.contains("swapgrid_gateway_calls_in_flight 0"), "{metrics}");
    assert!(metrics.contains("code=\"resource_exhausted\"} 50"), "{metrics}");
}

#[tokio::test]
async fn it_is_serving_only_while_an_optimizer_answers() {
    let mut rig = Rig::start(Settings::default()).await;
    let request = HealthCheckRequest { service: "swapgrid.v1.Gateway".into() };
    let mut health =
        HealthClient::new(rig.channel.clone()).watch(request).await.unwrap().into_inner();
    let mut next = async || health.message().await.unwrap().unwrap().status();
    assert_eq!(next().await, ServingStatus::NotServing);
    let optimizer = rig.optimizer().await;
    assert_eq!(next().await, ServingStatus::Serving);
    drop(optimizer);
    assert_eq!(next().await, ServingStatus::NotServing);
    assert_eq!(rig.monitor.unready(), ["gateway"]);

    let _optimizer = rig.optimizer().await;
    rig.nats.restart(0);
    eventually("readiness", async || rig.monitor.unready().is_empty().then_some(())).await;
}

#[tokio::test]
async fn both_versions_of_reflection_list_the_api() {
    let rig = Rig::start(Settings::default()).await;
    macro_rules! services {
        ($version:ident) => {{
            use tonic_reflection::pb::$version::*;
            let list = server_reflection_request::MessageRequest::ListServices(String::new());
            let request =
                ServerReflectionRequest { message_request: Some(list), ..Default::default() };
            let mut client =
                server_reflection_client::ServerReflectionClient::new(rig.channel.clone());
            let answers = client.server_reflection_info(futures::stream::iter([request])).await;
            format!("{:?}", answers.unwrap().into_inner().next().await.unwrap().unwrap())
        }};
    }
    for listed in [services!(v1), services!(v1alpha)] {
        assert_eq!(listed.matches("swapgrid.v1.").count(), 1, "{listed}");
        assert!(listed.contains("swapgrid.v1.Gateway"), "{listed}");
    }
}
