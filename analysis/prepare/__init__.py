"""From files' readings to flights: corrected, annotated, and on one clock."""
