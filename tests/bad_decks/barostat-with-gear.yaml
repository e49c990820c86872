box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
ensemble: npt
integrator: gear
#> error: deck.yaml:6: ensemble: gear cannot move the cell or reflect atoms. Use velocity-verlet or respa.
