"""One step of the parquet equations, for every theory and every model."""
