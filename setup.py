"""Compiles the Cython modules. SQIC_CHECKED=1 turns on assertions, bounds checks and debug symbols."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("SQIC_CHECKED") == "1"
JOBS = os.cpu_count() or 1

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
}
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("CYTHON_CLINE_IN_TRACEBACK", "0")]
if not CHECKED:
    MACROS.append(("CYTHON_WITHOUT_ASSERTIONS", "1"))


class ParallelBuild(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or JOBS

    def build_extensions(self):
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                extension.extra_compile_args += ["-g", "-O1"] if CHECKED else ["-g0", "-O3", "-fno-math-errno"]
        super().build_extensions()


def extensions():
    sources = sorted(Path("sqic_py").rglob("*.pyx"))
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            include_dirs=[numpy.get_include()],
            define_macros=MACROS,
        )
        for source in sources
    ]


# Cython's workers import this file again on platforms that spawn them.
if __name__ == "__main__":
    generated = "build/checked" if CHECKED else "build/cython"
    setup(
        ext_modules=cythonize(extensions(), compiler_directives=DIRECTIVES, nthreads=JOBS, build_dir=generated),
        cmdclass={"build_ext": ParallelBuild},
    )
