//! Publishing, requests, and setting aside.

use std::time::Duration;

use swapgrid_bus::{Error, MAX_PAYLOAD_BYTES, Subject};
use swapgrid_testkit::{PATIENCE, eventually};

use crate::Site;

crate::on!([embedded, one_server] [
    any_text_is_an_id_and_reaches_only_its_own_subscribers,
    a_request_gets_a_reply_although_another_subscriber_is_silent,
    what_cannot_be_sent_is_refused_and_the_bus_goes_on,
    a_message_set_aside_is_kept_with_its_reason,
]);

async fn any_text_is_an_id_and_reaches_only_its_own_subscribers(site: Site) {
    let bus = site.bus().await;
    let ids = ["a", "a.b", "*", ">", "a b\r\nPUB x 0", "%2A", "广州 南站"];
    let mut all = bus.subscribe(&Subject::AllFromStations).await.unwrap();
    let mut each = Vec::new();
    for id in ids {
        each.push(bus.subscribe(&Subject::FromStation(id.into())).await.unwrap());
    }
    for id in ids {
        bus.publish(&Subject::ToStation(id.into()), "the other way").await.unwrap();
        bus.publish(&Subject::FromStation(id.into()), id).await.unwrap();
    }
    for (id, mut own) in ids.into_iter().zip(each) {
        for message in [all.recv().await.unwrap(), own.recv().await.unwrap()] {
            assert_eq!(message.subject, Subject::FromStation(id.into()));
            assert_eq!(message.payload, id);
        }
    }
}

async fn a_request_gets_a_reply_although_another_subscriber_is_silent(site: Site) {
    let bus = site.bus().await;
    let ask = |timeout| bus.request(&Subject::Calls, "ping", timeout);
    drop(bus.subscribe(&Subject::Calls).await.unwrap());
    eventually("nobody to listen", async || {
        matches!(ask(Duration::from_secs(1)).await, Err(Error::NoResponders)).then_some(())
    })
    .await;

    let _frozen = bus.subscribe(&Subject::Calls).await.unwrap();
    assert!(matches!(ask(Duration::from_millis(20)).await, Err(Error::TimedOut)));

    let mut calls = bus.subscribe(&Subject::Calls).await.unwrap();
    let answer = async { bus.reply(&calls.recv().await.unwrap(), "pong").await.unwrap() };
    assert_eq!(tokio::join!(ask(PATIENCE), answer).0.unwrap(), "pong");
}

async fn what_cannot_be_sent_is_refused_and_the_bus_goes_on(site: Site) {
    let bus = site.bus().await;
    let mut calls = bus.subscribe(&Subject::Calls).await.unwrap();
    let to = Subject::ToStation;
    for subject in [Subject::AllReservations, to(String::new()), to("x".repeat(5000))] {
        assert!(matches!(bus.publish(&subject, "").await, Err(Error::BadSubject(_))));
    }
    let publish = |bytes| bus.publish(&Subject::Calls, vec![0; bytes]);
    assert!(matches!(publish(MAX_PAYLOAD_BYTES + 1).await, Err(Error::TooLarge(_))));
    publish(MAX_PAYLOAD_BYTES).await.unwrap();
    assert_eq!(calls.recv().await.unwrap().payload.len(), MAX_PAYLOAD_BYTES);
}

async fn a_message_set_aside_is_kept_with_its_reason(site: Site) {
    let bus = site.bus().await;
    let ledger = bus.ledger().await.unwrap();
    let subject = Subject::FromStation("广州".into());
    let mut reports = bus.subscribe(&subject).await.unwrap();
    bus.publish(&subject, vec![0xff; MAX_PAYLOAD_BYTES]).await.unwrap();
    bus.set_aside(&reports.recv().await.unwrap(), "不是\nprotobuf");
    let kept = eventually("the message", async || ledger.set_aside().await.unwrap().pop()).await;
    assert_eq!((kept.subject, kept.reason.as_str()), (subject, "不是 protobuf"));
    assert_eq!(kept.payload, vec![0xff; 16 * 1024]);
}
