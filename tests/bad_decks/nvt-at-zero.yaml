box: {lattice: fcc, species: Cu, a: 3.6, cells: 2}
potential: {type: eam, preset: johnson}
velocities: 0
ensemble: nvt
timestep: 1 fs
steps: 10
#> error: deck.yaml:4: ensemble: nvt needs a temperature above the velocities' 0, as in 'thermostat: {temperature: 300}'.
