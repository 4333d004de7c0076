"""PyPSA networks."""

from pathlib import Path


def is_pypsa_file(path: Path, content: bytes) -> bool:
    return content.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")) or (
        path.is_dir() and all((path / f"{name}.csv").is_file() for name in ("buses", "generators"))
    )
