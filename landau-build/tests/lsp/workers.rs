//! A heavy model holds nothing up. Its worker is paused, so that it is heavy on any machine.

use crate::client::{Client, NEVER};
use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

const HEAVY: &str = "real f(real x) { f = x ' x int n for i = [0 : 5000] for j = [0 : 5000] n = (n + i * j) % 7 }";

/// The state and the parent of a process.
fn status(process: &str) -> Option<(String, u32)> {
    let text = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let mut fields = text.rsplit_once(") ")?.1.split(' ');
    Some((fields.next()?.to_owned(), fields.next()?.parse().ok()?))
}

fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < NEVER);
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A server that is compiling, and its worker.
fn busy() -> (Client, String) {
    let mut client = Client::start(&[]);
    client.open("heavy.landau", HEAVY);
    let is_worker = |process: &String| {
        status(process).is_some_and(|(_, parent)| parent == client.server.id())
            && fs::read_to_string(format!("/proc/{process}/cmdline")).is_ok_and(|line| line.contains("--worker"))
    };
    let processes =
        || fs::read_dir("/proc").unwrap().flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let worker = eventually(|| processes().find(is_worker));
    (client, worker)
}

fn signal(name: &str, process: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

#[test]
fn the_server_answers_while_it_compiles_and_drops_stale_work() {
    let (mut client, worker) = busy();
    signal("STOP", &worker);
    assert!(client.hover("heavy.landau", 0, 21).contains("real x"));
    assert!(client.hover("heavy.landau", 0, 23).contains("compiling"));
    client.open("light.landau", "real f(real[2] x) { f = x[2] }");
    client.sees("light.landau", &["out of range"]);

    client.change("heavy.landau", &HEAVY.replace("% 7", "% m"));
    client.sees("heavy.landau", &["`m` is not declared"]);
    eventually(|| status(&worker).is_none().then_some(()));
}

#[test]
fn a_worker_that_dies_is_reported() {
    let (mut client, worker) = busy();
    signal("KILL", &worker);
    client.sees("heavy.landau", &["unchecked"]);
}
