"""Tables that are spelled out as text: their encoding, layout and types."""
