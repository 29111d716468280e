"""One file for each question that a user asks, and what their labelled results share."""
