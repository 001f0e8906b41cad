//! The messages between the optimizer and the agent of `sb`, in the order in which NATS carried
//! them: heard, stored, and played back in place of the agent.

use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex};

use base64::prelude::{BASE64_STANDARD, Engine};
use futures::StreamExt;
use swapgrid_proto::{Message, Time, v1};
use swapgrid_testkit::{PATIENCE, eventually};
use tokio::task::JoinHandle;

/// Spelt out, since a released agent knows no other subjects.
fn subject(kind: &str) -> String {
    format!("swapgrid.default.{kind}.sb")
}

#[derive(Clone, Debug, PartialEq)]
enum Entry {
    Command(Vec<u8>),
    Report(Vec<u8>),
    /// What was done at the station. The test sends it over NATS too, which puts it in order.
    Action(String),
}

impl Entry {
    fn heard(message: async_nats::Message) -> Self {
        match message.subject.split('.').nth(2) {
            Some("to") => Self::Command(message.payload.into()),
            Some("from") => Self::Report(message.payload.into()),
            _ => Self::Action(String::from_utf8(message.payload.into()).unwrap()),
        }
    }

    fn parse(line: &str) -> Self {
        match line.split_once(' ').unwrap() {
            ("command", bytes) => Self::Command(BASE64_STANDARD.decode(bytes).unwrap()),
            ("report", bytes) => Self::Report(BASE64_STANDARD.decode(bytes).unwrap()),
            ("action", words) => Self::Action(words.into()),
            _ => panic!("not an entry: {line}"),
        }
    }

    fn line(&self) -> String {
        match self {
            Self::Command(bytes) => format!("command {}\n", BASE64_STANDARD.encode(bytes)),
            Self::Report(bytes) => format!("report {}\n", BASE64_STANDARD.encode(bytes)),
            Self::Action(words) => format!("action {words}\n"),
        }
    }

    fn command(&self) -> Option<v1::Command> {
        let Self::Command(bytes) = self else { return None };
        Some(v1::Command::decode(&bytes[..]).unwrap())
    }

    fn report(&self) -> Option<v1::Report> {
        let Self::Report(bytes) = self else { return None };
        Some(v1::Report::decode(&bytes[..]).unwrap())
    }
}

pub struct Transcript {
    nats: async_nats::Client,
    entries: Arc<Mutex<Vec<Entry>>>,
}

impl Transcript {
    pub async fn listen(url: &str) -> Self {
        let nats = async_nats::connect(url).await.unwrap();
        let (mut heard, entries) = (subscribe(&nats).await, Arc::new(Mutex::new(Vec::new())));
        let kept = Arc::clone(&entries);
        tokio::spawn(async move {
            while let Some(message) = heard.next().await {
                kept.lock().unwrap().push(Entry::heard(message));
            }
        });
        Self { nats, entries }
    }

    pub async fn note(&self, action: &str) {
        self.nats.publish(subject("action"), action.to_owned().into()).await.unwrap();
        let entry = Entry::Action(action.into());
        let is_heard = async || self.entries.lock().unwrap().contains(&entry).then_some(());
        eventually("the action to be noted", is_heard).await;
    }

    /// Waits until the latest report `is_awaited`, given the latest command, which it has obeyed.
    pub async fn until(&self, what: &str, is_awaited: impl Fn(&v1::Command, &v1::Report) -> bool) {
        let has_come = async || {
            let entries = self.entries.lock().unwrap();
            let command = entries.iter().rev().find_map(Entry::command).unwrap_or_default();
            let report = entries.iter().rev().find_map(Entry::report)?;
            let is_obeyed = (report.command_epoch, report.command_sequence)
                == (command.epoch, command.sequence);
            (is_obeyed && is_awaited(&command, &report)).then_some(())
        };
        eventually(what, has_come).await;
    }

    /// From the first command on, since no optimizer heard what came before.
    pub fn write(&self, file: &Path) {
        let entries = self.entries.lock().unwrap();
        let entries = entries.iter().skip_while(|entry| entry.command().is_none());
        fs::write(file, String::from_iter(entries.map(Entry::line))).unwrap();
    }

