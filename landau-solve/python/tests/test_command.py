"""The `landau` command, as the package installs it."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import landau
from support import Case


class Command(Case):
    def test_statuses_and_messages_are_the_commands(self) -> None:
        self.write("good.landau", "real f() { f = 2 }")
        self.write("bad.landau", "real f() { f = z }")
        for words, status, said in [
            ("eval good.landau f", 0, "[2"),
            ("--version", 0, f"landau {landau.__version__}"),
            ("check bad.landau", 1, "bad.landau:1:16"),
            ("check", 2, "Usage: landau check"),
        ]:
            command = [sys.executable, "-m", "landau", *words.split()]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            self.assertEqual(done.returncode, status)
            self.assertIn(said, done.stderr if status else done.stdout)

    def test_it_starts_without_numpy(self) -> None:
        self.assertEqual(self.python("-c", "import landau.__main__, sys; print('numpy' in sys.modules)"), "False")

    def test_the_language_server_has_workers_and_stops_at_ctrl_c(self) -> None:
        self.write("landau.py", "raise SystemExit('this is not the package')")
        [script] = [it for it in metadata.distribution("landau").entry_points if it.name == "landau"]
        module, function = script.value.split(":")
        self.write("bin/start", f"import sys, {module}; sys.exit({module}.{function}())")
        server = subprocess.Popen([sys.executable, "bin/start", "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        requests, replies = server.stdin, server.stdout
        assert requests and replies

        def send(**message: Any) -> None:
            body = json.dumps({"jsonrpc": "2.0", **message}).encode()
            requests.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            requests.flush()

        def receive() -> Any:
            length = int(replies.readline().split(b":")[1])
            return json.loads(replies.read(2 + length))

        with server:
            send(id=1, method="initialize", params={"capabilities": {}})
            send(method="initialized", params={})
            # Only a worker runs the loop.
            text = "real f(real[2] x) { for i = [0 : 3] { f += x[i] } }"
            document = {"uri": Path("m.landau").absolute().as_uri(), "languageId": "landau", "version": 1, "text": text}
            send(method="textDocument/didOpen", params={"textDocument": document})
            while not (found := receive().get("params", {}).get("diagnostics")):
                pass
            self.assertIn("out of range", found[0]["message"])
            server.send_signal(signal.SIGINT)
            self.assertEqual(server.wait(10), -signal.SIGINT)
