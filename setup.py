"""The parts of the build that pyproject.toml cannot state."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent))

from build_support import kernels

setup(ext_modules=kernels.extensions(Path("build/cffi")))
