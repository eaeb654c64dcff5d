"""The inlet's way: positions, legs, and the time spent on deck."""
