//! `landau lsp` with a real client: Neovim, headless, set up as the manual says.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

#[test]
fn neovim_shows_errors_and_finds_names() {
    let (folder, package) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")));
    fs::write(folder.path().join("earth é.landau"), "# The pull at the surface.\nconst real GRAVITY = 9.81\n").unwrap();
    let commands = Path::new(env!("CARGO_BIN_EXE_landau")).parent().unwrap().to_owned();
    let path = env::join_paths([commands].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap()))).unwrap();

    let mut neovim = Command::new("nvim");
    neovim.current_dir(&folder).env("PATH", path).stdin(Stdio::null());
    neovim.envs(["CACHE", "CONFIG", "DATA", "STATE"].map(|kind| (format!("XDG_{kind}_HOME"), folder.path())));
    neovim.args(["--headless", "-n", "-u"]).arg(package.join("../editors/neovim.lua"));
    let output = neovim.arg("-S").arg(package.join("tests/neovim/edit.lua")).args(["-c", "cquit"]).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.contains("all done"), "{said}");
}
