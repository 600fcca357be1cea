"""Compiling mod files on first use into a cache, and loading them."""

import atexit
import contextlib
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from virtualneuron.biophysics import Biophysics
from virtualneuron.cache import cache_folder
from virtualneuron.errors import VirtualNeuronError
from virtualneuron.simulators.mod_files import mechanism_in, own_files, users_files
from virtualneuron.simulators.neuron.session import hoc

_INSTALL = {
    "linux": "sudo apt install g++ make (or your system's equivalent)",
    "darwin": "xcode-select --install",
}
_TROUBLE = re.compile(r"(?i)\berror\b|illegal|at line \d+|not found|undeclared")
_MOST_LINES = 12
_LIBRARIES = ("libnrnmech.*", "nrnmech.dll", "libcorenrnmech.*")
# Per mechanism that this module loaded from a user's file, that file's content.
_loaded_texts: dict[str, bytes] = {}


def load_own(names: Iterable[str]) -> None:
    """Make sure that NEURON has these, if they are among the package's mechanisms."""
    if any(name.startswith("vn_") and not hasattr(hoc(), name) for name in names):
        _load(own_files())


def load_for(biophysics: Biophysics) -> None:
    if biophysics.mod_files:
        _load(users_files(biophysics.mod_files))
    load_own(biophysics.channels)


def _load(files: Mapping[str, bytes]) -> None:
    """NEURON refuses a name twice, and may have loaded some from the working folder by itself."""
    h, missing = hoc(), {}
    for name, content in files.items():
        mechanism = mechanism_in(content) if name.endswith(".mod") else None
        if mechanism is None or not hasattr(h, mechanism):
            missing[name] = content
        elif _loaded_texts.get(mechanism, content) != content:
            raise VirtualNeuronError(
                f"NEURON already has another version of {mechanism}, and cannot replace it. "
                f"Restart Python to use {name}."
            )
    new = {own: content for content in missing.values() if (own := mechanism_in(content))}
    if new:
        library = next(compiled(missing).glob("*nrnmech.*"))
        if not h.nrn_load_dll(str(library)):
            raise VirtualNeuronError(
                f"NEURON cannot load {library}. Delete its folder, and try again."
            )
        _loaded_texts.update(new)


def compiled(files: Mapping[str, bytes], coreneuron: bool = False) -> Path:
    """The folder that holds their library."""
    import neuron

    identity = (
        neuron.__version__,
        neuron.__file__,
        platform.machine(),
        coreneuron,
        sorted(files.items()),
    )
    base = cache_folder("mechanisms") or _temporary_folder()
    folder = base / hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
    if folder.is_dir():
        return folder
    # nrnivmodl fails in a path with spaces, which the cache may well have.
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory(dir=base) as holder:
        _build(files, Path(work), coreneuron)
        (draft := Path(holder, "draft")).mkdir()
        for pattern in _LIBRARIES:
            for library in [*Path(work).glob(pattern), *Path(work).glob(f"*/{pattern}")]:
                shutil.copy(library, draft)
        if not any(draft.iterdir()):
            raise VirtualNeuronError("nrnivmodl ended without an error, but made no library.")
        with contextlib.suppress(OSError):  # another process was quicker, and made the same
            draft.rename(folder)
    return folder


def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="virtualneuron-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _build(files: Mapping[str, bytes], work: Path, coreneuron: bool) -> None:
    beside_python = os.pathsep.join(
        [sysconfig.get_path("scripts"), str(Path(sys.executable).parent)]
    )
    program = shutil.which("nrnivmodl", path=beside_python) or shutil.which("nrnivmodl")
    compiler = (os.environ.get("CXX") or sysconfig.get_config_var("CXX") or "c++").split()[0]
    compiler = next(
        (own for own in (compiler, os.environ.get("CXX", "c++")) if shutil.which(own)), ""
    )
    has_tools = sys.platform == "win32" or (compiler and shutil.which("make"))
    if not program or not has_tools:
        how = _INSTALL.get(sys.platform, "NEURON's own installer, which has both")
        raise VirtualNeuronError(
            "These mechanisms must be compiled once, which needs NEURON's nrnivmodl, a C++ "
            f"compiler and make. Install them with: {how}. "
            'The sets "passive" and "hh" need none of this.'
        )
    print("virtualneuron: compiling mod files, which is done once.", file=sys.stderr)
    (work / "mod").mkdir()
    for name, content in files.items():
        (work / "mod" / name).write_bytes(content)
    # Importing neuron sets NMODLHOME to a folder in which its own nmodl finds nothing.
    environment = {name: value for name, value in os.environ.items() if name != "NMODLHOME"}
    if compiler:
        environment.setdefault("CXX", compiler)
    done = subprocess.run(
        [program, *["-coreneuron"] * coreneuron, "mod"],
        cwd=work,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        # The cause lies far above the end of the log, which is the wrapper's traceback.
        log = re.sub(r"\x1b\[[\d;]*m", "", done.stdout).partition("Traceback")[0].splitlines()
        causes = [line for line in log if _TROUBLE.search(line) and "make" not in line] or log[
            -_MOST_LINES:
        ]
        raise VirtualNeuronError(
            "\n  ".join(["The mod files do not compile:", *causes[:_MOST_LINES]])
        )
