//! What each of the two buses provides.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;

use crate::message::ReplyTo;
use crate::store::Store;
use crate::{Error, SetAside, Subject, Subscription};

#[async_trait]
pub(crate) trait Backend: Send + Sync {
    fn is_connected(&self) -> bool;
    async fn publish(&self, subject: &Subject, payload: Bytes) -> Result<(), Error>;
    async fn subscribe(&self, subject: &Subject) -> Result<Subscription, Error>;
    /// Waits for the first reply without a limit.
    async fn request(&self, subject: &Subject, payload: Bytes) -> Result<Bytes, Error>;
    async fn reply(&self, to: &ReplyTo, payload: Bytes) -> Result<(), Error>;
    async fn flush(&self);
    async fn keep(&self, message: SetAside);
    async fn store(&self) -> Result<Arc<dyn Store>, Error>;
}
