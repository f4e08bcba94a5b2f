"""Where functions live: axes, boxes, maps of indices, probe points and Matsubara sums."""
