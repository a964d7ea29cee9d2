//! How many threads may work at once: Cargo's job limit in a build script, and elsewhere the number of cores.

use super::progress;
use landau_core::Workers;
use std::fs::File;
use std::io::{Read, Write};
use std::sync::{LazyLock, Mutex, PoisonError};

/// The limit is the whole process's.
pub fn workers() -> &'static dyn Workers {
    static JOBS: LazyLock<Jobs> = LazyLock::new(|| {
        let variable = |name| std::env::var(name).ok();
        Jobs::new(variable("NUM_JOBS").as_deref(), variable("CARGO_MAKEFLAGS").as_deref())
    });
    &*JOBS
}

struct Jobs {
    limit: usize,
    /// A pipe with a byte for each job that the whole build may still start.
    server: Option<File>,
    /// A byte for each thread but the first, which Cargo has counted already.
    tokens: Mutex<Vec<u8>>,
}

impl Jobs {
    fn new(limit: Option<&str>, make_flags: Option<&str>) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let limit = limit.and_then(|limit| limit.parse().ok()).unwrap_or_else(cores);
        Self { limit, server: make_flags.and_then(jobserver), tokens: Mutex::default() }
    }
}

impl Workers for Jobs {
    fn hire(&self) -> bool {
        let (mut tokens, mut token) = (self.tokens.lock().unwrap_or_else(PoisonError::into_inner), [0]);
        let is_free = tokens.len() + 1 < self.limit
            && self.server.as_ref().is_none_or(|mut server| server.read_exact(&mut token).is_ok());
        tokens.extend(is_free.then_some(token[0]));
        is_free
    }

    fn release(&self) {
        let token = self.tokens.lock().unwrap_or_else(PoisonError::into_inner).pop();
        if let Some((mut server, token)) = self.server.as_ref().zip(token) {
            // The pipe has had room for it before.
            let _ = server.write_all(&[token]);
        }
    }

    fn started(&self, function: &str) {
        progress::begin(function);
    }

    fn finished(&self, function: &str) {
        progress::end(function);
    }
}

/// Opens the pipe anew, so that reading need not wait and yet other processes' reads still do. Only Linux can.
#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")))]
fn jobserver(make_flags: &str) -> Option<File> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
    const O_NONBLOCK: i32 = 0o4000;
    let address = make_flags.rsplit_once("--jobserver-auth=")?.1.split(' ').next()?;
    let descriptor = |number: &str| number.parse::<u32>().ok().map(|number| format!("/proc/self/fd/{number}"));
    let (reader, writer) = match address.strip_prefix("fifo:") {
        Some(path) => (path.to_owned(), path.to_owned()),
        None => address.split_once(',').and_then(|(reader, writer)| descriptor(reader).zip(descriptor(writer)))?,
    };
    // A process may inherit the variable without the descriptors, whose numbers then mean something else.
    let pipe = |path: &str| Some(std::fs::metadata(path).ok().filter(|file| file.file_type().is_fifo())?.ino());
    if pipe(&reader)? != pipe(&writer)? {
        return None;
    }
    File::options().read(true).write(true).custom_flags(O_NONBLOCK).open(reader).ok()
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64"))))]
fn jobserver(_: &str) -> Option<File> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hire_all(jobs: &Jobs) -> usize {
        (0..100).take_while(|_| jobs.hire()).count()
    }

    #[test]
    fn the_first_thread_counts_against_the_limit() {
        for (limit, spare) in [("0", 0), ("1", 0), ("4", 3)] {
            assert_eq!(hire_all(&Jobs::new(Some(limit), Some("-j --jobserver-auth=nonsense"))), spare);
        }
        let jobs = Jobs::new(Some("3"), None);
        hire_all(&jobs);
        jobs.release();
        assert_eq!(hire_all(&jobs), 1);
    }

    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    #[test]
    fn tokens_come_from_the_jobserver_and_go_back() {
        use std::os::fd::AsRawFd;
        let ((mut reader, mut writer), (_, unrelated)) = (std::io::pipe().unwrap(), std::io::pipe().unwrap());
        let flags = |writer| format!("-j --jobserver-auth={},{writer}", reader.as_raw_fd());
        assert!(jobserver(&flags(unrelated.as_raw_fd())).is_none());

        let jobs = Jobs::new(Some("8"), Some(&flags(writer.as_raw_fd())));
        assert_eq!(hire_all(&jobs), 0);
        writer.write_all(b"ab").unwrap();
        assert_eq!(hire_all(&jobs), 2);
        jobs.release();
        jobs.release();
        drop((jobs, writer));
        let mut returned = String::new();
        reader.read_to_string(&mut returned).unwrap();
        assert_eq!(returned, "ba");
    }
}
