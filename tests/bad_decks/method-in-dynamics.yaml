box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
steps: 10
method: fire
#> error: deck.yaml:6: method: goes with 'task: minimize', and this is dynamics. Remove it, or set that task.
