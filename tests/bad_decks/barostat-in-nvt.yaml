box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: nvt
barostat: {pressure: 1}
#> error: deck.yaml:7: barostat: the ensemble is nvt, which has no barostat. Set 'ensemble: npt', or remove this.
