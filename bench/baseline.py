"""Any git revision of cpsched, as a baseline that runs beside the checkout."""

import io
import shutil
import subprocess
import uuid
import zipfile
from pathlib import Path

from incidents import ROOT, WORK


def package_of(revision: str) -> Path:
    """Unpack the package as it was at ``revision``, and return the folder that holds it."""
    package = WORK / revision
    if not package.exists():
        command = ["git", "archive", "--format=zip", revision, "cpsched"]
        own = WORK / uuid.uuid4().hex  # another worker must never see half of it
        zipfile.ZipFile(io.BytesIO(subprocess.check_output(command, cwd=ROOT))).extractall(own)
        try:
            own.rename(package)
        except OSError:
            shutil.rmtree(own)
            if not package.exists():
                raise
    return package
