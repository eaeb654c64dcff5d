"""The page: its state as plain values, its files and its server."""
