"""``cache info`` and ``cache clear``."""

import contextlib

import typer

from cpsched.cli import options

app = typer.Typer(help="Inspect or empty the disk cache.", no_args_is_help=True)


@app.command()
def info(cache: options.CacheFolder = None) -> None:
    """Count what the cache holds."""
    from cpsched.simulation.cache import FORMAT, PROJECTION, SIMULATION, Cache, cache_folder

    folder = cache_folder(cache)
    with contextlib.closing(Cache(folder if folder.exists() else None)) as store:
        print(f"Folder       {folder.resolve()}\nFormat       {FORMAT}")
        print(f"Simulations  {store.count(SIMULATION)}\nProjections  {store.count(PROJECTION)}")
        print(f"Size         {store.size_bytes() / 2**20:.1f} MB")


@app.command()
def clear(cache: options.CacheFolder = None) -> None:
    """Remove every stored simulation and projection, and nothing else."""
    from cpsched.simulation.cache import Cache, cache_folder

    folder = cache_folder(cache)
    with contextlib.closing(Cache(folder if folder.exists() else None)) as store:
        print(f"Removed {store.clear()} entries from {folder.resolve()}")
