"""The panel: the one form that every input takes."""
