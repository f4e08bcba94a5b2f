"""The dynamical vertex approximation, as a difference from an impurity."""
