"""The demonstration: a synthetic river, taken through every step."""
