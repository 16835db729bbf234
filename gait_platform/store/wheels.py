"""Builds wheels of the installed code that a model needs.

This project is not on a public package index, so a model's requirements must not make pip look for
it there.
"""

import base64
import hashlib
import importlib.util
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from gait_platform import plugins
from gait_platform.store.files import BUNDLED

_BUNDLED = ("sql/*/*.sql", "dagster_home/dagster.yaml", "workspace.yaml")


def add_wheels(model: Path, method: str | None = None) -> list[str]:
    """Adds wheels of gait-platform and of the method's plugin, if it has one. Returns their paths
    within the model's folder."""
    packages = {"gait_platform": metadata.distribution("gait-platform")}
    if method and (point := plugins.entry_point(plugins.METHODS, method)).dist:
        packages[point.module.partition(".")[0]] = point.dist
    (model / "wheels").mkdir(parents=True, exist_ok=True)
    return [f"wheels/{_write(model / 'wheels', *package).name}" for package in packages.items()]


def share_wheel(wheel: Path, store: Path) -> None:
    """Makes the wheel a hard link to the one copy that all model versions with that code share."""
    content = wheel.read_bytes()
    shared = store / hashlib.sha256(content).hexdigest()
    with suppress(OSError):  # not every file system has hard links
        store.mkdir(exist_ok=True)
        if shared.exists() and shared.read_bytes() == content:
            (link := wheel.with_suffix(".link")).hardlink_to(shared)
            link.replace(wheel)
        else:
            shared.unlink(missing_ok=True)
            shared.hardlink_to(wheel)


def _write(folder: Path, module: str, installed: metadata.Distribution) -> Path:
    stem = f"{re.sub(r'[-_.]+', '_', installed.name).lower()}-{installed.version}"
    # A package that states no Python version is tagged for Python 2 first, which pip refuses.
    tag = re.search(r"^Tag: (?!py2)(\S+)", installed.read_text("WHEEL") or "", re.MULTILINE)
    files = {name: path.read_bytes() for name, path in _files_of(module)}
    for name in ("METADATA", "WHEEL", "entry_points.txt"):
        files[f"{stem}.dist-info/{name}"] = (installed.read_text(name) or "").encode()
    record = f"{stem}.dist-info/RECORD"
    lines = [f"{name},sha256={_digest(content)},{len(content)}" for name, content in files.items()]
    files[record] = "\n".join([*lines, f"{record},,"]).encode()
    path = folder / f"{stem}-{tag[1] if tag else 'py3-none-any'}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            # With no file times, the same code always gives the same bytes.
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            wheel.writestr(member, content, zipfile.ZIP_DEFLATED, 1)
    return path


def _files_of(module: str) -> Iterator[tuple[str, Path]]:
    spec = importlib.util.find_spec(module)
    assert spec is not None
    for top in map(Path, spec.submodule_search_locations or [str(spec.origin)]):
        for path in [top, *sorted(top.rglob("*"))]:
            name = path.relative_to(top.parent)
            if path.is_file() and not any(p.startswith((".", "__pycache__")) for p in name.parts):
                yield name.as_posix(), path
    if module == "gait_platform":  # a checkout has these beside the package
        for path in (path for pattern in _BUNDLED for path in BUNDLED.glob(pattern)):
            yield f"{module}/bundled/{path.relative_to(BUNDLED).as_posix()}", path


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
