//! The ledger and the lease.

use futures::future::join_all;
use futures::{StreamExt, TryStreamExt};
use swapgrid_bus::{AppendError, Bytes, Error, LeaseError, Ledger, MAX_PAYLOAD_BYTES};
use swapgrid_testkit::eventually;

use crate::Site;

crate::on!([embedded, one_server, cluster] [
    entries_and_trims_survive_a_crash,
    of_writers_who_race_exactly_one_appends,
    a_reader_overtaken_by_a_trim_is_told,
    the_lease_has_one_holder_at_a_time,
]);

pub async fn read(ledger: &Ledger, after: u64) -> Result<Vec<(u64, Bytes)>, Error> {
    ledger.read(after).await?.try_collect().await
}

async fn entries_and_trims_survive_a_crash(mut site: Site) {
    let ledger = site.bus().await.ledger().await.unwrap();
    assert_eq!(read(&ledger, 0).await.unwrap(), []);
    ledger.trim(5).await.unwrap();
    let entries: Vec<_> = (1..).zip(["a", "b", "", "d"].map(Bytes::from)).collect();
    for (sequence, entry) in &entries {
        assert_eq!(ledger.append(sequence - 1, entry.clone()).await.unwrap(), *sequence);
    }
    ledger.trim(2).await.unwrap();
    site.crash();

    let ledger = site.bus().await.ledger().await.unwrap();
    assert_eq!(read(&ledger, 0).await.unwrap(), entries[1..]);
    assert_eq!(read(&ledger, 2).await.unwrap(), entries[2..]);
    assert_eq!(read(&ledger, 4).await.unwrap(), []);
    ledger.trim(u64::MAX).await.unwrap();
    assert_eq!(ledger.last_sequence().await.unwrap(), 4);
    assert!(matches!(read(&ledger, 2).await, Err(Error::Trimmed { first: 4 })));
    assert!(matches!(ledger.append(1, "late").await, Err(AppendError::Fenced)));
}

async fn of_writers_who_race_exactly_one_appends(site: Site) {
    let bus = site.bus().await;
    let writers: Vec<_> = join_all((0..4).map(async |_| bus.ledger().await.unwrap())).await;
    for last in 0..10 {
        // Two new leaders would write the very same first entry.
        let outcomes = join_all(writers.iter().map(|writer| writer.append(last, "same"))).await;
        let fenced = outcomes.iter().filter(|it| matches!(it, Err(AppendError::Fenced))).count();
        assert_eq!(fenced, 3, "{outcomes:?}");
        let winner = &writers[outcomes.iter().position(Result::is_ok).unwrap()];
        assert_eq!(winner.append(last, "same").await.unwrap(), last + 1);
        assert!(matches!(winner.append(last, "other").await, Err(AppendError::Fenced)));
    }
    assert!(matches!(writers[0].append(11, "ahead").await, Err(AppendError::Fenced)));
    assert_eq!(writers[0].last_sequence().await.unwrap(), 10);
}

async fn a_reader_overtaken_by_a_trim_is_told(site: Site) {
    const LAST: u64 = 24;
    let ledger = site.bus().await.ledger().await.unwrap();
    let entry = |sequence| Bytes::from(vec![sequence as u8; MAX_PAYLOAD_BYTES]);
    for sequence in 1..=LAST {
        ledger.append(sequence - 1, entry(sequence)).await.unwrap();
    }
    let all = read(&ledger, 0).await.unwrap();
    assert!(all.into_iter().eq((1..=LAST).map(|sequence| (sequence, entry(sequence)))));

    let mut reader = ledger.read(0).await.unwrap();
    assert_eq!(reader.next().await.unwrap().unwrap().0, 1);
    ledger.trim(LAST).await.unwrap();
    let mut rest: Vec<_> = reader.map_ok(|(sequence, _)| sequence).collect().await;
    assert!(matches!(rest.pop(), Some(Err(Error::Trimmed { first: LAST }))));
    assert!(rest.into_iter().zip(2..).all(|(got, want)| got.unwrap() == want));
}

async fn the_lease_has_one_holder_at_a_time(site: Site) {
    let ledger = site.bus().await.ledger().await.unwrap();
    let acquire = async |holder| ledger.try_acquire(holder).await.unwrap();
    let mut first = acquire("a").await.unwrap();
    assert!(acquire("b").await.is_none());
    first.renew().await.unwrap();

    let restarted = acquire("a").await.unwrap();
    assert!(matches!(first.renew().await, Err(LeaseError::Lost)));
    first.release().await.unwrap();
    assert!(acquire("b").await.is_none());

    restarted.release().await.unwrap();
    let mut paused = acquire("b").await.unwrap();
    let mut heir = eventually("the lease to run out", async || acquire("c").await).await;
    assert!(matches!(paused.renew().await, Err(LeaseError::Lost)));
    heir.renew().await.unwrap();
}
