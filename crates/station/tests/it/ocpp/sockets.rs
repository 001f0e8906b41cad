//! Who is let in, and what a bad frame does to the connection.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use futures::{SinkExt, StreamExt};
use serde_json::{Value, json};
use swapgrid_station_core::Action;
use swapgrid_station_core::action::CheckedPack;
use swapgrid_testkit::PATIENCE;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::client::ClientRequestBuilder;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{WebSocketStream, client_async};

use super::bench::{Bench, ID, PASSWORD, PATH};

type Socket = WebSocketStream<TcpStream>;

fn request(bench: &Bench, path: &str, password: &str) -> ClientRequestBuilder {
    let url = format!("ws://{}/{path}", bench.ocpp.listen).parse().unwrap();
    let credentials = BASE64_STANDARD.encode(format!("{ID}:{password}"));
    ClientRequestBuilder::new(url).with_header("Authorization", format!("Basic {credentials}"))
}

/// A refusal is its HTTP status.
async fn dial(bench: &Bench, request: ClientRequestBuilder) -> Result<Socket, u16> {
    match client_async(request, TcpStream::connect(bench.ocpp.listen).await.unwrap()).await {
        Ok((socket, _)) => Ok(socket),
        Err(Error::Http(response)) => Err(response.status().as_u16()),
        Err(error) => panic!("{error}"),
    }
}

async fn connect(bench: &Bench) -> Socket {
    let offer =
        request(bench, PATH, PASSWORD).with_sub_protocol("ocpp1.6").with_sub_protocol("ocpp2.1");
    dial(bench, offer).await.unwrap()
}

/// The next frame that is not a call of the agent's; `None` once the connection has ended.
async fn answer(socket: &mut Socket) -> Option<Value> {
    loop {
        if let Message::Text(text) = timeout(PATIENCE, socket.next()).await.unwrap()?.ok()? {
            let frame: Value = serde_json::from_str(&text).unwrap();
            if frame[0] != 2 {
                return Some(frame);
            }
        }
    }
}

async fn call(socket: &mut Socket, action: &str, payload: Value) -> Value {
    socket.send(Message::text(json!([2, "a", action, payload]).to_string())).await.unwrap();
    let frame = answer(socket).await.unwrap();
    assert_eq!(frame[0], 3, "{frame}");
    frame[2].clone()
}

#[tokio::test]
async fn a_bad_frame_gets_its_error_and_the_connection_lives_on() {
    let bench = Bench::start().await;
    let mut socket = connect(&bench).await;
    let oversized = format!(r#"[2,"big","Heartbeat",{{"x":"{}"}}]"#, "x".repeat(4 << 20));
    let frames = [
        (Message::text("hello"), "-1", "RpcFrameworkError"),
        (Message::binary(vec![0xff, 0]), "-1", "RpcFrameworkError"),
        (Message::text(oversized), "big", "FormatViolation"),
        (Message::text(r#"[2,"new","Teleport",{}]"#), "new", "NotImplemented"),
        (Message::text(r#"[2,"bare","BatterySwap",{}]"#), "bare", "OccurrenceConstraintViolation"),
    ];
    for (frame, id, code) in frames {
        socket.send(frame).await.unwrap();
        let error = answer(&mut socket).await.unwrap();
        assert_eq!(error.as_array().unwrap()[..3], [json!(4), json!(id), json!(code)]);
        assert_eq!(
            call(&mut socket, "Heartbeat", json!({})).await["currentTime"],
            "2026-01-05T08:00:00.000Z"
        );
    }
}

#[tokio::test]
async fn a_wrong_password_name_or_version_is_refused_and_leaves_the_station_connected() {
    let bench = Bench::start().await;
    let mut station = connect(&bench).await;
    let refusal = async |path, password| {
        dial(&bench, request(&bench, path, password).with_sub_protocol("ocpp2.1")).await.err()
    };
    assert_eq!(refusal(PATH, "a password for the test").await, Some(401));
    assert_eq!(refusal(PATH, "").await, Some(401));
    assert_eq!(refusal("ocpp/another", PASSWORD).await, Some(404));
    let mut versionless = dial(&bench, request(&bench, PATH, PASSWORD)).await.unwrap();
    assert_eq!(answer(&mut versionless).await, None);
    call(&mut station, "Heartbeat", json!({})).await;
}

#[tokio::test]
async fn without_a_password_a_station_is_let_in_and_a_web_page_is_not() {
    let bench = Bench::start_with(|ocpp, _| ocpp.password_file = None).await;
    let request = request(&bench, PATH, "").with_sub_protocol("ocpp2.1");
    assert_eq!(dial(&bench, request.clone().with_header("Origin", "null")).await.err(), Some(403));
    call(&mut dial(&bench, request).await.unwrap(), "Heartbeat", json!({})).await;
}

#[tokio::test]
async fn a_new_connection_ends_the_old_one() {
    let bench = Bench::start().await;
    let mut old = connect(&bench).await;
    call(&mut old, "Heartbeat", json!({})).await;
    call(&mut connect(&bench).await, "Heartbeat", json!({})).await;
    assert_eq!(answer(&mut old).await, None);
}

#[tokio::test]
async fn in_then_out_then_the_same_in_again_is_one_swap_of_a_pack_that_was_added_by_hand() {
    let bench = Bench::start().await;
    let pack = CheckedPack::new("A", 100.0, None).unwrap();
    bench.agent.act(Action::AddPack { pack, slot: Some(1) }).await.unwrap();
    let mut socket = connect(&bench).await;
    let (handed_in, handed_out) = (("BatteryIn", 2, "X", 20), ("BatteryOut", 1, "A", 101));
    for (event, slot, serial, pct) in [handed_in, handed_out, handed_in] {
        let data = json!([{"evseId": slot, "serialNumber": serial, "soC": pct, "soH": 90}]);
        let token = json!({"idToken": "v", "type": "Central"});
        let half =
            json!({"batteryData": data, "eventType": event, "idToken": token, "requestId": 1});
        call(&mut socket, "BatterySwap", half).await;
    }
    assert_eq!(bench.swaps().await.len(), 1);
    assert_eq!(bench.packs().await, ["", "X"]);
}
