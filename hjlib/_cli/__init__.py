"""The command line, which runs the notebooks and publishes their results."""

from hjlib._cli.command import main
