//! A line on the terminal that says what a long compilation is doing.
//!
//! It is wiped whenever nothing is under way, so messages never mix with it.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// `None` unless the command has a terminal.
static BOARD: Mutex<Option<Board>> = Mutex::new(None);

#[derive(Default)]
struct Board {
    /// The files and functions under way.
    tasks: Vec<String>,
    /// The characters on the screen.
    shown: usize,
}

fn board() -> MutexGuard<'static, Option<Board>> {
    BOARD.lock().unwrap_or_else(PoisonError::into_inner)
}

fn print(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

/// Shows progress from now on, if standard error is a terminal.
#[cfg(feature = "cli")]
pub fn show() {
    use std::io::IsTerminal;
    if !std::io::stderr().is_terminal() {
        return;
    }
    *board() = Some(Board::default());
    let start = std::time::Instant::now();
    // Without the thread, there is merely nothing to see.
    let _ = std::thread::Builder::new().spawn(move || {
        loop {
            std::thread::sleep(std::time::Duration::from_millis(250));
            board().iter_mut().for_each(|board| print(&board.draw(start.elapsed().as_secs_f64())));
        }
    });
}

pub fn begin(task: &str) {
    board().iter_mut().for_each(|board| board.tasks.push(task.to_owned()));
}

pub fn end(task: &str) {
    board().iter_mut().for_each(|board| print(&board.end(task)));
}

pub fn during<T>(task: &str, work: impl FnOnce() -> T) -> T {
    begin(task);
    let result = work();
    end(task);
    result
}

impl Board {
    /// What to print, this long after the start.
    #[cfg(feature = "cli")]
    fn draw(&mut self, seconds: f64) -> String {
        const PATIENCE: f64 = 1.5;
        /// A line that wraps cannot be wiped.
        const WIDEST: usize = 72;
        if self.tasks.is_empty() || seconds < PATIENCE {
            return String::new();
        }
        let line = format!("[{seconds:.0} s] compiling {}", self.tasks.join(", "));
        self.replace(&line.chars().filter(|c| !c.is_control()).take(WIDEST).collect::<String>())
    }

    fn end(&mut self, task: &str) -> String {
        if let Some(at) = self.tasks.iter().position(|other| other == task) {
            self.tasks.remove(at);
        }
        if self.tasks.is_empty() && self.shown > 0 { self.replace("") } else { String::new() }
    }

    /// Spaces work on every terminal, as escape codes do not.
    fn replace(&mut self, line: &str) -> String {
        let width = std::mem::replace(&mut self.shown, line.chars().count());
        format!("\r{line:width$}\r")
    }
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::Board;

    #[test]
    fn only_long_work_is_shown_and_the_line_is_wiped() {
        let mut board = Board { tasks: vec!["m.landau".to_owned(), "quick".to_owned()], shown: 0 };
        assert_eq!(board.draw(1.0) + &board.end("quick"), "");
        board.tasks.push("rhs".to_owned());
        assert_eq!(board.draw(2.1), "\r[2 s] compiling m.landau, rhs\r");
        assert_eq!(board.end("rhs"), "");
        assert_eq!(board.draw(3.0), "\r[3 s] compiling m.landau     \r");
        assert_eq!(board.end("m.landau"), format!("\r{:24}\r", ""));
        assert_eq!(board.draw(4.0), "");
        board.tasks.push("long\n".repeat(50));
        assert_eq!(board.draw(5.0).trim().lines().map(str::len).collect::<Vec<_>>(), [72]);
    }
}
