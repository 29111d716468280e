"""One whole analysis, and the files that present it."""
