"""The radio, the NMEA feeds and other ground stations, and what is said to the aircraft."""
