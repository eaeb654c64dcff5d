"""Each plume's excess of pollutant and of CO₂, by three methods."""
