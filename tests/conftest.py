"""What every test folder shares."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def import_from_checkout(package):
    """Imports one package that is not installed. Putting ROOT on sys.path would also hide the installed ones."""
    spec = importlib.util.spec_from_file_location(package, ROOT / package / "__init__.py")
    sys.modules[package] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])


import_from_checkout("benchmarks")


@pytest.fixture(scope="session")
def real_cuba():
    """The folder with the real Cuba's cuba.h and libcuba.so. Only outside CI is its absence a reason to skip."""
    from benchmarks.real_cuba import CubaUnavailableError, cuba_folder

    try:
        return cuba_folder()
    except CubaUnavailableError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
