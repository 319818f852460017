"""A network of real exchangers: its structure, rating, sizing, prices and search moves."""
