"""All that the station knows, built from its records. No port, no clock and no lock."""
