title: Heating the (111) surface of a silver-rhodium alloy
units: metal
seed: 1

box:
  lattice: fcc
  a: 4.0
  fractions: {Ag: 0.75, Rh: 0.25}
  surface: [1, 1, 1]       # periodic in x and y only
  cells: [10, 6, 3]
  vacuum: 15

velocities: {temperature: 300}

groups:
  surface: {layers: -2}    # the top two layers

potential: {type: morse, preset: gas-metal, mixing: lorentz-berthelot, cutoff: 7.5, truncation: switch}

ensemble: nvt
thermostat: {type: langevin, temperature: 300, tau: 1 ps}
timestep: 4 fs

stages:
  - {name: settle, duration: 4 ps}
  - {name: heat, duration: 40 ps, thermostat: {temperature: [300, 2200]}}

output:
  log: {every: 50, columns: [pressure_tensor, target_temperature]}
  trajectory: {every: 250, group: surface, unwrap: true}
