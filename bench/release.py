"""The first release, as a baseline. It is unpacked from git, and needs scikit-learn."""

import io
import shutil
import subprocess
import uuid
import zipfile
from dataclasses import replace
from pathlib import Path

from cpsched import Scenario, evaluate, load_plan, load_scenario
from cpsched.search.goals import harm
from incidents import ROOT, WORK, Incident, cpsched

COMMIT = "ba19d0e"


def released(*arguments: object, folder: Path) -> str:
    package = WORK / COMMIT
    if not package.exists():
        command = ["git", "archive", "--format=zip", COMMIT, "cpsched"]
        own = WORK / uuid.uuid4().hex  # another worker must never see half of it
        zipfile.ZipFile(io.BytesIO(subprocess.check_output(command, cwd=ROOT))).extractall(own)
        try:
            own.rename(package)
        except OSError:
            shutil.rmtree(own)
            if not package.exists():
                raise
    return cpsched(*arguments, package=package, folder=folder)


def plan_by_release(incident: Incident) -> Path:
    """Run ``init`` and ``solve`` with their defaults. Return the folder of their two files."""
    folder = incident.folder("release")
    if not (folder / "result.json").exists():
        released("init", incident.model, "--source", incident.source, "--force", folder=folder)
        options = ("--json", "--workers", 1, "--cache", "cache")
        (folder / "result.json").write_text(
            released("solve", "scenario.toml", *options, folder=folder)
        )
    return folder


def judged(folder: Path, like: Scenario) -> float:
    """Return the harm of a folder's plan, with the horizon and the weights of ``like``."""
    own = load_scenario(folder / "scenario.toml")
    scenario = replace(
        own, alternatives=like.alternatives, counting=like.counting, settings=like.settings
    )
    impact = evaluate(scenario, load_plan(folder / "result.json", scenario))
    return harm(impact, evaluate(scenario), scenario.counting)
