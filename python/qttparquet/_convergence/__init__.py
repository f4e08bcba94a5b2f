"""How a run is steered: its settings, probes, error estimate, thresholds and mixing."""
