"""What any layer may need: checks of arguments, text, HDF5, threads and memory."""
