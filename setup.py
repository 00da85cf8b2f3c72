"""Builds csrc/ once as a static library, links the Cython modules to it, and ships it too.

IFSFAST_CHECKED=1 turns on bounds checks; IFSFAST_WERROR=1 makes C warnings errors.
On Windows the compiler is Clang from the ziglang package, unless CC names another.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

HEADER = Path("csrc/include/ifsfast.h")
SOURCES = sorted(str(path) for path in Path("csrc").rglob("*.c"))
HEADERS = sorted(str(path) for pattern in ("*.h", "*.inc") for path in Path("csrc").rglob(pattern))
INCLUDES = ["csrc", "csrc/include"]
CHECKED = os.environ.get("IFSFAST_CHECKED") == "1"
STRICT = ["-Werror", "-Wno-unused-command-line-argument"]
WERROR = STRICT if os.environ.get("IFSFAST_WERROR") == "1" else []
# The linker gets them too, or it could add code that sets flush-to-zero for the whole process.
ARITHMETIC = ["-O3", *re.findall(r"^-\S+", Path("csrc/flags.txt").read_text(), re.MULTILINE)]
WINDOWS = sys.platform == "win32"
THREADS = [] if WINDOWS else ["-pthread"]
FLAGS = [*ARITHMETIC, "-g0", *THREADS, "-fvisibility=hidden", *WERROR]
LIBRARY_FLAGS = ["-std=c11", "-Wall", "-Wextra", "-fno-wrapv", *["-DIFS_CHECKED"] * CHECKED]


def choose_windows_tools() -> None:
    """Sets CC and AR. Without a target, Zig would compile for this very processor."""
    if "CC" not in os.environ:
        import ziglang

        zig = Path(ziglang.__file__).with_name("zig.exe").as_posix()
        os.environ["CC"] = f'"{zig}" cc -target x86_64-windows-gnu'
        os.environ["AR"] = f'"{zig}" ar'
    try:
        target = subprocess.check_output([*shlex.split(os.environ["CC"]), "-dumpmachine"])
    except (OSError, subprocess.CalledProcessError):
        target = b""
    if not re.search(rb"mingw|windows.*gnu", target):
        sys.exit(
            f"ifsfast cannot be built with CC={os.environ['CC']}: it needs MinGW-w64's GCC or "
            "Clang for that target, not MSVC. Unset CC, and pip fetches a compiler by itself."
        )


class BuildWithLibrary(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        if WINDOWS:
            self.compiler = "mingw32"

    def adapt_to_windows(self) -> None:
        self.compiler.set_executable("archiver", os.environ.get("AR", "ar") + " rcs")
        self.compiler.compiler_so.append("-DMS_WIN64")  # older Pythons define it only for MSVC
        version = subprocess.check_output([*shlex.split(os.environ["CC"]), "--version"])
        if b"clang" not in version:
            # GCC spills AVX vectors as if the stack were aligned for them, and here it is not.
            self.compiler.compiler_so.append("-Wa,-muse-unaligned-vector-move")
            self.compiler.linker_so.append("-static")  # or the modules would need GCC's DLLs

    def get_libraries(self, ext: Extension) -> list[str]:
        """On Windows, python3.dll serves every version; setuptools would name this one's."""
        return [re.sub(r"^python3\d+$", "python3", name) for name in super().get_libraries(ext)]

    def build_extensions(self) -> None:
        if WINDOWS:
            self.adapt_to_windows()
        objects = self.compiler.compile(
            SOURCES, self.build_temp, include_dirs=INCLUDES, extra_postargs=FLAGS + LIBRARY_FLAGS
        )
        archive = Path(self.build_temp, "libifsfast.a")
        archive.unlink(missing_ok=True)
        self.compiler.create_static_lib(objects, "ifsfast", self.build_temp)
        for extension in self.extensions:
            extension.extra_objects = [str(archive)]
        super().build_extensions()

    def run(self) -> None:
        if WINDOWS:
            choose_windows_tools()
        super().run()
        package = Path(self.get_ext_fullpath("ifsfast._core")).parent
        # Python would prefer a module that an earlier build made for its own version.
        for stale in list(package.rglob("*.cpython-*.so")):
            stale.unlink()
        for file, folder in ((Path(self.build_temp, "libifsfast.a"), "lib"), (HEADER, "include")):
            (package / folder).mkdir(exist_ok=True)
            shutil.copy(file, package / folder)


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=INCLUDES,
        depends=SOURCES + HEADERS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        libraries=["m"],
        extra_compile_args=FLAGS,
        extra_link_args=[*ARITHMETIC, *THREADS],
    )
    for source in sorted(Path("ifsfast").rglob("*.pyx"))
]

setup(
    version=re.findall(r'IFSFAST_VERSION "(.*)"', HEADER.read_text())[0],
    cmdclass={"build_ext": BuildWithLibrary},
    options={"build_ext": {"parallel": os.cpu_count()}, "bdist_wheel": {"py_limited_api": "cp311"}},
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
