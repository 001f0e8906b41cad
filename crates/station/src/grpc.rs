//! The operator's API over gRPC, in front of one agent or of several.

use std::collections::BTreeMap;

use axum::Router;
use swapgrid_daemon::Access;
use swapgrid_model::Kw;
use swapgrid_proto::limits::REQUEST_BYTES;
use swapgrid_proto::v1::operator_server::{self, OperatorServer};
use swapgrid_proto::{check, v1};
use swapgrid_station_core::Action;
use tonic::{Code, Request, Response, Status};

use crate::{Agent, Refusal};

/// Serves `swapgrid.v1.Operator` and nothing else, so it can be merged with other routes. Where
/// `access` asks for tokens, a caller needs one that may operate the station.
pub fn router(agents: impl IntoIterator<Item = Agent>, access: Access) -> Router {
    let asks_for_tokens = access.asks_for_tokens();
    let server =
        OperatorServer::new(Api::new(agents, access)).max_decoding_message_size(REQUEST_BYTES);
    let path = format!("/{}/{{method}}", operator_server::SERVICE_NAME);
    swapgrid_web::guard::grpc(Router::new().route_service(&path, server), asks_for_tokens)
}

pub(crate) struct Api {
    agents: BTreeMap<String, Agent>,
    access: Access,
}

impl Api {
    pub(crate) fn new(agents: impl IntoIterator<Item = Agent>, access: Access) -> Self {
        let agents = agents.into_iter().map(|agent| (agent.id().to_owned(), agent)).collect();
        Self { agents, access }
    }

    fn agent<T>(&self, request: &Request<T>, station: &str) -> Result<&Agent, Status> {
        let header = request.metadata().get("authorization").and_then(|value| value.to_str().ok());
        let caller =
            self.access.check(header).map_err(|it| Status::unauthenticated(it.to_string()))?;
        let station = match self.agents.keys().next() {
            Some(only) if station.is_empty() && self.agents.len() == 1 => only,
            _ if station.is_empty() => {
                let count = self.agents.len();
                let problem = format!("station: there are {count} here; name one with --station");
                return Err(Status::invalid_argument(problem));
            }
            _ => check::text("station", station).map_err(|invalid| status(invalid.into()))?,
        };
        if !caller.may_operate(station) {
            return Err(Status::permission_denied("this token may not operate that station"));
        }
        let unknown = || Status::not_found(format!("there is no station {station:?} here"));
        self.agents.get(station).ok_or_else(unknown)
    }
}

fn status(refusal: Refusal) -> Status {
    let code = match refusal {
        Refusal::Invalid(_) => Code::InvalidArgument,
        Refusal::NoSuchPack(_) | Refusal::NoSuchSlot(_) | Refusal::NoSuchPromise(_) => {
            Code::NotFound
        }
        Refusal::PackPresent { .. } | Refusal::AlreadySwapped(_) => Code::AlreadyExists,
        _ if refusal.is_passing() => Code::Unavailable,
        _ => Code::FailedPrecondition,
    };
    let field = if let Refusal::Invalid(invalid) = &refusal { invalid.field } else { "" };
    swapgrid_web::with_field(Status::new(code, refusal.to_string()), field)
}

/// Each method finds its agent, and then has it and the request under the names given.
macro_rules! api {
    ($agent:ident, $request:ident; $($method:ident($input:ident) -> $output:ident = $body:expr;)*) => {
        #[tonic::async_trait]
        impl operator_server::Operator for Api {
            $(async fn $method(&self, request: Request<v1::$input>) -> Result<Response<v1::$output>, Status> {
                let $agent = self.agent(&request, &request.get_ref().station)?;
                #[allow(unused_variables, reason = "some requests only name the station")]
                let $request = request.into_inner();
                let answer = async { Ok::<_, Refusal>(Response::new($body)) };
                answer.await.map_err(status)
            })*
        }
    };
}

api! {
    agent, request;
    get_status(StationRequest) -> AgentStatus = agent.status().await?;
    list_slots(StationRequest) -> SlotList = v1::SlotList { slots: agent.slots().await? };
    list_promises(StationRequest) -> PromiseList =
        v1::PromiseList { promises: agent.promises().await? };
    get_schedule(StationRequest) -> ChargingSchedule = agent.schedule().await?;
    list_swaps(ListSwapsRequest) -> SwapList = agent.swaps(request).await?;
    get_pack_history(PackRequest) -> PackHistory = agent.pack_history(&request.serial).await?;
    add_pack(AddPackRequest) -> Consequences = agent.act(Action::try_from(&request)?).await?;
    remove_pack(PackRequest) -> Consequences =
        agent.act(Action::RemovePack { serial: request.serial }).await?;
    set_quarantine(SetQuarantineRequest) -> Consequences = {
        let v1::SetQuarantineRequest { serial, quarantined, .. } = request;
        agent.act(Action::SetQuarantine { serial, quarantined }).await?
    };
    set_slot_service(SetSlotServiceRequest) -> Consequences = {
        let v1::SetSlotServiceRequest { slot, in_service, .. } = request;
        agent.act(Action::SetSlotService { slot, in_service }).await?
    };
    set_site_limit(SetSiteLimitRequest) -> Consequences =
        agent.act(Action::SetSiteLimit { kw: request.kw.map(Kw) }).await?;
    set_draining(SetDrainingRequest) -> Consequences =
        agent.act(Action::SetDraining(request.draining)).await?;
    start_swap(StartSwapRequest) -> SwapGrant = agent.start_swap(&request.vehicle).await?.into();
    record_swap(RecordSwapRequest) -> Swap = agent.record_swap(request).await?;
}
