//! Backups, from one bus to the other.

use std::fs;

use futures::TryStreamExt;
use swapgrid_bus::{Bus, Bytes, Ledger, NatsSettings};
use swapgrid_testkit::Nats;

use crate::Desk;

async fn embedded(desk: &Desk, folder: &str, entries: &[&'static str]) -> Ledger {
    let ledger = Bus::embedded(&desk.path(folder)).unwrap().ledger().await.unwrap();
    for (last, &entry) in (0..).zip(entries) {
        ledger.append(last, entry).await.unwrap();
    }
    ledger
}

async fn entries(ledger: &Ledger) -> Vec<Bytes> {
    ledger.read(0).await.unwrap().map_ok(|(_, entry)| entry).try_collect().await.unwrap()
}

#[tokio::test]
async fn a_ledger_goes_to_nats_and_back_but_not_under_a_running_optimizer() {
    let (desk, nats) = (Desk::new(), Nats::start());
    embedded(&desk, "old", &["trimmed", "a", "", "c"]).await.trim(2).await.unwrap();
    assert_eq!(desk.run("backup @one --data @old").await.unwrap()["entries"], 3);

    let bus = Bus::connect(&NatsSettings::at(&nats.url()), "test").await.unwrap();
    let lease = bus.ledger().await.unwrap().try_acquire("optimizer").await.unwrap().unwrap();
    let restore = format!("restore @one --nats {}", nats.url());
    assert!(desk.run(&restore).await.unwrap_err().to_string().contains("optimizer is running"));
    lease.release().await.unwrap();
    desk.run(&restore).await.unwrap();

    let config = format!("scenario = 'x'\ndispatch.window = 1\nnats.urls = '{}'", nats.url());
    fs::write(desk.path("optimizer.toml"), config).unwrap();
    desk.run("backup @two --config @optimizer.toml").await.unwrap();
    desk.run("restore @two --data @new").await.unwrap();
    assert_eq!(entries(&embedded(&desk, "new", &[]).await).await, ["a", "", "c"]);
}

#[tokio::test]
async fn a_restore_resumes_where_it_broke_off_and_overwrites_nothing() {
    let desk = Desk::new();
    embedded(&desk, "old", &["a", "b"]).await;
    desk.run("backup @file --data @old").await.unwrap();

    let partial = embedded(&desk, "partial", &["a"]).await;
    desk.run("restore @file --data @partial").await.unwrap();
    assert_eq!(entries(&partial).await, ["a", "b"]);

    for (folder, held) in [("other", &["x"][..]), ("later", &["a", "b", "c"])] {
        let ledger = embedded(&desk, folder, held).await;
        let refusal = desk.refusal(&format!("restore @file --data @{folder}")).await;
        assert!(refusal.contains("holds other entries"), "{refusal}");
        assert_eq!(entries(&ledger).await, held);
    }
}

#[tokio::test]
async fn any_damage_to_a_backup_is_found_before_the_ledger_is_touched() {
    let desk = Desk::new();
    embedded(&desk, "old", &["abc", "de"]).await;
    desk.run("backup @file --data @old").await.unwrap();
    let whole = fs::read(desk.path("file")).unwrap();
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 1;
        for damaged in [&flipped, &whole[..at]] {
            fs::write(desk.path("bad"), damaged).unwrap();
            desk.refusal("restore @bad --data @new").await;
        }
    }
    assert!(!desk.path("new").exists());
}

#[tokio::test]
async fn a_backup_replaces_no_other_file_and_needs_a_ledger() {
    let desk = Desk::new();
    embedded(&desk, "old", &["a"]).await;
    fs::write(desk.path("notes"), "mine").unwrap();
    assert!(desk.refusal("backup @notes --data @old").await.contains("is not a backup"));
    assert_eq!(fs::read_to_string(desk.path("notes")).unwrap(), "mine");
    assert!(desk.refusal("backup @file --data @misspelt").await.contains("holds no ledger"));
}
