import runpy
import types
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def samples():
    """The script that writes the sample files, with their integrand."""
    return types.SimpleNamespace(**runpy.run_path(str(Path(__file__).parent / "write_formats.py")))
