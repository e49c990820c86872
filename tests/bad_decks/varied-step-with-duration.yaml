box: {lattice: fcc, species: Cu, a: 3.6, cells: 3}
potential: {type: eam, preset: johnson}
velocities: 300
timestep: 1 fs
duration: 1 ps
integrator: {type: gear, tolerance: 1e-5}
#> error: deck.yaml:5: duration: this needs a fixed timestep. Remove the integrator's 'tolerance', or change this.
