//! Questions for the C compiler: whether it runs, and which headers it finds.

use crate::{Error, disk};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// `cc` takes the target, its compiler and its flags from Cargo's environment.
pub fn find(build: &cc::Build) -> Result<cc::Tool, Error> {
    const HELP: &str = "install a C compiler for the target (`apt install build-essential`, `dnf install gcc`, \
        `xcode-select --install`, or Visual Studio's C++ build tools), or name one in the variable `CC`";
    let compiler = build
        .try_get_compiler()
        .map_err(|cause| Error::with_help(format!("no C compiler was found: {cause}"), HELP))?;
    match compiler.to_command().arg("--version").stdout(Stdio::null()).stderr(Stdio::null()).status() {
        Ok(_) => Ok(compiler),
        Err(cause) => {
            Err(Error::with_help(format!("cannot run the C compiler `{}`: {cause}", compiler.path().display()), HELP))
        }
    }
}

/// MSVC has no such flag, but greets every command with its version.
pub fn version(compiler: &cc::Tool) -> Option<(Vec<u8>, Vec<u8>)> {
    compiler.to_command().arg("--version").output().ok().map(|output| (output.stdout, output.stderr))
}

/// A fault in the file is left for its compilation to report.
fn preprocess(mut compiler: Command, file: &Path) -> Result<String, Error> {
    let output = compiler.arg("-E").arg(file).output();
    let output = output.map_err(|cause| Error::io("preprocess", file, &cause))?;
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Every file that compiling `file` reads. Unlike `-M`, line markers are common to GCC, Clang and MSVC.
pub fn files_read(compiler: &cc::Tool, file: &Path) -> Result<BTreeSet<PathBuf>, Error> {
    let text = preprocess(compiler.to_command(), file)?;
    let names: BTreeSet<_> = text.lines().filter_map(marked_name).collect();
    Ok(names.into_iter().map(unescape).filter(|path| path.is_file()).collect())
}

/// The `name` in `# 1 "name" 2` or in `#line 1 "name"`.
fn marked_name(line: &str) -> Option<&str> {
    let (number, rest) = line.trim_start().strip_prefix('#')?.trim_start_matches("line").split_once('"')?;
    number.trim().parse::<u32>().ok()?;
    Some(rest.rsplit_once('"')?.0)
}

/// Backslashes and quotes are escaped, and Clang writes each byte beyond ASCII in octal.
fn unescape(name: &str) -> PathBuf {
    let (mut bytes, mut rest) = (Vec::new(), name.as_bytes());
    while let Some((byte, length)) = match *rest {
        [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
            Some(((high - b'0') * 64 + (middle - b'0') * 8 + (low - b'0'), 4))
        }
        [b'\\', byte, ..] => Some((byte, 2)),
        [byte, ..] => Some((byte, 1)),
        [] => None,
    } {
        bytes.push(byte);
        rest = &rest[length..];
    }
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// For each stem, whether the system has `<STEM.h>`. `work` is a directory for temporary files.
pub fn system_has_headers(compiler: &cc::Tool, stems: &[&str], work: &Path) -> Result<Vec<bool>, Error> {
    let mark = |index: usize| format!("lnd_found_{index}_");
    let tests = stems
        .iter()
        .enumerate()
        .map(|(index, stem)| format!("#if __has_include(<{stem}.h>)\n{}\n#endif\n", mark(index)));
    disk::write(
        work,
        &[("probe.c".to_owned(), format!("#ifdef __has_include\n{}#endif\n", tests.collect::<String>()))],
    )?;
    // Without the package's include path, which may lead to the generated headers themselves.
    let whole = compiler.to_command();
    let (mut command, words) = (Command::new(whole.get_program()), whole.get_args().collect::<Vec<_>>());
    command.envs(whole.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let flags = words.chunk_by(|flag, _| *flag == "-I");
    command.args(flags.filter(|flag| !flag[0].as_encoded_bytes().starts_with(b"-I")).flatten());
    let text = preprocess(command, &work.join("probe.c"))?;
    Ok((0..stems.len()).map(|index| text.contains(&mark(index))).collect())
}
