box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
integrator: {type: respa, split: [2, 3]}
#> error: deck.yaml:6: integrator.split: no pair term reaches beyond this. Shorten it, or use velocity-verlet.
