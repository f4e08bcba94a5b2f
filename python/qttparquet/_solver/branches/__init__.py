"""Away from half filling the equations have several solutions. This finds them, and takes one."""
