"""The command line, which runs the notebooks and publishes their results."""

from hjlib._extensions.cli.command import main
