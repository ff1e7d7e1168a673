"""The model that a user names: a file, one of the library, or a model that WNTR has in memory."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from cpsched.epanet.load import load_network, locate
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument
from cpsched.files.fields import Fields
from cpsched.files.scenario.load import read_crs
from cpsched.reading import require_code_page

GivenNetwork: TypeAlias = str | os.PathLike[str] | Any
"""A path, a name such as ``library:Net3``, or a ``wntr.network.WaterNetworkModel``."""


def open_network(
    network: GivenNetwork, encoding: str | None = None, crs: str | int | None = None
) -> Network:
    """Read a model, and have EPANET check it. WNTR is imported only for a model of its own.

    Args:
        network: The model. One of WNTR's is read as it stands, and is left unchanged.
        encoding: The code page of its file, if that is not Unicode.
        crs: The coordinate system of its map.
    """
    require_code_page(encoding, argument("encoding"))
    if is_file_name(network):
        opened = load_network(locate(os.path.expanduser(network)), encoding)
    else:
        opened = _from_wntr(network)
    flags = Fields({} if crs is None else {argument("crs"): crs}, opened.path)
    return replace(opened, crs=read_crs(flags, argument("crs")))


def is_file_name(network: GivenNetwork) -> bool:
    """Tell whether ``network`` names a file, and so is not a model in memory."""
    return isinstance(network, str | os.PathLike)


def _from_wntr(model: Any) -> Network:
    if not any(kind.__name__ == "WaterNetworkModel" for kind in type(model).__mro__):
        raise InputError(
            "network: expected the path of an .inp file or a wntr.network.WaterNetworkModel, "
            f"not {type(model).__name__}."
        )
    from wntr.epanet.io import InpFile

    stem = Path(str(model.name or "").replace("\\", "/")).stem
    name = f"{stem or 'model'}.inp"
    with tempfile.TemporaryDirectory(prefix="cpsched-") as folder:
        path = Path(folder, "model.inp")
        InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
        try:
            network = load_network(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from error
    notices = tuple(notice.replace(path.name, name, 1) for notice in network.notices)
    return replace(network, path=Path(name), notices=notices)
