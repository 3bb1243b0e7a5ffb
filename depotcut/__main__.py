"""``python -m depotcut`` is the ``depotcut`` command."""

from depotcut.cli import run

if __name__ == "__main__":
    run()
