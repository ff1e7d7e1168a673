"""The scenarios that the benchmarks run on."""

from pathlib import Path

BENCH = Path(__file__).resolve().parent
MODELS = BENCH.parent / "models"
EXAMPLES = [MODELS / f"{name}.toml" for name in ("net3", "ky4", "net6")]
THIRD_PARTY = BENCH.parent.parent / "shared" / "networks"
LARGEST = [BENCH / "bwsn2.toml"] if THIRD_PARTY.is_dir() else []


def suite(pattern: str) -> list[Path]:
    return sorted((MODELS / "suite").glob(f"{pattern}.toml"))
