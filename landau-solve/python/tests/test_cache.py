"""What is built again, and what is not."""

from __future__ import annotations

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import landau
from support import CFLAGS, Case

SOURCE = "real f() { f = 7 }"
SCRIPT = f"import landau; print(landau.load({SOURCE!r}).f())"


class Cache(Case):
    def files(self) -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in self.cache.rglob("*") if path.is_file()}

    def test_a_second_process_builds_nothing(self) -> None:
        landau.load(SOURCE)
        before = self.files()
        self.set_variables(PATH="")
        self.assertEqual((self.python("-c", SCRIPT), self.files()), ("7.0", before))

    def test_every_edit_is_noticed(self) -> None:
        root = 'import "lib/a.landau"  const real D = 0  real f() { f = A + D + 100 }'
        texts = {"m.landau": root, "lib/a.landau": 'import "b.landau"  const real A = B', "d.csv": "10"}
        for name, text in {**texts, "lib/b.landau": "const real B = 1"}.items():
            self.write(name, text)
        first = landau.load("m.landau", define={"D": Path("d.csv")})
        for name, value in ("lib/b.landau", 112), ("d.csv", 122), ("m.landau", 222):
            # Neither the size nor the time gives it away.
            status = os.stat(name)
            self.write(name, Path(name).read_text().replace("1", "2"))
            os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))
            self.assertEqual(landau.load("m.landau", define={"D": Path("d.csv")}).f(), value)
        self.assertEqual(first.f(), 111)
        os.remove("lib/b.landau")
        self.assertRaisesRegex(landau.CompileError, "b.landau", landau.load, "m.landau", define={"D": Path("d.csv")})

    def test_the_c_compiler_and_its_flags_count(self) -> None:
        landau.load(SOURCE)
        for variables in {"CFLAGS": "-fno-such-flag"}, {"CFLAGS": CFLAGS, "CC": "false"}:
            self.set_variables(**variables)
            self.assertRaisesRegex(landau.CompileError, "could not build", landau.load, SOURCE)

    def test_a_damaged_file_is_built_again(self) -> None:
        self.python("-c", SCRIPT)
        sound = {path: path.read_bytes() for path in self.files()}
        self.assertEqual(len(sound), 4)
        for path, content in sound.items():
            path.write_bytes(content[: len(content) // 2])
            self.assertEqual(self.python("-c", SCRIPT), "7.0")
            self.assertEqual(path.stat().st_size, len(content))

    def test_threads_and_processes_may_build_at_once(self) -> None:
        with ThreadPoolExecutor(6) as pool:
            printed = [pool.submit(self.python, "-c", SCRIPT) for _ in range(3)]
            modules = [pool.submit(landau.load, SOURCE) for _ in range(3)]
        self.assertEqual([it.result() for it in printed], ["7.0"] * 3)
        self.assertEqual({it.result() for it in modules}, {landau.load(SOURCE)})
        self.assertEqual(len(self.files()), 4)

    def test_an_unwritable_folder_gives_way_to_a_temporary_one(self) -> None:
        # A file in the way stops even root.
        os.mkdir("temporary")
        self.set_variables(TMPDIR=os.path.abspath("temporary"))
        for obstacle in "cache/modules", "cache":
            shutil.rmtree(self.cache, ignore_errors=True)
            self.write(obstacle, "")
            self.assertEqual((self.python("-c", SCRIPT), os.listdir("temporary")), ("7.0", []))

    def test_the_default_folder_is_the_users(self) -> None:
        home = os.path.abspath("home")
        self.set_variables(LANDAU_CACHE_DIR="", XDG_CACHE_HOME="", HOME=home, LOCALAPPDATA=home)
        self.assertTrue(str(landau.load(SOURCE).__file__).startswith(home))
