box: {lattice: fcc, species: Cu, a: 3.6, cells: 3, periodic: xy}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: npt
barostat: {axes: xyz}
#> error: deck.yaml:7: barostat.axes: only a cell's periodic axes can be strained, and the box is periodic in xy. Change either.
