"""Compile the kernels: the shared ones once, the vector ones per instruction set and precision."""

import multiprocessing
import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = Path("mdrun/_kernels")
GENERATED = Path("build/generated")
JOBS = min(os.cpu_count() or 1, 8)

INSTRUCTION_SETS = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]

PRECISIONS = {"double": [], "mixed": ["-DMDRUN_MIXED"]}
ALWAYS_DOUBLE = {"baths", "linear", "motion"}

FLAGS = [
    "-std=c++17",
    "-O2",
    "-g0",
    "-pthread",
    "-fvisibility=hidden",
    "-fno-math-errno",
    "-fno-strict-aliasing",
    # Only an explicit fma() fuses, so each variant of a loop rounds alike and logging changes no force.
    "-ffp-contract=off",
    "-Wno-psabi",
]
# Flags passed to inline functions as constants must vanish from the inner loops.
FORCE_INLINE = "-DCYTHON_INLINE=inline __attribute__((always_inline))"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}


def extension(name, source, flags=(), depends=()):
    return Extension(
        name,
        [str(source)],
        language="c++",
        include_dirs=[str(KERNELS)],
        depends=[*map(str, sorted(KERNELS.glob("*.hpp"))), *depends],
        extra_compile_args=[*FLAGS, *flags],
        extra_link_args=["-pthread"],
    )


def translate(folder):
    modules = [extension(".".join(p.with_suffix("").parts), p) for p in sorted(folder.glob("*.pyx"))]
    workers = JOBS if multiprocessing.get_start_method() == "fork" else 0  # others would run this file again
    return cythonize(modules, build_dir=str(GENERATED), compiler_directives=DIRECTIVES, nthreads=workers)


def variants(module):
    """One extension for each build of a vector module, as mdrun._kernels.avx2_mixed.pair."""
    name = module.name.rpartition(".")[2]
    source = Path(module.sources[0])
    for instruction_set, instruction_flags in INSTRUCTION_SETS.items():
        for precision in ["double"] if name in ALWAYS_DOUBLE else PRECISIONS:
            variant = f"{instruction_set}_{precision}"
            stub = source.with_name(f"{name}_{variant}.cpp")  # a source of its own gets its own object file
            if not stub.exists():
                stub.write_text(f'#include "{source.name}"\n')
            (KERNELS / variant).mkdir(exist_ok=True)  # for builds in place
            flags = [FORCE_INLINE, *instruction_flags, *PRECISIONS[precision]]
            yield extension(f"mdrun._kernels.{variant}.{name}", stub, flags, [str(source)])


setup(
    packages=[*find_packages(include=["mdrun*"]), "mdrun.inputs"],
    package_dir={"mdrun.inputs": "inputs"},
    package_data={"mdrun": ["py.typed"], "mdrun.inputs": ["*"], "": ["*.pyi"]},
    include_package_data=False,
    ext_modules=[v for m in translate(KERNELS / "vector") for v in variants(m)] + translate(KERNELS),
    options={"build_ext": {"parallel": JOBS}},
)
