//! The commands that look at a running network.

use swapgrid_bus::{Bus, NatsSettings, Subject};
use swapgrid_daemon::{CancellationToken, Monitor, TlsSettings, bind};
use swapgrid_testkit::{Nats, eventually, free_port};

use crate::Desk;

#[tokio::test(flavor = "multi_thread")]
async fn ready_follows_the_first_listening_daemon_with_or_without_tls() {
    let (desk, nobody) = (Desk::new(), format!("127.0.0.1:{}", free_port()));
    desk.run("credentials @secrets").await.unwrap();
    let (cert_file, key_file) = (desk.path("secrets/server.pem"), desk.path("secrets/server.key"));
    for tls in [None, Some(&TlsSettings { cert_file, key_file })] {
        let listener = bind(([127, 0, 0, 1], 0).into()).await.unwrap().with_tls(tls).unwrap();
        let (line, monitor) = (format!("ready {nobody} {}", listener.address()), Monitor::new());
        let health = monitor.health("gateway");
        tokio::spawn(listener.serve(monitor.router(), CancellationToken::new()));

        let error = desk.run(&line).await.unwrap_err();
        assert!(!error.is_bad_input() && error.to_string().contains("not ready: gateway"));
        health.set_ready(true);
        assert_eq!(desk.run(&line).await.unwrap()["ready"], true);
    }
    let error = desk.run(&format!("ready {nobody}")).await.unwrap_err();
    assert_eq!(error.to_string(), format!("nothing listens on {nobody}"));
}

#[tokio::test]
async fn aside_lists_each_message_with_its_sender_and_reason() {
    let (desk, nats) = (Desk::new(), Nats::start());
    let line = format!("aside --nats {}", nats.url());
    assert_eq!(desk.run(&line).await.unwrap()["messages"], serde_json::json!([]));

    let bus = Bus::connect(&NatsSettings::at(&nats.url()), "test").await.unwrap();
    let mut reports = bus.subscribe(&Subject::AllFromStations).await.unwrap();
    bus.publish(&Subject::FromStation("sb".into()), "abc").await.unwrap();
    bus.set_aside(&reports.recv().await.unwrap(), "no such node");
    let listed = async || desk.run(&line).await.unwrap()["messages"].get(0).cloned();
    assert_eq!(
        eventually("the message", listed).await,
        serde_json::json!({"what": "a report from \"sb\"", "reason": "no such node", "payload": "YWJj"})
    );
}
