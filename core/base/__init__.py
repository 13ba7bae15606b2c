"""What all of the core stands on: compiling kernels, flat arrays, ids and events."""
