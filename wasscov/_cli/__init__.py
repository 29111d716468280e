"""The ``wasscov`` command."""
