"""Build each NAME.c and NAME.h in nightpulse/kernels. If one fails, its NumPy twin is used."""

import re
from pathlib import Path

from cffi import FFI
from cffi.recompiler import make_c_source
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("host/nightpulse/kernels")
# Fused multiply-adds would make results differ between processors. MSVC knows `restrict` only in C11.
GCC_FLAGS = ["-O3", "-ffp-contract=off"]
MSVC_FLAGS = ["/std:c11", "/fp:precise"]


class BuildKernels(build_ext):
    def build_extension(self, extension):
        """Write the binding, which releases the GIL around every call, then compile as usual."""
        header = Path(extension.sources[0]).with_suffix(".h")
        ffi = FFI()
        ffi.cdef(re.sub(r"(?m)^#.*$", "", header.read_text(encoding="utf-8")))
        binding = Path(self.build_temp, f"_{header.stem}.c")
        binding.parent.mkdir(parents=True, exist_ok=True)
        make_c_source(ffi, extension.name, f'#include "{header.name}"', str(binding))
        extension.sources = [extension.sources[0], str(binding)]
        extension.extra_compile_args = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GCC_FLAGS
        super().build_extension(extension)


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=[
        Extension(
            f"nightpulse.kernels._{header.stem}",
            sources=[header.with_suffix(".c").as_posix()],
            depends=[header.as_posix()],
            include_dirs=[KERNELS.as_posix()],
            optional=True,
        )
        for header in sorted(KERNELS.glob("*.h"))
    ],
)
