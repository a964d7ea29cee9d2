"""The example of the manual. It needs SciPy and Matplotlib."""

import re
import shutil
from pathlib import Path

from numpy.testing import assert_allclose
from support import Case

EXAMPLES = Path(__file__).resolve().parents[3] / "examples/python"


class Example(Case):
    def test_the_fit_finds_what_was_simulated(self) -> None:
        shutil.copy(EXAMPLES / "dosing.landau", ".")
        printed = self.python(str(EXAMPLES / "dosing.py"))
        assert_allclose([float(number) for number in re.findall(r"\d+\.\d+", printed)], [1.1, 4.5, 0.8], 0.05)
        self.assertTrue(Path("dosing.png").read_bytes().startswith(b"\x89PNG"))
