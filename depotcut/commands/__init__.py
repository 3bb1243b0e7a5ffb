"""One module for each subcommand, with its ``PURPOSE``, ``configure`` and ``execute``.

They import the solver inside ``execute``, so that ``--help`` answers at once.
"""
