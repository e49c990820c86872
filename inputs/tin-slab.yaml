title: The (001) surface of titanium nitride at its growth temperature
units: metal
seed: 1

box:
  lattice: rocksalt
  species: [Ti, N]
  a: 4.27                  # 4.242 at 0 K, and some thermal expansion
  surface: [0, 0, 1]       # periodic in x and y only
  cells: [4, 4, 3]
  vacuum: 15

velocities: {temperature: 1200}

groups:
  surface: {layers: -2}    # the top two layers

potential: {type: meam, preset: kim-lee-tin}

timestep: 1 fs

stages:
  - {name: settle, duration: 2 ps, ensemble: nvt, thermostat: {type: langevin, temperature: 1200, tau: 0.3 ps}}
  - {name: measure, duration: 6 ps, ensemble: nve}

output:
  log: {every: 20, columns: [pressure_tensor]}
  trajectory: {every: 200, group: surface}
