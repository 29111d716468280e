"""The forms of a report. They know sections, and no analysis by name."""
