import os
import subprocess
import sys

import pytest

PROGRAM = """
from unittest import mock
from numba.core import caching
from featurelab._jit import kernel

def read_only(self):
    raise PermissionError

for locator in (caching.InTreeCacheLocator, caching.UserWideCacheLocator):
    mock.patch.object(locator, "ensure_cache_path", read_only).start()

@kernel
def double(x):
    return 2 * x

print(double(21))
"""


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs user ids")
def test_kernels_are_cached_elsewhere_when_the_install_and_home_are_read_only(tmp_path):
    (script := tmp_path / "program.py").write_text(PROGRAM)
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment["TMPDIR"] = str(tmp_path)
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.stdout == "42\n", done.stderr
    assert list(tmp_path.glob("featurelab-numba-*/**/*.nbi"))
