use super::Cache;
use crate::sources::files::Files;
use landau_core::{CpuPath, Options, Target};
use std::fs;
use std::path::PathBuf;

const MODEL: &str = "import \"lib/a.landau\"\nconst int N = 2\nreal rhs(real y) { rhs = 1 / 2 * y + a(y)^N }";

struct Package(tempfile::TempDir);

impl Package {
    fn new() -> Self {
        let package = Self(tempfile::tempdir().unwrap());
        fs::create_dir(package.path("lib")).unwrap();
        package.write("model.landau", MODEL);
        package.write("lib/a.landau", "import \"b.landau\"\nreal a(real x) { a = B * x }");
        package.write("lib/b.landau", "const real B = 3");
        package
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    fn write(&self, file: &str, text: &str) {
        fs::write(self.path(file), text).unwrap();
    }

    fn record(&self) -> PathBuf {
        fs::read_dir(self.path("cache")).unwrap().next().unwrap().unwrap().path()
    }

    /// All that a build learns of the model, and whether it was compiled.
    fn outcome(&self, cache: &Cache, target: &Target) -> (String, bool) {
        let mut files = Files::new(1 << 20);
        let source = files.read(&self.path("model.landau"), "model.landau").unwrap();
        let Ok(model) = cache.open(&source, &mut files) else { return ("faulty".to_owned(), true) };
        let summary = (
            &model.summary.warnings,
            &model.summary.constants,
            &model.summary.functions,
            Vec::from_iter(files.paths()),
        );
        let code = (model.rust(target), model.c(target), model.c_forwarders(target));
        (format!("{summary:?} {code:?}"), model.was_compiled())
    }

    /// Whether the model is compiled. Either way, the outcome must be that of a build without a cache.
    #[track_caller]
    fn compiles_for(&self, options: &Options, target: &Target) -> bool {
        let (found, was_compiled) = self.outcome(&Cache::new(Some(self.path("cache")), options), target);
        assert!(found == self.outcome(&Cache::new(None, options), target).0, "{found}");
        was_compiled
    }

    #[track_caller]
    fn compiles(&self) -> bool {
        self.compiles_for(&Options::default(), &Target::new("model"))
    }

    #[track_caller]
    fn compiles_once(&self) -> bool {
        self.compiles() && !self.compiles()
    }
}

#[test]
fn only_a_change_to_the_text_or_an_import_compiles_again() {
    let package = Package::new();
    assert!(package.compiles_once());
    package.write("model.landau", MODEL);
    package.write("lib/unused.landau", "");
    assert!(!package.compiles());
    package.write("lib/b.landau", "const real B = 4");
    assert!(package.compiles_once());
    package.write("lib/a.landau", "real a(real x) { a = x }");
    assert!(package.compiles_once());
    package.write("model.landau", &format!("\n{MODEL}"));
    assert!(package.compiles_once());
    fs::remove_file(package.path("lib/a.landau")).unwrap();
    assert!(package.compiles() && package.compiles());
}

#[test]
fn so_does_a_change_of_settings_or_of_compiler() {
    let package = Package::new();
    let changes: [fn(&mut Options, &mut Target); 7] = [
        |_, _| {},
        |options, _| options.defines.push(("N".to_owned(), "3".to_owned())),
        |options, _| options.odes.push("rhs:y".parse().unwrap()),
        |options, _| options.limits.work -= 1,
        |options, _| options.math = landau_core::Math::Bundled,
        |_, target| target.cpu_path = CpuPath::Portable,
        |_, target| target.prefix = Some("own_".to_owned()),
    ];
    let (mut options, mut target) = (Options::default(), Target::new("model"));
    let compiled = changes.map(|change| {
        change(&mut options, &mut target);
        [(); 2].map(|()| package.compiles_for(&options, &target))
    });
    assert_eq!(compiled, [[true, false]; 7]);

    let mut cache = Cache::new(Some(package.path("cache")), &options);
    let this_compiler = landau_core::reuse::compiler();
    cache.compiler_and_options = cache.compiler_and_options.replace(&this_compiler, "another");
    assert!(package.outcome(&cache, &target).1);
}

#[test]
fn a_damaged_record_is_made_anew() {
    let package = Package::new();
    assert!(package.compiles());
    let whole = fs::read(package.record()).unwrap();
    let changed = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    let (half, last) = (whole.len() / 2, whole.len() - 1);
    let cut = [0, 10, 17, half, last].map(|length| whole[..length].to_vec());
    let flipped = [0, 17, half, last].map(|at| changed(at, whole[at] ^ 1));
    for damaged in cut.into_iter().chain(flipped).chain([changed(half, 0xFF), whole.repeat(2)]) {
        fs::write(package.record(), damaged).unwrap();
        assert!(package.compiles_once());
    }
    // Where nothing can be kept, builds go on without.
    fs::remove_dir_all(package.path("cache")).unwrap();
    package.write("cache", "");
    assert!(package.compiles() && package.compiles());
}

#[cfg(unix)]
#[test]
fn a_link_that_leads_elsewhere_is_a_change() {
    let package = Package::new();
    for (name, text) in [("three.landau", "const real B = 3"), ("four.landau", "const real B = 4")] {
        package.write(name, text);
        fs::remove_file(package.path("lib/b.landau")).unwrap();
        std::os::unix::fs::symlink(package.path(name), package.path("lib/b.landau")).unwrap();
        assert!(package.compiles_once());
    }
}

#[test]
fn the_record_of_a_removed_model_goes() {
    let (package, options) = (Package::new(), Options::default());
    let cache = Cache::new(Some(package.path("cache")), &options);
    assert!(package.compiles());
    cache.forget_all_but(["other.landau", "model.landau"].into_iter());
    assert!(!package.compiles());
    cache.forget_all_but(["other.landau"].into_iter());
    assert_eq!(fs::read_dir(package.path("cache")).unwrap().count(), 0);
}
