"""The build backend (PEP 517): maturin's, with Arb's commands added to the wheel.

maturin puts either a module or programs in a wheel. So it is run for each, with the same arguments
and the same target folder, and the programs are moved to the module's wheel.
"""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZipFile

import maturin

Settings = Mapping[str, Any] | None

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
# Where maturin looks for the package ziglang.
os.environ.setdefault("CARGO_ZIGBUILD_PYTHON_PATH", sys.executable)

build_sdist = maturin.build_sdist
get_requires_for_build_sdist = maturin.get_requires_for_build_sdist
prepare_metadata_for_build_wheel = maturin.prepare_metadata_for_build_wheel
prepare_metadata_for_build_editable = maturin.prepare_metadata_for_build_editable


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    zig = ["ziglang"] if "--zig" in maturin.get_maturin_pep517_args(config_settings) else []
    return [*maturin.get_requires_for_build_wheel(config_settings), *zig]


get_requires_for_build_editable = get_requires_for_build_wheel


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(maturin.build_wheel, wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(maturin.build_editable, wheel_directory, config_settings, metadata_directory)


def _build(
    build_module: Callable[[str, Settings, str | None], str],
    destination: str,
    settings: Settings,
    metadata: str | None,
) -> str:
    with TemporaryDirectory() as folder:
        # In maturin's own folder, either half could be taken for the wheel.
        common = ["--out", str(Path(folder, "out")), *maturin.get_maturin_pep517_args(settings)]
        for_commands = ["--bindings", "bin", "--manifest-path", "tools/Cargo.toml", *common]
        module = Path(folder, build_module(folder, {"maturin.build-args": common}, metadata))
        commands = Path(folder, maturin.build_wheel(folder, {"maturin.build-args": for_commands}))
        if _platform(commands) != _platform(module):
            sys.exit(
                f"The commands need {_platform(commands)}, and the module {_platform(module)}. "
                "Give --compatibility a tag that suits both."
            )
        _merge(module, commands, Path(destination, module.name))
    return module.name


def _platform(wheel: Path) -> str:
    return wheel.stem.rpartition("-")[2]


def _merge(module: Path, commands: Path, merged: Path) -> None:
    """Writes the programs of `commands` and all of `module`, with their modes and their hashes."""
    with ZipFile(module) as base, ZipFile(commands) as extra, ZipFile(merged, "w") as out:
        programs = [entry for entry in extra.infolist() if _is_program(entry.filename)]
        if not programs:
            sys.exit(f"{commands.name} holds no program.")
        for entry in programs:
            out.writestr(entry, extra.read(entry))
        record = next(name for name in base.namelist() if name.endswith(".dist-info/RECORD"))
        lines = extra.read(record).decode().splitlines(keepends=True)
        hashes = "".join(filter(_is_program, lines)).encode()
        for entry in base.infolist():
            out.writestr(entry, (hashes if entry.filename == record else b"") + base.read(entry))


def _is_program(path: str) -> bool:
    return ".data/scripts/" in path
