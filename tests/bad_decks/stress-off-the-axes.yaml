box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: nph
barostat: {stress: [1, 0, 5], axes: xy}
#> error: deck.yaml:7: barostat.stress: the cell may not yield to its zz component. Make that 0, or change 'axes' or 'coupling'.
