"""From excesses to graded emission factors, for plumes, flights and ships."""
