box: {lattice: fcc, species: Cu, a: 3.6, cells: 2}
potential: {type: eam, preset: johnson}
ensemble: nvt
thermostat: {type: langevin, temperature: 300}
timestep: 1 fs
stages:
  - {steps: 10, thermostat: {chain: 5}}
#> error: deck.yaml:7: stages.0.thermostat.chain: a langevin thermostat has no chain. Remove this key.
