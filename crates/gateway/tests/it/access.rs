//! Tokens, roles, and each caller's limits.

use swapgrid_daemon::{Identity, Role};
use swapgrid_proto::v1::{self, reply};
use tonic::Code;

use crate::rig::{Rig, Tokens, assigned, failure, reserve, watch, with_token};

fn operator() -> Identity {
    Identity { stations: vec!["own".into()], ..Identity::new("south", Role::Operator) }
}

#[tokio::test]
async fn a_missing_wrong_or_revoked_token_is_refused_even_in_an_open_watch() {
    let (file, [token]) = Tokens::new([Identity::new("acme", Role::Fleet)]);
    let rig = Rig::start(file.settings()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    let stored_hash = std::fs::read_to_string(file.path()).unwrap();
    let stored_hash = stored_hash.split('"').nth(1).unwrap();
    assert_eq!(client.reserve(reserve()).await.unwrap_err().code(), Code::Unauthenticated);
    for wrong in ["", "sg_wrong", &token[..token.len() - 1], stored_hash] {
        let status = client.reserve(with_token(wrong, reserve())).await.unwrap_err();
        assert_eq!(status.code(), Code::Unauthenticated);
    }
    assert!(optimizer.was_left_alone());

    let opened = optimizer.serve(client.watch_reservation(with_token(&token, watch())), assigned());
    let mut changes = opened.await.1.unwrap().into_inner();
    changes.message().await.unwrap();
    file.revoke_all();
    assert_eq!(changes.message().await.unwrap_err().code(), Code::Unauthenticated);
    let status = client.reserve(with_token(&token, reserve())).await.unwrap_err();
    assert_eq!(status.code(), Code::Unauthenticated);
}

#[tokio::test]
async fn the_optimizer_is_told_who_calls_and_with_what_limit() {
    let large = Identity { max_open: Some(5000), ..Identity::new("large", Role::Fleet) };
    let callers = [Identity::new("acme", Role::Fleet), large, Identity::new("root", Role::Admin)];
    let (file, tokens) = Tokens::new(callers);
    let rig = Rig::start(file.settings()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    let expected = [("acme", false, 100), ("large", false, 5000), ("root", true, 100)];
    for (token, (name, sees_all, most)) in tokens.iter().zip(expected) {
        let (call, _) =
            optimizer.serve(client.reserve(with_token(token, reserve())), assigned()).await;
        assert_eq!(
            call.caller,
            Some(v1::Caller { name: name.into(), sees_all, max_open: Some(most) })
        );
    }
}

#[tokio::test]
async fn a_fleet_cannot_watch_a_reservation_that_it_may_not_get() {
    let (file, [token]) = Tokens::new([Identity::new("acme", Role::Fleet)]);
    let rig = Rig::start(file.settings()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    let watching = client.watch_reservation(with_token(&token, watch()));
    let (_, refused) = optimizer.serve(watching, failure(v1::FailureCode::NotFound)).await;
    assert_eq!(refused.unwrap_err().code(), Code::NotFound);
}

#[tokio::test]
async fn each_role_is_kept_to_its_own_calls() {
    let (file, [fleet, operator]) = Tokens::new([Identity::new("acme", Role::Fleet), operator()]);
    let rig = Rig::start(file.settings()).await;
    let (mut optimizer, mut client) = (rig.optimizer().await, rig.client());
    let retire = |token, id: &str| with_token(token, v1::RetireStationRequest { id: id.into() });
    let cancel = v1::CancelReservationRequest { id: "r1".into() };
    let refusals = [
        client.retire_station(retire(&fleet, "own")).await.err(),
        client.run_audit(with_token(&fleet, v1::RunAuditRequest {})).await.err(),
        client.get_summary(with_token(&fleet, v1::GetSummaryRequest {})).await.err(),
        client.get_pack(with_token(&fleet, v1::GetPackRequest { serial: "p".into() })).await.err(),
        client.retire_station(retire(&operator, "other")).await.err(),
        client.reserve(with_token(&operator, reserve())).await.err(),
        client.cancel_reservation(with_token(&operator, cancel)).await.err(),
        client.watch_reservation(with_token(&operator, watch())).await.err(),
    ];
    assert_eq!(refusals.map(|status| status.unwrap().code()), [Code::PermissionDenied; 8]);
    assert!(optimizer.was_left_alone());

    let station = |id: &str| v1::Station { id: id.into(), billed: 9.0, ..Default::default() };
    let retiring = client.retire_station(retire(&operator, "own"));
    assert!(optimizer.serve(retiring, reply::Kind::Station(station("own"))).await.1.is_ok());
    let stations = vec![station("other"), station("own")];
    let list = reply::Kind::Stations(v1::ListStationsResponse { stations, ..Default::default() });
    let listing = client.list_stations(with_token(&operator, v1::ListStationsRequest::default()));
    let listed = optimizer.serve(listing, list).await.1.unwrap().into_inner().stations;
    assert_eq!([listed[0].billed, listed[1].billed], [0.0, 9.0]);
}

#[tokio::test]
async fn a_caller_over_its_rate_is_refused_and_the_others_are_not() {
    let slow = Identity { calls_per_second: Some(1), ..Identity::new("slow", Role::Fleet) };
    let (file, [slow, other]) = Tokens::new([slow, Identity::new("other", Role::Fleet)]);
    let rig = Rig::start(file.settings()).await;
    // A request without a trip is refused after the limits, so no optimizer is needed.
    let codes = async |token| {
        let call =
            async |_| rig.client().quote(with_token(token, v1::QuoteRequest::default())).await;
        let answers = futures::future::join_all((0..40).map(call)).await;
        answers.into_iter().map(|answer| answer.unwrap_err().code()).collect::<Vec<_>>()
    };
    let of_slow = codes(&slow).await;
    assert!(of_slow.contains(&Code::InvalidArgument) && of_slow.contains(&Code::ResourceExhausted));
    assert_eq!(codes(&other).await, [Code::InvalidArgument; 40]);
}