    /// Sends each stored report, byte for byte, once all that came before it has come again. The
    /// task fails at the first command that differs from the one that the agent answered.
    pub async fn replay(&self, file: &Path) -> JoinHandle<()> {
        let stored = Vec::from_iter(fs::read_to_string(file).unwrap().lines().map(Entry::parse));
        let (nats, heard) = (self.nats.clone(), subscribe(&self.nats).await);
        let mut heard = heard
            .map(Entry::heard)
            .filter(|entry| std::future::ready(!matches!(entry, Entry::Report(_))));
        tokio::spawn(async move {
            for (line, stored) in (1..).zip(stored) {
                if let Entry::Report(bytes) = stored {
                    nats.publish(subject("from"), bytes.into()).await.unwrap();
                    continue;
                }
                let next = tokio::time::timeout(PATIENCE, heard.next()).await.ok().flatten();
                match (next.as_ref().and_then(Entry::command), stored.command()) {
                    (Some(sent), Some(stored)) => assert!(
                        Meaning::of(&sent).is_like(&Meaning::of(&stored)),
                        "line {line} has {stored:#?}, but the optimizer sent {sent:#?}"
                    ),
                    (sent, expected) => assert!(
                        next.as_ref() == Some(&stored),
                        "line {line} has {}, but there came {}",
                        expected.map_or(stored.line(), |it| format!("{it:#?}")),
                        sent.map_or(format!("{next:?}"), |it| format!("{it:#?}")),
                    ),
                }
            }
        })
    }
}

/// Returns once the server has the subscription.
async fn subscribe(nats: &async_nats::Client) -> async_nats::Subscriber {
    let subscriber = nats.subscribe(subject("*")).await.unwrap();
    nats.request("$JS.API.INFO", "".into()).await.unwrap();
    subscriber
}

/// All that a released agent acts on in a command. It cannot see fields that were added later.
#[derive(Default)]
struct Meaning {
    words: Vec<String>,
    numbers: Vec<f64>,
    /// From the moment at which the command was sent.
    seconds: Vec<i64>,
}

impl Meaning {
    fn of(command: &v1::Command) -> Self {
        let v1::Command { epoch, sequence, releases, list_holdings, .. } = command;
        let seconds = |time: Option<Time>| time.unwrap().seconds - command.sent.unwrap().seconds;
        let mark = command.acknowledged.as_ref().map(|mark| (&mark.store, mark.sequence));
        let has_readiness = command.readiness.is_some();
        let head =
            format!("{epoch} {sequence} {releases:?} {mark:?} {list_holdings} {has_readiness}");
        let mut meaning = Self { words: vec![head], ..Self::default() };
        for ask in &command.asks {
            let v1::Rates { charging_per_hour, energy_per_kwh, per_swap, .. } = ask.rates.unwrap();
            meaning.words.extend([&ask.promise, &ask.reservation, &ask.vehicle].map(String::clone));
            meaning.numbers.extend([ask.level_pct, ask.incoming_soc_pct]);
            meaning.numbers.extend([charging_per_hour, energy_per_kwh, per_swap]);
            meaning.seconds.extend([ask.due, ask.hold_until].map(seconds));
        }
        for wanted in command.readiness.iter().flat_map(|readiness| &readiness.wanted) {
            meaning.numbers.extend([wanted.level_pct, wanted.packs.into()]);
            meaning.seconds.push(seconds(wanted.by));
        }
        meaning
    }

    /// Times differ by how long each run took to come this far.
    fn is_like(&self, other: &Self) -> bool {
        let mut numbers = self.numbers.iter().zip(&other.numbers);
        let mut seconds = self.seconds.iter().zip(&other.seconds);
        (&self.words, self.numbers.len()) == (&other.words, other.numbers.len())
            && numbers.all(|(a, b)| (a - b).abs() < 1e-6)
            && seconds.all(|(a, b)| a.abs_diff(*b) <= PATIENCE.as_secs())
    }
}
