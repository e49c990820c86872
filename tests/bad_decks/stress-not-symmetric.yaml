box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: nph
barostat: {stress: [[0, 1, 0], [0, 0, 0], [0, 0, 0]]}
#> error: deck.yaml:7: barostat.stress: a stress is symmetric, and this is not. Give xy and yx one value, and so on.
