//! Admits a station: its name, its password, and the upgrade to a WebSocket that speaks OCPP 2.1.

use axum::Router;
use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::header::{AUTHORIZATION, ORIGIN, SEC_WEBSOCKET_PROTOCOL, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use tokio::sync::mpsc;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
use tokio_tungstenite::tungstenite::protocol::frame::coding::CloseCode;
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};

use crate::settings::Credentials;

const SUBPROTOCOL: &str = "ocpp2.1";
/// A frame must be read whole to be answered and passed over. One beyond this ends the connection.
const MAX_BUFFERED_BYTES: usize = 16 << 20;

pub type Socket = WebSocketStream<TokioIo<Upgraded>>;

pub fn router(credentials: Credentials, admitted: mpsc::Sender<Socket>) -> Router {
    Router::new().route("/{*path}", get(handshake)).with_state((credentials, admitted))
}

async fn handshake(
    State((credentials, admitted)): State<(Credentials, mpsc::Sender<Socket>)>,
    Path(path): Path<String>,
    mut request: Request,
) -> Response {
    let headers = request.headers();
    if !credentials.admit(headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok())) {
        let challenge = [(WWW_AUTHENTICATE, "Basic realm=\"OCPP\"")];
        return (challenge, refuse(StatusCode::UNAUTHORIZED, "the name or the password is wrong"))
            .into_response();
    }
    // Any page in a browser on this machine could otherwise pose as the station.
    if !credentials.has_password() && headers.contains_key(ORIGIN) {
        return refuse(
            StatusCode::FORBIDDEN,
            "a client that sends Origin needs ocpp.password to be set",
        );
    }
    if !path
        .strip_suffix(&credentials.identity)
        .is_some_and(|rest| rest.is_empty() || rest.ends_with('/'))
    {
        return refuse(
            StatusCode::NOT_FOUND,
            &format!("the URL must end in /{}", credentials.identity),
        );
    }
    let offers =
        headers.get_all(SEC_WEBSOCKET_PROTOCOL).iter().filter_map(|value| value.to_str().ok());
    let agreed = offers.flat_map(|offer| offer.split(',')).any(|name| name.trim() == SUBPROTOCOL);
    let mut response = match create_response_with_body(&request, Body::empty) {
        Ok(response) => response,
        Err(error) => return refuse(StatusCode::BAD_REQUEST, &error.to_string()),
    };
    if agreed {
        response
            .headers_mut()
            .insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(SUBPROTOCOL));
    }
    tokio::spawn(enter(hyper::upgrade::on(&mut request), agreed, admitted));
    response
}

async fn enter(upgrade: OnUpgrade, agreed: bool, admitted: mpsc::Sender<Socket>) {
    let Ok(stream) = upgrade.await else { return };
    let limit = Some(MAX_BUFFERED_BYTES);
    let config = WebSocketConfig::default().max_message_size(limit).max_frame_size(limit);
    let mut socket =
        Socket::from_raw_socket(TokioIo::new(stream), Role::Server, Some(config)).await;
    if agreed {
        admitted.send(socket).await.ok();
    } else {
        // The standard has the handshake completed all the same.
        tracing::warn!("refused a station that does not offer the subprotocol {SUBPROTOCOL}");
        let reason = format!("only {SUBPROTOCOL} is spoken here").into();
        socket.close(Some(CloseFrame { code: CloseCode::Protocol, reason })).await.ok();
    }
}

fn refuse(status: StatusCode, reason: &str) -> Response {
    tracing::warn!(reason, "refused an OCPP connection");
    (status, reason.to_owned()).into_response()
}
