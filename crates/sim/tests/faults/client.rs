//! The gateway's part: each call goes to whoever leads, the first reply counts, and a call that
//! gets none is made again.

use std::collections::BTreeMap;
use std::time::Duration;

use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, FailureCode};

use crate::optimizer::ToOptimizer;
use crate::verdict::{Checked, Seen};
use crate::wire::Cut;
use crate::world::{Event, World};

pub const CALLER: &str = "fleet";
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug)]
pub enum ToClient {
    Reply(u64, Box<v1::Reply>),
    News(Box<v1::Reservation>),
    Timeout(u64),
}

#[derive(Default)]
pub struct Client {
    /// By the number of their present try, with the driver who waits.
    pub waiting: BTreeMap<u64, (Option<usize>, Call)>,
    /// The last reply to a call that was no driver's.
    pub reply: Option<Reply>,
    tries: u64,
}

impl World {
    pub fn call(&mut self, driver: Option<usize>, kind: Call) {
        self.client.tries += 1;
        let number = self.client.tries;
        trace!(self, "call {number} of driver {driver:?}: {kind:?}");
        if let Call::Cancel(request) = &kind {
            self.record.cancels.insert(request.id.clone());
        }
        let caller = Some(v1::Caller { name: CALLER.into(), ..Default::default() });
        let call = v1::Call { caller, kind: Some(kind.clone()), ..Default::default() };
        for optimizer in 0..self.optimizers.len() {
            if self.optimizers[optimizer].leader.is_some() {
                let call = ToOptimizer::Call(number, Box::new(call.clone()));
                self.send(Cut::default(), Event::Optimizer(optimizer, call));
            }
        }
        self.client.waiting.insert(number, (driver, kind));
        // Without jitter, every try could meet the same moment of the optimizer's sweep.
        let wait = TIMEOUT + self.dice.millis(0..1000);
        self.after(wait, Event::Client(ToClient::Timeout(number)));
    }

    pub fn at_client(&mut self, event: ToClient) -> Checked {
        match event {
            ToClient::Timeout(number) => {
                if let Some((driver, kind)) = self.client.waiting.remove(&number) {
                    self.tally.count_if(matches!(kind, Call::Reserve(_)), Seen::RepeatedRequest);
                    self.call(driver, kind);
                }
            }
            ToClient::News(reservation) => {
                let watcher = self.drivers.iter().position(|driver| driver.id == reservation.id);
                ensure!(Ordered, watcher.is_some(), "nobody asked for {reservation:?}");
                self.drivers[watcher.unwrap()].learn(*reservation);
            }
            ToClient::Reply(number, reply) => return self.take_reply(number, reply.kind.unwrap()),
        }
        Ok(())
    }

    fn take_reply(&mut self, number: u64, reply: Reply) -> Checked {
        if let Reply::Failure(failure) = &reply {
            trace!(self, "call {number} fails: {failure:?}");
            let is_overload = failure.code() == FailureCode::ResourceExhausted;
            self.tally.count_if(is_overload, Seen::Overload);
            if is_overload || failure.code() == FailureCode::Unavailable {
                return Ok(());
            }
        }
        match self.client.waiting.remove(&number) {
            Some((Some(driver), call)) => return self.answer_driver(driver, &call, reply),
            Some((None, _)) => self.client.reply = Some(reply),
            None => {}
        }
        Ok(())
    }
}
