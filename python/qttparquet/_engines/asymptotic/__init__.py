"""Dense grids with high-frequency asymptotics: Wentzell et al., Phys. Rev. B 102, 085106."""
