"""The one thing that pyproject.toml cannot declare: the two cffi extension modules."""

from setuptools import setup

setup(cffi_modules=["c_kernels/build.py:flight", "c_kernels/build.py:ground"])
